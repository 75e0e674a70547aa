using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Spectra;

/// <summary>
/// The poles of a Green's function. Each has an amplitude for each of some impurity operators Ψ, and then one for each
/// q = [Ψ, V], so their sum holds G, the mixed functions F and the self-energy's I at once.
/// </summary>
internal sealed record PoleSet(double[] Energies, Matrix<Complex> Amplitudes)
{
    /// <summary>A direction in which the weights sum to less than this was not solved for.</summary>
    private const double Unsolved = 1e-6;

    /// <summary>A pole of Σ with less than this share of the weight of the q is rounding.</summary>
    private const double NoWeight = 1e-24;

    public int Orbitals => Amplitudes.Columns / 2;

    private PoleSum All => new(Energies, Amplitudes);

    /// <summary>The projector on the directions that were not solved for.</summary>
    private Matrix<Complex> Missing => field ??= HermitianEigen.Apply(Weights, weight => weight < Unsolved ? 1 : 0);

    private Matrix<Complex> Weights => All.Sum(_ => 1).Block(0, Orbitals, 0, Orbitals);

    /// <summary>The self-energy at infinite frequency.</summary>
    public Matrix<Complex> Hartree
    {
        get
        {
            if (field is not null) return field;
            Matrix<Complex> mixed = All.Sum(_ => 1).Block(Orbitals, Orbitals, 0, Orbitals);
            return field = 0.5 * (mixed + mixed.Adjoint());
        }
    }

    /// <summary>The weight of the self-energy, which is U² n (1 − n) for one orbital.</summary>
    public Matrix<Complex> Fluctuations =>
        field ??= All.Sum(_ => 1).Block(Orbitals, Orbitals, Orbitals, Orbitals) - Hartree * Hartree;

    /// <summary>The mean weight of its rows.</summary>
    public double Weight => Weights.Trace().Real / Orbitals;

    /// <summary>The poles of G alone.</summary>
    public PoleSum OfGreens => new(Energies, Amplitudes.ColumnRange(0, Orbitals));

    /// <summary>The sum of sets, each with a weight.</summary>
    public static PoleSet Mix(IReadOnlyList<PoleSet> sets, double weight)
    {
        double[] energies = [.. sets.SelectMany(set => set.Energies)];
        Complex[] rows = [.. sets.SelectMany(set => set.Amplitudes.Data)];
        Matrix<Complex> amplitudes = new(energies.Length, sets[0].Amplitudes.Columns, rows);
        return new PoleSet(energies, Math.Sqrt(weight) * amplitudes);
    }

    /// <summary>⟨Ψ†_b Ψ_a⟩ at [a, b].</summary>
    public Matrix<Complex> Density(double temperature) =>
        OfGreens.Sum(energy => MatsubaraMesh.Fermi(energy, temperature));

    public Matrix<Complex> Green(Complex z) => All.At(z).Block(0, Orbitals, 0, Orbitals);

    /// <summary>The same poles in other operators: each Ψ and each q becomes a row of the map.</summary>
    public PoleSet Transformed(Matrix<Complex> map)
    {
        Matrix<Complex> Half(int first) => Amplitudes.ColumnRange(first, Orbitals) * map;
        return new PoleSet(Energies, Matrix<Complex>.Beside(Energies.Length, Half(0), Half(Orbitals)));
    }

    /// <summary>The poles of the image of G, and of Σ.</summary>
    public PoleSet Image(Rotation map) =>
        new PoleSet(Energies, map.Conjugates ? Amplitudes.Conjugate() : Amplitudes)
            .Transformed(map.Unitary.Transpose());

    public PoleSet Normalised() =>
        Transformed(HermitianEigen.Apply(Weights, weight => weight < Unsolved ? 0 : 1 / Math.Sqrt(weight)).Transpose());

    /// <summary>Without the poles that have less than this share in every operator.</summary>
    public PoleSet Without(double share)
    {
        Matrix<Complex> totals = All.Sum(_ => 1);
        bool Counts(int n) =>
            Indices.Range(totals.Rows).Any(a => Amplitudes[n, a].AbsSquared() > share * totals[a, a].Real);
        int[] kept = Indices.Where(Energies.Length, Counts);
        return new PoleSet(Array.ConvertAll(kept, n => Energies[n]), Amplitudes.PickRows(kept));
    }

