using Sgs.LinearAlgebra;

namespace Sgs.Baths;

/// <summary>What a compression may lose.</summary>
/// <param name="Energy">The error in the energy; zero keeps every level.</param>
/// <param name="LowestFrequency">From this imaginary frequency up, the hybridisation is kept to <paramref name="Hybridisation"/>. Zero asks nothing.</param>
/// <param name="Hybridisation">A relative error.</param>
internal readonly record struct CompressionBudget(double Energy, double LowestFrequency = 0, double Hybridisation = 0);

/// <summary>The few orbitals that stand for the empty levels, or the filled ones, of one channel.</summary>
/// <param name="Orbitals">Columns of coefficients of the star's levels.</param>
/// <param name="Levels">Their energies.</param>
/// <param name="Error">The estimated loss of energy.</param>
internal sealed record Compressed<T>(Matrix<T> Orbitals, double[] Levels, double Error) where T : unmanaged, INumberBase<T>;

/// <summary>
/// Compresses one side of one channel onto the leading eigenvectors of P_kl = V_k · V_l* / (e_k + e_l), where e is the distance from the
/// Fermi level. A particle emitted by the impurity, which keeps an energy x, has the wave function V / (e + x), and P spans all of those.
/// </summary>
internal sealed class Compression<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The step in log x of the error's integral. An estimate needs no better.</summary>
    private const double Step = 0.8;

    private readonly Star<T> star;
    private readonly Matrix<T> allCouplings, couplings;
    private readonly int[] members;
    private readonly double[] distances;
    private readonly double edge;
    private readonly int side;

    public Compression(Star<T> star, Matrix<T> channelCouplings, bool filled)
    {
        (this.star, allCouplings, side, edge) = (star, channelCouplings, filled ? -1 : 1, star.Window.Level);
        for (int k = 0; k < star.Levels.Length; k++)
            if (star.Kept[k] && side * (star.Levels[k] - edge) > 0) edge = star.Levels[k];
        members = Indices.Where(star.Levels.Length, k => !star.Kept[k] && star.Filled[k] == filled && side * (star.Levels[k] - edge) > 0);
        distances = Array.ConvertAll(members, k => side * (star.Levels[k] - edge));
        couplings = channelCouplings.PickRows(members);
    }

    public Compressed<T> Run(CompressionBudget budget)
    {
        Matrix<T> basis = RankedBasis(), h = basis.AdjointTimes(basis.ScaleRows(distances)), v = basis.AdjointTimes(couplings);
        double[] losses = Losses(h, v);
        int count = 0;
        while (losses[count] > budget.Energy) count++;
        while (count < h.Rows && budget.LowestFrequency > 0 && !KeepsHybridisation(h.Block(0, count, 0, count), v, budget)) count++;

        (double[] levels, Matrix<T> rotation) = HermitianEigen.Decompose(h.Block(0, count, 0, count));
        Matrix<T> chosen = basis.ColumnRange(0, count) * rotation, orbitals = new(star.Levels.Length, count);
        for (int i = 0; i < members.Length; i++) chosen.Row(i).CopyTo(orbitals.Row(members[i]));
        return new Compressed<T>(orbitals, Array.ConvertAll(levels, level => edge + side * level), losses[count]);
    }

    /// <summary>The span of P, most important orbital first. Cholesky steps on P only change V, so P is never formed and nothing cancels.</summary>
    private Matrix<T> RankedBasis()
    {
        Matrix<T> v = couplings.Copy();
        double floor = 1e-18 * allCouplings.Norm();
        List<Matrix<T>> columns = [];
        while (columns.Count < v.Rows)
        {
            (int pivot, double largest) = (-1, floor);
            for (int k = 0; k < v.Rows; k++)
                if (Vectors.Dot<T>(v.Row(k), v.Row(k)).Re() / (2 * distances[k]) is var weight && weight > largest) (pivot, largest) = (k, weight);
            if (pivot < 0) break;
            T[] chosen = v.Row(pivot).ToArray();
            Matrix<T> column = new(v.Rows, 1);
            for (int k = 0; k < v.Rows; k++)
            {
                T entry = Vectors.Dot<T>(chosen, v.Row(k)).Times(1 / (distances[k] + distances[pivot]));
                column[k, 0] = entry.Times(1 / Math.Sqrt(largest));
                Vectors.AddScaled<T>(entry.Times(-1 / largest), chosen, v.Row(k));
            }
            columns.Add(column);
        }
        Matrix<T> factor = Matrix<T>.Beside(v.Rows, [.. Enumerable.Reverse(columns)]), weighted = factor.ScaleRows(Importance());
        return (factor * HermitianEigen.Decompose(-1.0 * weighted.AdjointTimes(weighted)).Vectors).Orthonormalise();
    }

    /// <summary>
    /// P treats every decade of energy alike, but a level at e can change the energy by no more than about e. So its amplitude is
    /// weighted by the root of e / (e − Im Δ(ie)) when the eigenvectors are ranked.
    /// </summary>
    private double[] Importance()
    {
        Dictionary<int, double> byOctave = [];
        double[] strengths = Array.ConvertAll(Indices.Range(allCouplings.Rows), k => Math.Pow(Vectors.Norm<T>(allCouplings.Row(k)), 2) / allCouplings.Columns);
        double Hybridisation(int octave) => byOctave.TryGetValue(octave, out double known) ? known : byOctave[octave] =
            Vectors.Dot<double>(strengths, Array.ConvertAll(star.Levels, level => Lorentzian(level, Math.ScaleB(1, octave))));
        return Array.ConvertAll(distances, e =>
        {
            int octave = Math.ILogB(e);
            return Math.Sqrt(e / (e + double.Lerp(Hybridisation(octave), Hybridisation(octave + 1), Math.Log2(e) - octave)));
        });
    }

    /// <summary>
    /// For each number of orbitals kept, the energy lost: ∫ dx Tr A(x) δ(x), where δ is what they miss of V† (e + x)⁻¹ V. The impurity's
    /// spectrum A is not known yet and is taken at its worst, on resonance.
    /// </summary>
    private double[] Losses(Matrix<T> h, Matrix<T> v)
    {
        double[] losses = new double[h.Rows + 1];
        if (h.Rows == 0) return losses;
        for (double x = 10 * Math.Max(distances.Max(), allCouplings.Norm()); x > distances.Min() / 30; x /= Math.Exp(Step))
        {
            if (h.Copy().AddDiagonal(Scalar.From<T>(x + 1e-14 * star.Bath.Scale)).Cholesky() is not { } root) continue;
            Matrix<T> gains = root.SolveLower(v), weighted = gains * Response(x);
            for (int i = 0; i < h.Rows; i++) losses[i] += Step * x / Math.PI * Vectors.Dot<T>(gains.Row(i), weighted.Row(i)).Re();
        }
        for (int i = h.Rows - 1; i >= 0; i--) losses[i] += losses[i + 1];
        return losses;
    }

    private bool KeepsHybridisation(Matrix<T> h, Matrix<T> v, CompressionBudget budget)
    {
        (double[] levels, Matrix<T> kept) = HermitianEigen.Project(h, v.Block(0, h.Rows, 0, v.Columns));
        for (double omega = budget.LowestFrequency; omega < 4 * Math.Max(star.Bath.Scale, budget.LowestFrequency); omega *= 2)
        {
            Complex z = new(-side * edge, omega);
            Matrix<Complex> lost = Hybridise(distances, couplings, z) - Hybridise(levels, kept, z);
            if ((lost * Response(omega).ToComplex()).Norm() > budget.Hybridisation) return false;
        }
        return true;
    }

    /// <summary>V† (z − ε)⁻¹ V.</summary>
    public static Matrix<Complex> Hybridise(double[] levels, Matrix<T> v, Complex z) =>
        v.ToComplex().AdjointTimes(Matrix<Complex>.Of(v.Rows, v.Columns, (k, a) => v[k, a].ToComplex() / (z - levels[k])));

    /// <summary>(x − Im Δ(ix))⁻¹, which bounds the impurity's Green's function at the imaginary frequency x.</summary>
    private Matrix<T> Response(double x) => allCouplings
        .AdjointTimes(allCouplings.ScaleRows(Array.ConvertAll(star.Levels, level => Lorentzian(level, x))))
        .AddDiagonal(Scalar.From<T>(x)).Inverse();

    private double Lorentzian(double level, double x) => x / (x * x + (level - star.Window.Level) * (level - star.Window.Level));
}
