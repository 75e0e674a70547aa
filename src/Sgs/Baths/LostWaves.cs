using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Baths;

/// <summary>
/// What the compression of one channel has lost, site by site. Whatever the interaction, a site r enters a correlator
/// only through the free wave u(r, iω) = Σ φ_k(r) V_k / (iω − ε_k) from the impurity, and at a distance r that lives at
/// ω ≈ v / r. So the compressed waves are compared with the whole ones. Each is weighted by the impurity's Green's
/// function at its largest, which makes its square a probability.
/// </summary>
internal sealed class LostWaves<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// The frequencies fall by this factor, from just above the highest level to just below the lowest.
    /// </summary>
    private const double Step = 3;

    /// <summary>Levels below this share of the bath's scale are zero modes, which are never compressed.</summary>
    private const double LowestLevel = 1e-12;

    private readonly Star<T> star;

    /// <summary>Over the star's levels, a column for each frequency, real or imaginary part and impurity row.</summary>
    private readonly Matrix<T> kept, lost;

    /// <param name="bath">The compression.</param>
    /// <param name="rows">The impurity's rows of the channel.</param>
    public LostWaves(CompressedBath<T> bath, int[] rows)
    {
        star = bath.Star;
        double[] whole = Array.ConvertAll(star.Levels, level => level - star.Window.Level);
        double[] active = Array.ConvertAll(bath.Levels[..bath.Count], level => level - star.Window.Level);
        Matrix<T> toWhole = bath.FullCouplings.PickColumns(rows), toActive = bath.Couplings.PickColumns(rows);
        List<Matrix<T>> ofActive = [], ofWhole = [];
        List<double[]> weights = [];
        foreach (double omega in Frequencies(whole))
        {
            Matrix<T> Wave(Matrix<T> v, double[] levels, bool real) =>
                v.ScaleRows(Array.ConvertAll(levels, e => (real ? e : omega) / (e * e + omega * omega)));
            Matrix<T> hybridisation = toWhole.AdjointTimes(Wave(toWhole, whole, real: false));
            double Factor(int a) => Math.Sqrt(Math.Log(Step) / Math.PI * omega / (omega + hybridisation[a, a].Re()));
            Matrix<T> factors =
                Matrix<T>.Identity(rows.Length).ScaleRows([.. Indices.Range(rows.Length).Select(Factor)]);
            Matrix<T> Both(Matrix<T> v, double[] levels) =>
                Matrix<T>.Beside(v.Rows, Wave(v, levels, true) * factors, Wave(v, levels, false) * factors);
            ofWhole.Add(Both(toWhole, whole));
            ofActive.Add(Both(toActive, active));
            weights.Add([.. Indices.Range(bath.Count).Select(k => Vectors.SquaredNorm(ofActive[^1].Row(k)))]);
        }

        // With pairing the filled levels are the conjugates of the empty ones.
        double[] counts = Array.ConvertAll(star.Filled, filled => filled && star.Bath.Paired ? 0.0 : 1);
        kept = bath.Orbitals.ColumnRange(0, bath.Count) * Matrix<T>.Beside(bath.Count, ofActive);
        lost = Matrix<T>.Beside(whole.Length, ofWhole).ScaleRows(counts) - kept;
        double[] ofFrequency = [.. weights.Select(own => own.Sum())];
        double[] ofOrbital = [.. Indices.Range(bath.Count).Select(k => weights.Sum(own => own[k]))];
        ToOrbitals = Matrix<double>.Of(weights.Count, bath.Count, (f, k) =>
            weights[f][k] > 0 ? weights[f][k] / ofFrequency[f] / ofOrbital[k] : 0);
    }

    /// <summary>
    /// Turns the lost probabilities at each frequency into the squared amplitudes of the active orbitals that would
    /// make as much of a wave. Each frequency goes to the orbitals that carry it.
    /// </summary>
    public Matrix<double> ToOrbitals { get; }

    /// <summary>The probabilities summed over the whole bath.</summary>
    public (double Kept, double Lost) Total => (Math.Pow(kept.Norm(), 2), Math.Pow(lost.Norm(), 2));

    /// <summary>For the mode of each of these rows of the bath, the probability at each frequency.</summary>
    public Matrix<double> Lost(int[] rows) => Probabilities(rows, lost);

    /// <inheritdoc cref="Lost"/>
    public Matrix<double> Kept(int[] rows) => Probabilities(rows, kept);

    private Matrix<double> Probabilities(int[] rows, Matrix<T> waves)
    {
        Matrix<double> sums = new(rows.Length, ToOrbitals.Rows);
        int run = waves.Columns / sums.Columns;
        foreach (int[] ladders in star.Bath.Paired ? [rows, Array.ConvertAll(rows, Nambu.Conjugate)] : new[] { rows })
        {
            T[] amplitudes = star.Orbitals(ladders, waves).Data;
            for (int entry = 0, at = 0; entry < sums.Data.Length; entry++)
                for (int end = at + run; at < end; at++) sums.Data[entry] += amplitudes[at].AbsSquared();
        }
        return sums;
    }

    private IEnumerable<double> Frequencies(double[] levels)
    {
        double scale = star.Bath.Scale;
        double lowest = levels.Select(Math.Abs).Where(level => level > LowestLevel * scale).Append(scale).Min();
        for (double omega = Step * scale; omega > lowest / Step; omega /= Step) yield return omega;
    }
}