    /// <summary>
    /// A mean of many sets has far more poles than it needs. Those within a narrow range of energies give way to
    /// Gauss's quadrature, which keeps their first moments, and so their sum at any imaginary frequency.
    /// </summary>
    /// <param name="linearBelow">The ranges are even in ln ω above this frequency, and even in ω below it.</param>
    public PoleSet Thinned(double linearBelow = 0)
    {
        // In ln ω, and the blocks of poles in each. Their sum then changes by less than a part in ten million.
        const double Range = 0.25, NothingNew = 1e-9;
        const int Depth = 3;
        double[] inverseScales = InverseScales();
        PoleSet Thin(int[] poles)
        {
            PoleSet own = new(Array.ConvertAll(poles, n => Energies[n]), Amplitudes.PickRows(poles));
            if (poles.Length <= 2 * Depth * Orbitals) return own;
            double centre = own.Energies.Average();
            double[] distances = Array.ConvertAll(own.Energies, energy => centre == 0 ? 0 : energy / centre - 1);
            List<Matrix<Complex>> powers = [own.Amplitudes.Transpose().ScaleRows(inverseScales).Transpose()];
            while (powers.Count < Depth) powers.Add(powers[^1].ScaleRows(distances));
            Matrix<Complex> span =
                Matrix<Complex>.Beside(poles.Length, powers).Orthonormalise(NothingNew * powers[0].Norm());
            (double[] energies, Matrix<Complex> amplitudes) =
                Project(span.AdjointTimes(span.ScaleRows(own.Energies)), span.AdjointTimes(own.Amplitudes));
            return new(energies, amplitudes);
        }
        (int, double) RangeOf(int n) =>
            (Math.Sign(Energies[n]), Math.Floor(Math.Log(Math.Abs(Energies[n]) + linearBelow) / Range));
        PoleSet[] ranges = [.. Indices.Range(Energies.Length).GroupBy(RangeOf, (_, own) => Thin([.. own]))];
        return ranges is [] ? this : Mix(ranges, 1);
    }

    /// <summary>
    /// The few poles that have its first moments, and its value and its slope at imaginary frequencies from the lowest
    /// up. Between those they are right to about a part in ten million.
    /// </summary>
    public PoleSet Reduced(double lowest)
    {
        const double Ratio = 2.5, NothingNew = 1e-11;
        Matrix<Complex> sources = Amplitudes.Transpose().ScaleRows(InverseScales()).Transpose();
        List<Matrix<Complex>> parts = [sources];
        for (double omega = lowest; omega < Ratio * Math.Max(Energies.Max(Math.Abs), lowest); omega *= Ratio)
        {
            double[] shares = Array.ConvertAll(Energies, energy => omega / (omega * omega + energy * energy));
            parts.Add(sources.ScaleRows([.. shares.Select(share => omega * share)]));
            parts.Add(sources.ScaleRows([.. shares.Zip(Energies, (share, energy) => energy * share)]));
        }
        if (parts.Count * sources.Columns >= Energies.Length) return this;
        Matrix<Complex> span = Matrix<Complex>.Beside(Energies.Length, parts).Orthonormalise(NothingNew);
        (double[] energies, Matrix<Complex> amplitudes) =
            Project(span.AdjointTimes(span.ScaleRows(Energies)), span.AdjointTimes(Amplitudes));
        return new(energies, amplitudes);
    }

    /// <summary>With pairing, taking a particle is adding its conjugate.</summary>
    public PoleSet NambuConjugate()
    {
        Complex Amplitude(int n, int a) => Amplitudes[n, Nambu.Conjugate(a)].Conj() * (a < Orbitals ? 1 : -1);
        double[] poles = Array.ConvertAll(Energies, pole => -pole);
        return new PoleSet(poles, Matrix<Complex>.Of(poles.Length, 2 * Orbitals, Amplitude));
    }

    /// <summary>
    /// Σ = Σ_Hartree + I − F G⁻¹ F, the symmetric estimator of Kugler, Phys. Rev. B 105, 245132. It takes no difference
    /// of inverse Green's functions, and as a Schur complement of a causal matrix it is causal.
    /// </summary>
    public Matrix<Complex> SelfEnergy(Complex z)
    {
        int m = Orbitals;
        Matrix<Complex> all = All.At(z);
        Matrix<Complex> g = all.Block(0, m, 0, m);
        g.Add(g.LargestEntry(), Missing);
        return Hartree + all.Block(m, m, m, m) - all.Block(m, m, 0, m) * g.Solve(all.Block(0, m, m, m));
    }

