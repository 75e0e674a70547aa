using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>A Hamiltonian with its sites. The impurity is whichever modes its terms of more than two operators touch.</summary>
public sealed class Model
{
    /// <summary>Checks a Hamiltonian, which is taken as written, constant included.</summary>
    /// <param name="hamiltonian">Hermitian, and even in fermion operators.</param>
    /// <param name="sites">The number of sites.</param>
    /// <param name="spinless">Whether a site holds one mode or two.</param>
    /// <param name="spins">Sites held at exactly one electron.</param>
    /// <exception cref="InputException">The Hamiltonian is not a valid one on these sites.</exception>
    public Model(Operator hamiltonian, int sites, bool spinless = false, IEnumerable<int>? spins = null)
    {
        ArgumentNullException.ThrowIfNull(hamiltonian);
        RequireSites(sites, 1, "sites");
        (Hamiltonian, Sites, Spinless, Spins) = (hamiltonian, sites, spinless, [.. (spins ?? []).Distinct().Order()]);
        if (spinless && Spins.Count > 0) throw new InputException("a spinless model cannot have spins") { Key = "model.spins" };
        Limits.Require(Spins.Count, Limits.Spins, "spins", "model.spins");
        foreach (int site in Spins) RequireSite(site, "model.spins");
        Require(hamiltonian, "model.hamiltonian");

        SortedSet<int> impurity = [.. Spins.SelectMany(site => new[] { 2 * site, 2 * site + 1 })];
        Func<int, int>[] spinCharges = [.. Spins.Select(site => (Func<int, int>)(mode => mode / 2 == site ? 1 : 0))];
        int interactions = 0;
        foreach (Term term in hamiltonian.Terms)
        {
            Monomial product = term.Product;
            if (product.Length % 2 == 1) throw Fault($"the Hamiltonian is odd in fermions: it has the term {term.Describe(spinless)}");
            for (int s = 0; s < spinCharges.Length; s++)
                if (product.Change(spinCharges[s]) != 0)
                    throw Fault($"site {Spins[s]} is a spin, but the term {term.Describe(spinless)} changes its number of electrons");
            ConservesNumber &= product.Change(_ => 1) == 0;
            ConservesSz &= product.Change(mode => 1 - 2 * (mode % 2)) == 0;
            IsReal &= term.Coefficient.Imaginary == 0;
            if (product.Length <= 2) continue;
            for (int i = 0; i < product.Length; i++) impurity.Add(Ladder.Mode(product[i]));
            interactions++;
        }
        Limits.Require(impurity.Count, Limits.ImpurityModes, "interacting modes for an impurity model", "model.hamiltonian");
        Limits.Require(interactions, Limits.InteractionTerms, "interaction terms", "model.hamiltonian");
        if (hamiltonian.FindNonHermitianTerm() is { } lone)
            throw Fault($"the Hamiltonian is not Hermitian: the term {lone.Describe(spinless)} is not matched by its adjoint");
        ImpurityModes = [.. impurity];
        ConservesSz &= !spinless;
    }

    /// <summary>The Hamiltonian.</summary>
    public Operator Hamiltonian { get; }

    /// <summary>The number of sites.</summary>
    public int Sites { get; }

    /// <summary>Whether a site holds one mode rather than two.</summary>
    public bool Spinless { get; }

    /// <summary>The sites held at exactly one electron.</summary>
    public IReadOnlyList<int> Spins { get; }

    internal int ModesPerSite => Spinless ? 1 : 2;
    internal int Modes => Sites * ModesPerSite;
    internal int[] ImpurityModes { get; }
    internal bool ConservesNumber { get; } = true;
    internal bool ConservesSz { get; } = true;
    internal bool IsReal { get; } = true;

    /// <summary>For the Kondo preset, the number of chains that follow site 0 and the sites in each; otherwise zeros.</summary>
    internal (int Count, int Sites) Channels { get; init; }

    /// <summary>Sums values on sites over the channels at each distance from site 0.</summary>
    internal double[] ByDistance(double[] onSites)
    {
        if (Channels.Count == 0) return onSites;
        int inChains = Channels.Count * Channels.Sites;
        double[] sums = new double[Sites - inChains + Channels.Sites];
        for (int site = 0; site < Sites; site++) sums[site == 0 ? 0 : site > inChains ? ^1 : (site - 1) % Channels.Sites + 1] += onSites[site];
        return sums;
    }

    /// <summary>The model on the sites after site 0, without the terms that touch it.</summary>
    internal Model WithoutFirstSite()
    {
        TermSum rest = new();
        foreach (Term term in Hamiltonian.Terms)
            if (Array.ConvertAll(term.Product.ToArray(), ladder => ladder - 2 * ModesPerSite) is var moved && Array.TrueForAll(moved, ladder => ladder >= 0))
                rest.Add(new Monomial(moved), term.Coefficient);
        return new Model(new Operator(rest.ToArray(), Spinless), Sites - 1, Spinless, Spins.Where(site => site > 0).Select(site => site - 1));
    }

    /// <summary>How another model differs from this one, or null if it does so only by rounding.</summary>
    internal string? DifferenceFrom(Model other)
    {
        if (Sites != other.Sites) return $"it has {other.Sites} sites, not {Sites}";
        if (Spinless != other.Spinless) return other.Spinless ? "it is spinless" : "it has spin";
        if (!Spins.SequenceEqual(other.Spins)) return $"its spins are [{string.Join(", ", other.Spins)}], not [{string.Join(", ", Spins)}]";
        foreach (Term term in Hamiltonian.Terms.Concat(other.Hamiltonian.Terms))
        {
            (Complex here, Complex there) = (Hamiltonian.CoefficientOf(term.Product), other.Hamiltonian.CoefficientOf(term.Product));
            if (here != there && (here - there).Magnitude > 1e-12 * term.Coefficient.Magnitude)
                return $"it has the term {new Term(term.Product, there).Describe(Spinless)}, not {new Term(term.Product, here).Describe(Spinless)}";
        }
        return null;
    }

    internal static void RequireSites(double count, int least, string key)
    {
        if (count < least) throw new InputException($"{key} must be at least {least}") { Key = "model." + key };
        Limits.Require(count, Limits.Sites, "sites", "model." + key);
    }

    internal void RequireSite(long site, string? key = null)
    {
        if (site < 0 || site >= Sites) throw new InputException($"site {site} is out of range: it runs from 0 to {Sites - 1}") { Key = key };
    }

    /// <summary>Refuses an operator that does not act on this model's sites.</summary>
    internal void Require(Operator value, string? key = null)
    {
        if (value.Spinless == !Spinless)
            throw new InputException(Spinless ? "the model is spinless, but the operator has spin" : "the model has spin, but the operator is spinless");
        foreach (Term term in value.Terms)
        {
            if (!(Math.Abs(term.Coefficient.Real) + Math.Abs(term.Coefficient.Imaginary) <= Limits.Coefficient))
                throw new InputException($"the coefficient of {term.Product.Describe(Spinless)} is NaN, infinite or past the limit of {Limits.Coefficient}") { Key = key };
            for (int i = 0; i < term.Product.Length; i++) RequireSite(Ladder.Mode(term.Product[i]) / ModesPerSite, key);
        }
    }

    private static InputException Fault(string cause) => new(cause) { Key = "model.hamiltonian" };
}
