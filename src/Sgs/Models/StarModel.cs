using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>A level of a bath with its coupling V to some modes of the impurity: Δ = Σ V V† / (z − ε).</summary>
internal sealed record StarLevel(double Energy, Mode[] Modes, Complex[] Couplings)
{
    /// <summary>The fewest levels that have a weight V V†, but for its eigenvalues up to a size.</summary>
    public static IEnumerable<StarLevel> Of(double energy, Mode[] modes, Matrix<Complex> weight, double noise)
    {
        static (double[], Matrix<Complex>) RealVectors(Matrix<Complex> matrix)
        {
            (double[] values, Matrix<double> vectors) = HermitianEigen.Decompose(Matrix<double>.From(matrix));
            return (values, vectors.ToComplex());
        }
        bool isReal = weight.Data.All(entry => entry.Imaginary == 0);
        (double[] values, Matrix<Complex> vectors) = isReal ? RealVectors(weight) : HermitianEigen.Decompose(weight);
        return Indices.Where(values.Length, k => values[k] > noise)
            .Select(k => new StarLevel(energy, modes, (Math.Sqrt(values[k]) * vectors.ColumnRange(k, 1)).Data));
    }
}

/// <summary>An impurity on the first sites, and levels that couple to it alone.</summary>
/// <param name="Local">The Hamiltonian of the impurity alone.</param>
/// <param name="Orbitals">Its sites.</param>
/// <param name="Levels">The bath.</param>
/// <param name="Widest">The energy of the empty levels that make up the spin which has fewer.</param>
/// <param name="Gap">The pairing on each site of the bath.</param>
internal sealed record StarModel(Operator Local, int Orbitals, StarLevel[] Levels, double Widest, double Gap = 0)
{
    public int Modes => 2 * Orbitals;

    /// <summary>Superconducting leads have these in place of levels.</summary>
    public PairedLevel[] PairedLevels { get; init; } = [];

    /// <summary>The inverse of <see cref="Hamiltonian"/>, without pairing.</summary>
    public static StarModel Of(Model model, int orbitals)
    {
        int n = 2 * orbitals;
        List<Term> local = [];
        double[] energies = new double[model.Modes];
        List<(int Level, Mode Mode, Complex Coupling)> couplings = [];
        foreach (Term term in model.Hamiltonian.Terms)
        {
            Monomial product = term.Product;
            if (product.Length != 2 || (product[0].Mode < n && product[1].Mode < n)) local.Add(term);
            else if (product[0].Mode < n) couplings.Add((product[1].Mode, product[0].Mode, term.Coefficient));
            else if (product[1].Mode >= n) energies[product[0].Mode] = term.Coefficient.Real;
        }
        StarLevel[] levels = [.. couplings.GroupBy(one => one.Level, (level, own) => new StarLevel(
            energies[level], [.. own.Select(one => one.Mode)], [.. own.Select(one => one.Coupling)]))];
        double widest = energies.Max(Math.Abs);
        return new(new Operator([.. local], false) + SeaEnergy(energies, 0), orbitals, levels, widest > 0 ? widest : 1);
    }

    /// <summary>Σ factor(ε) V V†.</summary>
    public static Matrix<Complex> Weights(IEnumerable<StarLevel> levels, int modes, Func<double, Complex> factor)
    {
        Matrix<Complex> sum = new(modes, modes);
        foreach ((double energy, Mode[] own, Complex[] couplings) in levels)
        {
            Complex weight = factor(energy);
            for (int i = 0; i < own.Length; i++)
                for (int j = 0; j < own.Length; j++) sum[own[i], own[j]] += weight * couplings[i] * couplings[j].Conj();
        }
        return sum;
    }

    public Matrix<Complex> Hybridisation(Complex z) => Weights(Levels, Modes, energy => 1 / (z - energy));

    /// <summary>With the number of its sites. The energy is counted from that of the bath alone.</summary>
    public (Operator Hamiltonian, int Sites) Hamiltonian()
    {
        TermSum h = new();
        h.Add(Local.Terms, 1);
        int[] next = [Orbitals, Orbitals];
        foreach ((double energy, Mode[] modes, Complex[] couplings) in Levels)
        {
            bool hasOneSpin = modes.All(mode => mode.IsDown == modes[0].IsDown);
            int spin = hasOneSpin ? modes[0] % 2 : next[1] < next[0] ? 1 : 0;
            Mode level = Mode.Of(next[spin]++, spin);
            AddLevel(h, level, energy);
            foreach ((Mode mode, Complex coupling) in modes.Zip(couplings))
            {
                h.Add(new Monomial(Ladder.Create(mode), Ladder.Annihilate(level)), coupling);
                h.Add(new Monomial(Ladder.Create(level), Ladder.Annihilate(mode)), coupling.Conj());
            }
        }
        int sites = next.Max();
        for (int spin = 0; spin < 2; spin++)
            for (int site = next[spin]; site < sites; site++) AddLevel(h, Mode.Of(site, spin), Widest);
        for (int site = Orbitals; Gap != 0 && site < sites; site++) h.Add(Presets.Pairing(site).Terms, Gap);
        foreach (PairedLevel one in PairedLevels) one.AddTo(h, sites++);
        h.Add(default(Monomial), -SeaEnergy(Levels.Select(level => level.Energy), Gap));
        return (new Operator(h.ToArray(), false), sites);
    }

    private static double SeaEnergy(IEnumerable<double> energies, double gap)
    {
        CompensatedSum sum = default;
        foreach (double energy in energies) sum.Add((energy - double.Hypot(energy, gap)) / 2);
        return sum.Value;
    }

    private static void AddLevel(TermSum h, Mode level, double energy) =>
        h.Add(new Monomial(Ladder.Create(level), Ladder.Annihilate(level)), energy);
}