    /// <summary>
    /// The poles that Dyson's equation gives with this self-energy, whose own act as further levels of the bath. What
    /// the bath does to G is then exact, and only Σ has an error.
    /// </summary>
    /// <param name="oneBody">The quadratic Hamiltonian of the Ψ, and after them of their bath.</param>
    /// <param name="selfEnergy">The poles of Σ.</param>
    public PoleSet ByDyson(Matrix<Complex> oneBody, PoleSum selfEnergy)
    {
        (double[] levels, Matrix<Complex> couplings) = selfEnergy;
        int m = Orbitals, n = oneBody.Rows, size = n + levels.Length;
        Matrix<Complex> h = new(size, size), sources = new(size, 2 * m);
        h.Put(0, 0, oneBody);
        h.Put(0, 0, oneBody.Block(0, m, 0, m) + Hartree);
        h.Put(n, 0, couplings.Conjugate());
        h.Put(0, n, couplings.Transpose());
        for (int k = 0; k < levels.Length; k++) h[n + k, n + k] = levels[k];
        sources.Put(0, 0, Matrix<Complex>.Identity(m));
        sources.Put(0, m, Hartree);
        sources.Put(n, m, couplings.Conjugate());
        (double[] energies, Matrix<Complex> amplitudes) = Project(h, sources);
        return new PoleSet(energies, amplitudes.Conjugate());
    }

    /// <summary>The poles of Σ − Σ_Hartree. They cost the cube of their number, so orbitals are taken apart.</summary>
    public PoleSum SelfEnergyPoles()
    {
        bool Reaches(int n, int a) => Amplitudes[n, a] != 0 || Amplitudes[n, Orbitals + a] != 0;
        bool SharePole(int a, int b) => Indices.Range(Energies.Length).Any(n => Reaches(n, a) && Reaches(n, b));
        return PoleSum.Join(
            Orbitals,
            from own in Indices.Components(Orbitals, SharePole)
            let poles = Indices.Where(Energies.Length, n => own.Any(a => Reaches(n, a)))
            where poles.Length > 0
            let columns = Amplitudes.Pick(poles, [.. own, .. own.Select(a => Orbitals + a)])
            select (new PoleSet(Array.ConvertAll(poles, n => Energies[n]), columns).OrthogonalPoles(), own));
    }

    private double[] InverseScales() => [.. Indices.Range(2 * Orbitals)
        .Select(a => 1 / Math.Max(Amplitudes.ColumnRange(a, 1).Norm(), double.Epsilon * 1e20))];

    /// <summary>Those of the states that are orthogonal to the Ψ.</summary>
    private PoleSum OrthogonalPoles()
    {
        Matrix<Complex> sources = Amplitudes.Conjugate();
        Matrix<Complex> own = sources.ColumnRange(0, Orbitals).Orthonormalise(Math.Sqrt(Unsolved));
        Matrix<Complex> rest = sources.ColumnRange(Orbitals, Orbitals);
        rest -= own * own.AdjointTimes(rest);

        // P H P has the Ψ as eigenvectors, but no q has a part along them.
        Matrix<Complex> moved = own.ScaleRows(Energies);
        Matrix<Complex> half = moved - 0.5 * (own * own.AdjointTimes(moved));
        Matrix<Complex> projected = -1.0 * (half * own.Adjoint() + own * half.Adjoint());
        for (int n = 0; n < Energies.Length; n++) projected[n, n] += Energies[n];
        (double[] poles, Matrix<Complex> amplitudes) = Project(projected, rest);
        double noise = NoWeight * Vectors.SquaredNorm<Complex>(sources.ColumnRange(Orbitals, Orbitals).Data);
        int[] kept = Indices.Where(poles.Length, n => Vectors.SquaredNorm(amplitudes.Row(n)) > noise);
        return new PoleSum(Array.ConvertAll(kept, n => poles[n]), amplitudes.PickRows(kept).Conjugate());
    }

    /// <summary>A real problem is solved in real arithmetic, which is four times as fast.</summary>
    private static (double[], Matrix<Complex>) Project(Matrix<Complex> h, Matrix<Complex> sources)
    {
        if (h.Data.Concat(sources.Data).Any(entry => entry.Imaginary != 0)) return HermitianEigen.Project(h, sources);
        (double[] values, Matrix<double> projections) =
            HermitianEigen.Project(Matrix<double>.From(h), Matrix<double>.From(sources));
        return (values, projections.ToComplex());
    }
}
