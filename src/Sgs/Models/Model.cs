using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>
/// A Hamiltonian with its sites. The impurity is whichever modes its terms of more than two operators touch.
/// </summary>
public sealed class Model
{
    /// <summary>Coefficients that agree to this share are equal but for rounding.</summary>
    private const double SameCoefficient = 1e-12;

    /// <summary>The adjoints of more terms than this are looked up beside the other checks.</summary>
    private const int ManyTerms = 100_000;

    /// <summary>Checks a Hamiltonian, which is taken as written, constant included.</summary>
    /// <param name="hamiltonian">Hermitian, and even in fermion operators.</param>
    /// <param name="sites">The number of sites.</param>
    /// <param name="spinless">Whether a site holds one mode or two.</param>
    /// <param name="spins">Sites held at exactly one electron.</param>
    /// <exception cref="InputException">The Hamiltonian is not a valid one on these sites.</exception>
    public Model(Operator hamiltonian, int sites, bool spinless = false, IEnumerable<int>? spins = null)
    {
        ArgumentNullException.ThrowIfNull(hamiltonian);
        RequireSites(sites, 1, "sites", Input.Sites);
        Hamiltonian = hamiltonian;
        Sites = sites;
        Spinless = spinless;
        Spins = [.. (spins ?? []).Distinct().Order()];
        if (spinless && Spins.Count > 0) throw new InputException("a spinless model cannot have spins", Input.Spins);
        Limits.Require(Spins.Count, Limits.Spins, "spins", Input.Spins);
        foreach (int site in Spins) RequireSite(site, Input.Spins);
        Require(hamiltonian, Input.Hamiltonian);
        Task<Term?>? unmatched =
            hamiltonian.Terms.Length > ManyTerms ? Task.Run(hamiltonian.FindNonHermitianTerm) : null;

        SortedSet<int> impurity = [.. Spins.SelectMany(site => Indices.Range(2, 2 * site))];
        Func<Mode, int>[] spinCharges = [.. Spins.Select(ChargeOn)];
        int interactions = 0;
        foreach (Term term in hamiltonian.Terms)
        {
            Monomial product = term.Product;
            if (product.Length % 2 == 1)
                throw Fault($"the Hamiltonian is odd in fermions: it has the term {term.Describe(spinless)}");
            for (int s = 0; s < spinCharges.Length; s++)
                if (product.Change(spinCharges[s]) != 0)
                    throw Fault($"site {Spins[s]} is a spin, "
                        + $"but the term {term.Describe(spinless)} changes its number of electrons");
            (int particles, int twiceSz) = product.Change();
            ConservesNumber &= particles == 0;
            ConservesSz &= twiceSz == 0;
            IsReal &= term.Coefficient.Imaginary == 0;
            if (product.Length <= 2) continue;
            for (int i = 0; i < product.Length; i++) impurity.Add(product[i].Mode);
            interactions++;
        }
        RequireImpurity(impurity.Count, Input.Hamiltonian);
        Limits.Require(interactions, Limits.InteractionTerms, "interaction terms", Input.Hamiltonian);
        if ((unmatched is null ? hamiltonian.FindNonHermitianTerm() : unmatched.Result) is { } lone)
            throw Fault("the Hamiltonian is not Hermitian: "
                + $"the term {lone.Describe(spinless)} is not matched by its adjoint");
        ImpurityModes = Array.ConvertAll([.. impurity], index => new Mode(index));
        ConservesSz &= !spinless;

        static Func<Mode, int> ChargeOn(int site) => mode => mode / 2 == site ? 1 : 0;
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
    internal Mode[] ImpurityModes { get; }
    internal bool ConservesNumber { get; } = true;
    internal bool ConservesSz { get; } = true;
    internal bool IsReal { get; } = true;

    /// <summary>For the Kondo preset, the chains that follow site 0 and the sites in each; otherwise zeros.</summary>
    internal (int Count, int Sites) Channels { get; init; }

    /// <summary>
    /// If positive, the other sites stand for a continuous band, in which each of so many first ones has a level at the
    /// Fermi energy. The ground state is then a closed shell.
    /// </summary>
    internal int ClosedShellOrbitals { get; init; }

    /// <summary>The problem whose continuous bath the other sites stand for, if they do and it is known.</summary>
    internal ImpurityProblem? Problem { get; init; }

    internal Continuum? Continuum => Problem?.Bath;

    /// <summary>The problem's bath as its other sites have it.</summary>
    internal StarModel? Star { get => field ??= Problem?.Star; init; }

    /// <summary>∂H / ∂phase for each lead, if it has any.</summary>
    internal Operator[] Currents => field ??= Continuum?.Leads is { } leads ? PairedLevel.Currents(leads, Star!) : [];

    /// <summary>
    /// Whether its continuous bath has a gap, with none of the faint levels that a fit leaves in one.
    /// </summary>
    internal bool HasCleanGap => Continuum is { HasGap: true } bath
        && (bath.Gap != 0 || !Star!.Levels.Any(level => bath.GapAtZero.Holds(level.Energy)));

    internal double Temperature => Problem?.Temperature ?? 0;

    /// <summary>For a model that is another in the axes of its symmetries, that one and the axes.</summary>
    internal (Model Model, ImpurityAxes Axes)? Origin { get; private init; }

    /// <summary>The orbitals of an impurity that conserves particles in a continuous bath; otherwise zero.</summary>
    internal int StarOrbitals => !ConservesNumber ? 0 : Continuum?.Orbitals ?? ClosedShellOrbitals;

    /// <summary>The symmetries of such an impurity.</summary>
    internal Rotations Rotations => field ??= Rotations.Of(StarModel.Of(this, StarOrbitals));

    /// <summary>Whether it has several orbitals, of which some have no continuum at the Fermi level.</summary>
    internal bool NeedsReservoir => ClosedShellOrbitals == 0 && StarOrbitals > 1;

    /// <summary>The same as a closed shell in the axes of its symmetries, or of those that are given.</summary>
    internal Model InAxes(ImpurityAxes? axes = null)
    {
        if (Origin is not null) return this;
        axes ??= new(Rotations);
        Model closed = NeedsReservoir ? Problem!.WithReservoir(EnergyUnit(), Continuum!.HasGap).ToModel() : this;
        return InAxes(axes, axes.InAxes(StarModel.Of(closed, StarOrbitals)), closed.Problem);
    }

    /// <summary>The same with a star that is in those axes already, and stands for the bath of a problem.</summary>
    internal Model InAxes(ImpurityAxes axes, StarModel star, ImpurityProblem? problem)
    {
        (Operator hamiltonian, int sites) = star.Hamiltonian();
        return new(hamiltonian, sites)
        {
            Problem = problem,
            ClosedShellOrbitals = StarOrbitals,
            Origin = (this, axes),
        };
    }

    /// <summary>The largest coefficient that involves the bath, or without a bath the largest of all.</summary>
    internal double EnergyUnit()
    {
        HashSet<Mode> impurity = [.. ImpurityModes];
        double ofBath = 0, ofAll = 0;
        foreach ((Monomial product, Complex coefficient) in Hamiltonian.Terms)
        {
            double size = product.Length == 0 ? 0 : coefficient.Magnitude;
            ofAll = Math.Max(ofAll, size);
            if (size > ofBath && !(impurity.Contains(product[0].Mode) && impurity.Contains(product[1].Mode)))
                ofBath = size;
        }
        return ofBath > 0 ? ofBath : ofAll > 0 ? ofAll : 1;
    }

    internal int SiteOf(Mode mode) => mode / ModesPerSite;

    internal Mode[] ModesOf(int site) => Spinless ? [new Mode(site)] : [Mode.Of(site, 0), Mode.Of(site, 1)];

    /// <summary>Sums values on sites over the channels at each distance from site 0.</summary>
    internal double[] ByDistance(double[] onSites)
    {
        if (Channels.Count == 0) return onSites;
        int inChains = Channels.Count * Channels.Sites;
        double[] sums = new double[Sites - inChains + Channels.Sites];
        sums[0] = onSites[0];
        for (int site = 1; site <= inChains; site++) sums[(site - 1) % Channels.Sites + 1] += onSites[site];
        for (int site = inChains + 1; site < Sites; site++) sums[^1] += onSites[site];
        return sums;
    }

    /// <summary>The model on the sites after site 0, without the terms that touch it.</summary>
    internal Model WithoutFirstSite()
    {
        TermSum rest = new();
        foreach (Term term in Hamiltonian.Terms)
        {
            Ladder[] ladders = term.Product.ToArray();
            if (Array.Exists(ladders, ladder => SiteOf(ladder.Mode) == 0)) continue;
            Ladder[] moved = Array.ConvertAll(ladders, ladder => ladder.On(new Mode(ladder.Mode - ModesPerSite)));
            rest.Add(new Monomial(moved), term.Coefficient);
        }
        IEnumerable<int> spins = Spins.Where(site => site > 0).Select(site => site - 1);
        return new Model(new Operator(rest.ToArray(), Spinless), Sites - 1, Spinless, spins);
    }

    /// <summary>How another model differs from this one, or null if it does so only by rounding.</summary>
    internal string? DifferenceFrom(Model other)
    {
        if (Sites != other.Sites) return $"it has {other.Sites} sites, not {Sites}";
        if (Temperature != other.Temperature) return $"its temperature is {other.Temperature}, not {Temperature}";
        if (Spinless != other.Spinless) return other.Spinless ? "it is spinless" : "it has spin";
        if (!Spins.SequenceEqual(other.Spins))
            return $"its spins are [{string.Join(", ", other.Spins)}], not [{string.Join(", ", Spins)}]";
        foreach (Term term in Hamiltonian.Terms.Concat(other.Hamiltonian.Terms))
        {
            Term here = term with { Coefficient = Hamiltonian.CoefficientOf(term.Product) };
            Term there = term with { Coefficient = other.Hamiltonian.CoefficientOf(term.Product) };
            if ((here.Coefficient - there.Coefficient).Magnitude > SameCoefficient * term.Coefficient.Magnitude)
                return $"it has the term {there.Describe(Spinless)}, not {here.Describe(Spinless)}";
        }
        return null;
    }

    internal static void RequireSites(double count, int least, string name, Input? input)
    {
        if (count < least) throw new InputException($"{name} must be at least {least}", input);
        Limits.Require(count, Limits.Sites, "sites", input);
    }

    internal static void RequireImpurity(double modes, Input input) =>
        Limits.Require(modes, Limits.ImpurityModes, "interacting modes for an impurity model", input);

    internal void RequireSite(long site, Input? input = null)
    {
        if (site < 0 || site >= Sites)
            throw new InputException($"site {site} is out of range: it runs from 0 to {Sites - 1}", input);
    }

    /// <summary>Refuses an operator that does not act on this model's sites.</summary>
    internal void Require(Operator value, Input? input = null)
    {
        if (value.Spinless == !Spinless)
            throw new InputException(Spinless
                ? "the model is spinless, but the operator has spin"
                : "the model has spin, but the operator is spinless");
        foreach (Term term in value.Terms)
        {
            double size = Math.Abs(term.Coefficient.Real) + Math.Abs(term.Coefficient.Imaginary);
            if (!(size <= Limits.Coefficient))
            {
                string product = term.Product.Describe(Spinless);
                throw new InputException(
                    $"the coefficient of {product} is NaN, infinite or past the limit of {Limits.Coefficient}", input);
            }
            for (int i = 0; i < term.Product.Length; i++)
                if ((uint)term.Product[i].Mode.Index >= Modes) RequireSite(SiteOf(term.Product[i].Mode), input);
        }
    }

    /// <summary>Whether an operator is one component of the total spin of the sites that it acts on.</summary>
    internal bool IsSpinComponent(Operator value)
    {
        int[] sites = [.. value.Modes.Select(SiteOf).Distinct()];
        Func<int, Operator>[] components = Spinless ? [] : [Fermions.Sx, Fermions.Sy, Fermions.Sz];
        Operator Total(Func<int, Operator> part) => Fermions.Sum(0, sites.Length - 1, k => part(sites[k]));
        return components.Any(part => (value - Total(part)).Terms.Length == 0);
    }

    /// <summary>Refuses an operator to which no field could couple.</summary>
    internal void RequireObservable(Operator value)
    {
        Require(value);
        if (value.FindNonHermitianTerm() is not null || value.Terms.Any(term => term.Product.Length % 2 == 1))
            throw new InputException("a susceptibility needs an operator that is Hermitian, and even in fermions");
        bool Frees(Term term, int site) => term.Product.Change(mode => SiteOf(mode) == site ? 1 : 0) != 0;
        foreach (int site in Spins.Where(site => value.Terms.Any(term => Frees(term, site))))
            throw new InputException($"site {site} is a spin, but the operator changes its number of electrons");
    }

    private static InputException Fault(string cause) => new(cause, Input.Hamiltonian);
}
