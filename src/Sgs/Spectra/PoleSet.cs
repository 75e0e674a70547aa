using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Spectra;

/// <summary>
/// A matrix Σ_n u_n u_n† / (z − e_n), with a row of amplitudes u for each pole. It is causal by its form.
/// </summary>
internal sealed record PoleSum(double[] Energies, Matrix<Complex> Amplitudes)
{
    public Matrix<Complex> At(Complex z) => Sum(energy => 1 / (z - energy));

    /// <summary>Sums that are each over some of the rows, as one over all of them.</summary>
    public static PoleSum Join(int rows, IEnumerable<(PoleSum Poles, int[] Rows)> parts)
    {
        List<double> energies = [];
        List<Complex> amplitudes = [];
        foreach ((PoleSum poles, int[] own) in parts)
        {
            energies.AddRange(poles.Energies);
            amplitudes.AddRange((poles.Amplitudes * Matrix<Complex>.Identity(rows).PickRows(own)).Data);
        }
        return new([.. energies], new(energies.Count, rows, [.. amplitudes]));
    }

    public PoleSum Where(Func<double, bool> hasEnergy) =>
        Pick(Indices.Where(Energies.Length, n => hasEnergy(Energies[n])));

    /// <summary>With the poles that are closer to zero than a frequency at their centre of weight.</summary>
    public PoleSum MergedBelow(double frequency)
    {
        int[] low = Indices.Where(Energies.Length, n => Math.Abs(Energies[n]) < frequency);
        double centre = low.Sum(n => Weight(n) * Energies[n]) / low.Sum(Weight);
        return this with { Energies = [.. Energies.Select(energy => Math.Abs(energy) < frequency ? centre : energy)] };
    }

    /// <summary>
    /// A self-energy without the light poles that truncation leaves at the zeros of G. In a Fermi liquid the weight
    /// below a frequency far under the coherence scale falls as its cube, so they are told by adding too much to 1 / Z.
    /// </summary>
    /// <param name="lowest">That frequency.</param>
    /// <param name="gamma">The bath's −Im Δ there.</param>
    public PoleSum WithoutSpuriousPoles(double lowest, double gamma)
    {
        // With the coherence scale so many times higher, the true poles below add under a fifth to 1 / Z − 1.
        const double FarBelow = 5, TooMuch = 0.2;

        // A pole that opens a gap in the quasiparticle peak has a weight of gamma times the peak's width, or more.
        const double Light = 0.05;
        int[] high = Indices.Where(Energies.Length, n => Math.Abs(Energies[n]) >= lowest);
        double slope = 1 + high.Sum(n => Weight(n) / (Energies[n] * Energies[n]));
        double coherence = gamma / slope;
        bool IsSpurious(int n) => Math.Abs(Energies[n]) < lowest
            && Weight(n) > TooMuch * (slope - 1) * Energies[n] * Energies[n] && Weight(n) < Light * gamma * coherence;
        return Pick(Indices.Where(Energies.Length, n => coherence < FarBelow * lowest || !IsSpurious(n)));
    }

    /// <summary>Σ_n factor(e_n) u_n u_n†.</summary>
    public Matrix<Complex> Sum(Func<double, Complex> factor)
    {
        Matrix<Complex> sum = new(Amplitudes.Columns, Amplitudes.Columns);
        for (int n = 0; n < Energies.Length; n++)
        {
            Complex weight = factor(Energies[n]);
            for (int i = 0; weight != 0 && i < sum.Rows; i++)
            {
                if (Amplitudes[n, i] == 0) continue;
                Complex left = weight * Amplitudes[n, i];
                for (int j = 0; j < sum.Rows; j++) sum[i, j] += left * Amplitudes[n, j].Conj();
            }
        }
        return sum;
    }

    private double Weight(int n) => Vectors.SquaredNorm(Amplitudes.Row(n)) / Amplitudes.Columns;

    private PoleSum Pick(int[] kept) => new(Array.ConvertAll(kept, n => Energies[n]), Amplitudes.PickRows(kept));
}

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

    /// <summary>The root of the weight of a row's self-energy, which is U √(n (1 − n)) for one orbital.</summary>
    public double Fluctuation(int row)
    {
        double weight = Indices.Range(Energies.Length).Sum(n => Amplitudes[n, Orbitals + row].AbsSquared());
        return Math.Sqrt(Math.Max(weight - Vectors.SquaredNorm(Hartree.Row(row)), 0));
    }

    public static PoleSet Empty(int orbitals) => new([], new Matrix<Complex>(0, 2 * orbitals));

    /// <summary>The sum of sets, each with a weight.</summary>
    public static PoleSet Mix(IReadOnlyList<PoleSet> sets, double weight)
    {
        double[] energies = [.. sets.SelectMany(set => set.Energies)];
        Complex[] rows = [.. sets.SelectMany(set => set.Amplitudes.Data)];
        Matrix<Complex> amplitudes = new(energies.Length, sets[0].Amplitudes.Columns, rows);
        return new PoleSet(energies, Math.Sqrt(weight) * amplitudes);
    }

    /// <summary>⟨Ψ†_b Ψ_a⟩ at [a, b].</summary>
    public Matrix<Complex> Density() => All.Sum(energy => energy < 0 ? 1 : 0).Block(0, Orbitals, 0, Orbitals);

    public Matrix<Complex> Green(Complex z) => All.At(z).Block(0, Orbitals, 0, Orbitals);

    /// <summary>The same poles in other operators: each Ψ and each q becomes a row of the map.</summary>
    public PoleSet Transformed(Matrix<Complex> map)
    {
        Matrix<Complex> Half(int first) => Amplitudes.ColumnRange(first, Orbitals) * map;
        return new PoleSet(Energies, Matrix<Complex>.Beside(Energies.Length, Half(0), Half(Orbitals)));
    }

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
