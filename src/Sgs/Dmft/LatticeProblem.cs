using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.SelfConsistency;

/// <summary>A lattice with its interaction, and the step from a self-energy to the impurity's next bath.</summary>
internal sealed class LatticeProblem
{
    /// <summary>
    /// The step of the imaginary frequencies in ln ω, and the multiple of D + |U| up to which they run.
    /// </summary>
    private const double LogStep = 0.4, Highest = 30;

    /// <summary>Elements of the free bath that agree to this share are related by a symmetry of the lattice.</summary>
    private const double Equivalent = 2e-3;

    /// <summary>Once they differ by more than this share, the interaction has broken that symmetry.</summary>
    private const double Broken = 2e-2;

    /// <summary>The chemical potential is adjusted until the filling is this close, in at most so many steps.</summary>
    private const double FillingError = 2e-5;
    private const int MostAdjustments = 40;

    /// <summary>The sets of elements that are equal, of which the first holds those that vanish.</summary>
    private readonly List<List<int>> classes = [[]];

    /// <param name="lattice">The bands.</param>
    /// <param name="shell">The interaction.</param>
    /// <param name="fields">One-body terms on the orbitals, beside the lattice's own.</param>
    /// <param name="options">The filling, the resolution and the threads.</param>
    public LatticeProblem(Lattice lattice, Shell shell, Operator fields, DmftOptions options)
    {
        Lattice = lattice;
        Shell = shell;
        Pool = new WorkerPool(options.Solver.Threads);
        Fields = fields.OneBody(Modes);
        double lowest = options.Resolution * lattice.HalfBandwidth;
        double highest = Highest * (lattice.HalfBandwidth + Math.Abs(shell.U) + Fields.LargestEntry());
        int count = (int)(Math.Log(highest / lowest) / LogStep) + 1;
        Frequencies = Array.ConvertAll(Indices.Range(count), k => lowest * Math.Exp(LogStep * k));

        double half = 0 - shell.HalfFillingLevel;
        bool isHalfFilled = (options.Filling ?? Orbitals) == Orbitals && (options.Mu ?? half) == half;
        HasParticleHole = isHalfFilled && lattice.IsBipartite && Fields.Norm() == 0;
        Filling = options.Mu is null && !HasParticleHole ? options.Filling ?? Orbitals : null;
        double centre = (lattice.Levels + Fields).Trace().Real / Modes;
        FirstMu = options.Mu ?? (HasParticleHole ? half : centre + half * Filling!.Value / Orbitals);

        Matrix<Complex> Free(double omega) =>
            Hybridisation(new(0, omega), centre + lattice.HalfBandwidth / 7, new(Modes, Modes));
        double d = lattice.HalfBandwidth;
        Matrix<Complex>[] probes = [Free(d / 4), Free(d), lattice.Levels + Fields];
        probes[^1].AddDiagonal(-centre);
        FindClasses(probes);
        Levels = Symmetrised([probes[^1]], d)[0].AddDiagonal(centre);
    }

    public Lattice Lattice { get; }
    public Shell Shell { get; }
    public WorkerPool Pool { get; }
    public int Orbitals => Lattice.Orbitals;
    public int Modes => 2 * Orbitals;
    public Matrix<Complex> Fields { get; }

    /// <summary>The impurity's one-body matrix, before the chemical potential.</summary>
    public Matrix<Complex> Levels { get; }

    public double[] Frequencies { get; }

    /// <summary>Whether particles and holes are equivalent, which fixes the chemical potential.</summary>
    public bool HasParticleHole { get; }

    /// <summary>The filling that the chemical potential is adjusted to, if it is.</summary>
    public double? Filling { get; }

    public double FirstMu { get; }

    /// <summary>The rotations that keep the interaction, the fields and the bands, whatever the self-energy.</summary>
    public Rotations Rotations => field ??= FindRotations();

    /// <summary>z + μ − fields − Σ.</summary>
    public Matrix<Complex> Zeta(Complex z, double mu, Matrix<Complex> sigma) =>
        (-1.0 * (Fields + sigma)).AddDiagonal(z + mu);

    /// <summary>Δ = ζ − ⟨H⟩ − G⁻¹ at each frequency.</summary>
    public Matrix<Complex>[] Hybridisations(double mu, Matrix<Complex>[] sigmas)
    {
        Matrix<Complex> At(double omega, Matrix<Complex> sigma) => Hybridisation(new(0, omega), mu, sigma);
        Matrix<Complex>[] values = [.. Frequencies.Zip(sigmas, At)];
        return Symmetrised(values, 0);
    }

    /// <summary>The first frequency from which the sum over k is an integral, beside these self-energies.</summary>
    public int FirstResolved(Matrix<Complex>[] sigmas) => Array.FindIndex(Indices.Range(Frequencies.Length), k =>
        Indices.Range(Modes).All(a => Frequencies[k] - sigmas[k][a, a].Imaginary >= Lattice.Resolution));

    /// <summary>The chemical potential at which the lattice has its filling, found from a guess.</summary>
    public double Adjusted(double mu, Matrix<Complex>[] sigmas) =>
        Filling is double wanted ? Adjusted(mu, sigmas, wanted) : mu;

    /// <summary>The chemical potential of the free bands at a filling.</summary>
    public double FreeFermiLevel(double filling)
    {
        Matrix<Complex>[] noSelfEnergy = Array.ConvertAll(Frequencies, _ => new Matrix<Complex>(Modes, Modes));
        return Adjusted(Levels.Trace().Real / Modes, noSelfEnergy, filling);
    }

    private double Adjusted(double mu, Matrix<Complex>[] sigmas, double wanted)
    {
        (double Mu, double Excess)? below = null, above = null;
        double slope = Orbitals / Lattice.HalfBandwidth;
        for (int step = 0; step < MostAdjustments; step++)
        {
            double miss = FillingAt(mu, sigmas) - wanted;
            if (Math.Abs(miss) < FillingError) break;
            (double Mu, double Excess)? before = miss < 0 ? below : above;
            if (miss < 0) below = (mu, miss);
            else above = (mu, miss);

            // The secant, kept inside the bracket once there is one. In a gap it is flat, and the step only doubles.
            (double Mu, double Excess)? other = before ?? (miss < 0 ? above : below);
            if (other is var (earlier, itsMiss)) slope = Math.Max((miss - itsMiss) / (mu - earlier), slope / 2);
            mu -= miss / slope;
            if (below is var (low, _) && above is var (high, _) && !(mu > low && mu < high)) mu = (low + high) / 2;
        }
        return mu;
    }

    /// <summary>
    /// Matrices with the symmetries of the lattice made exact, so that noise cannot grow or cost time.
    /// </summary>
    /// <param name="values">The matrices.</param>
    /// <param name="scale">A size below which they count as small.</param>
    public Matrix<Complex>[] Symmetrised(Matrix<Complex>[] values, double scale)
    {
        Matrix<Complex>[] result = Array.ConvertAll(values, value => value.Copy());
        double allowed = Broken * Math.Max(values.Max(value => value.LargestEntry()), scale);
        foreach (List<int> set in classes.Where(set => set.Count > 0))
        {
            Complex MeanOf(Matrix<Complex> value) =>
                set == classes[0] ? 0 : set.Aggregate(Complex.Zero, (sum, e) => sum + value.Data[e]) / set.Count;
            bool IsClose(int e) => values.All(value => (value.Data[e] - MeanOf(value)).Magnitude <= allowed);
            List<int> close = set.FindAll(IsClose);
            if (set != classes[0] && close.Count < set.Count) continue;
            foreach ((Matrix<Complex> value, Matrix<Complex> own) in values.Zip(result))
                close.ForEach(e => own.Data[e] = MeanOf(value));
        }
        return result;
    }

    /// <summary>
    /// n = Σ 1/2 + ∫ Re G(iω) dω / π. Below the frequencies Re G is constant, and above them it falls as 1 / ω².
    /// </summary>
    private double FillingAt(double mu, Matrix<Complex>[] sigmas)
    {
        double Term(int k) =>
            Frequencies[k] * Lattice.Green(Zeta(new(0, Frequencies[k]), mu, sigmas[k]), Pool).Trace().Real;
        double[] terms = Array.ConvertAll(Indices.Range(Frequencies.Length), Term);
        double tails = (terms[0] + terms[^1]) / (Math.Exp(LogStep) - 1);
        return Orbitals + LogStep * (terms.Sum() + tails) / Math.PI;
    }

    private Matrix<Complex> Hybridisation(Complex z, double mu, Matrix<Complex> sigma)
    {
        Matrix<Complex> zeta = Zeta(z, mu, sigma);
        return zeta - Lattice.Levels - Lattice.Green(zeta, Pool).Inverse();
    }

    /// <summary>
    /// The free bath may have symmetries that the bands lack. A self-energy that has them shows that.
    /// </summary>
    private Rotations FindRotations()
    {
        double d = Lattice.HalfBandwidth, centre = Levels.Trace().Real / Modes;
        Matrix<Complex>[] Baths(Matrix<Complex> sigma) =>
            Symmetrised(
                [.. new[] { d / 4, d }.Select(omega => Hybridisation(new(0, omega), centre + d / 7, sigma))], 0);
        Matrix<Complex> levels = (Levels - Fields).AddDiagonal(d - centre);
        Matrix<Complex> half = new Rng(1).Gaussian<Complex>(Modes, Modes);
        Matrix<Complex>[] free = [levels, .. Baths(new(Modes, Modes))];
        Rotations ofFree = new(Modes, Shell.Interaction.Terms, [Fields], free);
        Matrix<Complex> generic = Rotation.Mean(half + half.Adjoint(), ofFree.Elements);
        generic = d / (4 * generic.LargestEntry()) * generic;
        return new(Modes, Shell.Interaction.Terms, [Fields], [.. free, .. Baths(generic)]);
    }

    private void FindClasses(Matrix<Complex>[] probes)
    {
        // A field is asked for, and counts however weak it is.
        bool Agree(int e, int? other) => Fields.Data[e] == (other is int o ? Fields.Data[o] : 0) && probes.All(probe =>
            (probe.Data[e] - (other is int f ? probe.Data[f] : 0)).Magnitude <= Equivalent * probes[0].LargestEntry());
        for (int e = 0; e < Modes * Modes; e++)
        {
            bool vanishes = e / Modes != e % Modes && Agree(e, null);
            List<int>? own = vanishes ? classes[0] : classes.Skip(1).FirstOrDefault(set => Agree(e, set[0]));
            if (own is null) classes.Add([e]);
            else own.Add(e);
        }
    }
}
