using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Baths;

/// <summary>What a compression may lose.</summary>
/// <param name="Energy">The error in the energy; zero keeps every level.</param>
/// <param name="LowestFrequency">
/// From this imaginary frequency up, the hybridisation is kept to <paramref name="Hybridisation"/>. Zero asks nothing.
/// </param>
/// <param name="Hybridisation">A relative error.</param>
internal readonly record struct CompressionBudget(double Energy, double LowestFrequency = 0, double Hybridisation = 0);

/// <summary>The few orbitals that stand for the empty levels, or the filled ones, of one channel.</summary>
/// <param name="Orbitals">Columns of coefficients of the star's levels.</param>
/// <param name="Levels">Their energies.</param>
/// <param name="Error">The estimated loss of energy.</param>
internal sealed record Compressed<T>(Matrix<T> Orbitals, double[] Levels, double Error)
    where T : unmanaged, INumberBase<T>;

/// <summary>
/// Compresses one side of one channel onto the leading eigenvectors of P_kl = V_k · V_l* / (e_k + e_l), where e is the
/// distance from the Fermi level. A particle emitted by the impurity, which keeps an energy x, has the wave function V
/// / (e + x), and P spans all of those.
/// </summary>
internal sealed class Compression<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The step in log x of the error's integral. An estimate needs no better.</summary>
    private const double Step = 0.8;

    /// <summary>That integral runs from this many times the highest energy to the lowest over the second.</summary>
    private const double AboveHighest = 10, BelowLowest = 30;

    /// <summary>An orbital whose weight in P is below this share of the couplings is rounding noise.</summary>
    private const double NoWeight = 1e-18;

    /// <summary>A shift by this share of the scale keeps a rounded matrix of distances positive.</summary>
    private const double AboveRounding = 1e-14;

    /// <summary>One orbital more lowers the error of the hybridisation about so many times.</summary>
    private const double Slack = 4;

    /// <summary>With so many orbitals to spare the hybridisation does not fix the levels, which then jump.</summary>
    private const int Idle = 2;

    private readonly Star<T> star;
    private readonly Matrix<T> allCouplings, couplings;
    private readonly int[] members;
    private readonly double[] distances;
    private readonly double edge;

    /// <summary>Where the impurity's Green's function is judged.</summary>
    private readonly double centre;
    private readonly int side;

    public Compression(Star<T> star, Matrix<T> channelCouplings, bool filled)
    {
        this.star = star;
        allCouplings = channelCouplings;
        side = filled ? -1 : 1;
        edge = star.Window.Level;
        for (int k = 0; k < star.Levels.Length; k++)
            if (star.Kept[k] && side * (star.Levels[k] - edge) > 0) edge = star.Levels[k];
        if (star.Window.LeastBinding is double binding) edge = side * Math.Max(star.GapToward(side) - binding, 0);
        centre = star.Window.LeastBinding is null ? star.Window.Level : edge;
        bool IsBeyondEdge(int k) => side * (star.Levels[k] - edge) > 0;
        members = Indices.Where(star.Levels.Length, k => !star.Kept[k] && star.Filled[k] == filled && IsBeyondEdge(k));
        distances = Array.ConvertAll(members, k => side * (star.Levels[k] - edge));
        couplings = channelCouplings.PickRows(members);
    }

    /// <param name="budget">What may be lost.</param>
    /// <param name="wanted">A number of orbitals that is kept if it is about what the hybridisation needs.</param>
    public Compressed<T> Run(CompressionBudget budget, int? wanted = null)
    {
        Matrix<T> basis = RankedBasis();
        Matrix<T> h = basis.AdjointTimes(basis.ScaleRows(distances));
        Matrix<T> v = basis.AdjointTimes(couplings);
        double[] losses = Losses(h, v);
        int count = 0;
        while (losses[count] > budget.Energy) count++;
        bool Keeps(int size, CompressionBudget own) => KeepsHybridisation(h.Block(0, size, 0, size), v, own);
        CompressionBudget nearly = budget with { Hybridisation = Slack * budget.Hybridisation };
        bool Fits(int kept) => kept <= h.Rows && Keeps(kept, nearly) && !(kept >= Idle && Keeps(kept - Idle, budget));
        if (wanted is int kept && Fits(kept)) count = kept;
        else if (budget.LowestFrequency > 0)
            while (count < h.Rows && !Keeps(count, budget)) count++;

        (double[] levels, Matrix<T> rotation) = HermitianEigen.Decompose(h.Block(0, count, 0, count));
        Matrix<T> chosen = basis.ColumnRange(0, count) * rotation;
        Matrix<T> orbitals = new(star.Levels.Length, count);
        for (int i = 0; i < members.Length; i++) chosen.Row(i).CopyTo(orbitals.Row(members[i]));
        return new Compressed<T>(orbitals, Array.ConvertAll(levels, level => edge + side * level), losses[count]);
    }

    /// <summary>
    /// The span of P, most important orbital first. Cholesky steps on P only change V, so P is never formed and nothing
    /// cancels.
    /// </summary>
    private Matrix<T> RankedBasis()
    {
        Matrix<T> v = couplings.Copy();
        double floor = NoWeight * allCouplings.Norm();
        List<Matrix<T>> columns = [];
        while (columns.Count < v.Rows)
        {
            RunControl.Poll();
            (int pivot, double largest) = (-1, floor);
            for (int k = 0; k < v.Rows; k++)
            {
                double weight = Vectors.Dot<T>(v.Row(k), v.Row(k)).Re() / (2 * distances[k]);
                if (weight > largest) (pivot, largest) = (k, weight);
            }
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
        Matrix<T> factor = Matrix<T>.Beside(v.Rows, [.. Enumerable.Reverse(columns)]);
        Matrix<T> weighted = factor.ScaleRows(Importance());
        return (factor * HermitianEigen.Decompose(-1.0 * weighted.AdjointTimes(weighted)).Vectors).Orthonormalise();
    }

    /// <summary>
    /// P treats every decade of energy alike, but a level at e can change the energy by no more than about e. So its
    /// amplitude is weighted by the root of e / (e − Im Δ(ie)) when the eigenvectors are ranked.
    /// </summary>
    private double[] Importance()
    {
        Dictionary<int, double> byOctave = [];
        double Strength(int k) => Math.Pow(Vectors.Norm<T>(allCouplings.Row(k)), 2) / allCouplings.Columns;
        double[] strengths = Array.ConvertAll(Indices.Range(allCouplings.Rows), Strength);
        double Hybridisation(int octave)
        {
            if (byOctave.TryGetValue(octave, out double known)) return known;
            double[] lorentzians = Array.ConvertAll(star.Levels, level => Lorentzian(level, Math.ScaleB(1, octave)));
            return byOctave[octave] = Vectors.Dot<double>(strengths, lorentzians);
        }
        return Array.ConvertAll(distances, e =>
        {
            int octave = Math.ILogB(e);
            double hybridisation = double.Lerp(Hybridisation(octave), Hybridisation(octave + 1), Math.Log2(e) - octave);
            return Math.Sqrt(e / (e + hybridisation));
        });
    }

    /// <summary>
    /// For each number of orbitals kept, the energy lost: ∫ dx Tr A(x) δ(x), where δ is what they miss of V† (e + x)⁻¹
    /// V. The impurity's spectrum A is not known yet and is taken at its worst, on resonance.
    /// </summary>
    private double[] Losses(Matrix<T> h, Matrix<T> v)
    {
        double[] losses = new double[h.Rows + 1];
        if (h.Rows == 0) return losses;
        double highest = AboveHighest * Math.Max(distances.Max(), allCouplings.Norm());
        for (double x = highest; x > distances.Min() / BelowLowest; x /= Math.Exp(Step))
        {
            Matrix<T> shifted = h.Copy().AddDiagonal(Scalar.From<T>(x + AboveRounding * star.Bath.Scale));
            if (shifted.Cholesky() is not { } root) continue;
            Matrix<T> gains = root.SolveLower(v), weighted = gains * Response(x);
            for (int i = 0; i < h.Rows; i++)
                losses[i] += Step * x / Math.PI * Vectors.Dot<T>(gains.Row(i), weighted.Row(i)).Re();
        }
        for (int i = h.Rows - 1; i >= 0; i--) losses[i] += losses[i + 1];
        return losses;
    }

    private bool KeepsHybridisation(Matrix<T> h, Matrix<T> v, CompressionBudget budget)
    {
        (double[] levels, Matrix<T> kept) = HermitianEigen.Project(h, v.Block(0, h.Rows, 0, v.Columns));
        double highest = 4 * Math.Max(star.Bath.Scale, budget.LowestFrequency);
        for (double omega = budget.LowestFrequency; omega < highest; omega *= 2)
        {
            Complex z = new(-side * edge, omega);
            Matrix<Complex> lost = Hybridise(distances, couplings, z) - Hybridise(levels, kept, z);
            if ((lost * Response(omega).ToComplex()).Norm() > budget.Hybridisation) return false;
        }
        return true;
    }

    /// <summary>V† (z − ε)⁻¹ V.</summary>
    public static Matrix<Complex> Hybridise(double[] levels, Matrix<T> v, Complex z)
    {
        // Most levels couple to few of the modes.
        Matrix<Complex> sum = new(v.Columns, v.Columns);
        for (int k = 0; k < v.Rows; k++)
        {
            Complex resolvent = 1 / (z - levels[k]);
            Span<T> row = v.Row(k);
            for (int a = 0; a < row.Length; a++)
            {
                if (T.IsZero(row[a])) continue;
                Complex left = row[a].Conj().ToComplex() * resolvent;
                for (int b = 0; b < row.Length; b++)
                    if (!T.IsZero(row[b])) sum[a, b] += left * row[b].ToComplex();
            }
        }
        return sum;
    }

    /// <summary>(x − Im Δ(ix))⁻¹, which bounds the impurity's Green's function at the imaginary frequency x.</summary>
    private Matrix<T> Response(double x) => allCouplings
        .AdjointTimes(allCouplings.ScaleRows(Array.ConvertAll(star.Levels, level => Lorentzian(level, x))))
        .AddDiagonal(Scalar.From<T>(x)).Inverse();

    private double Lorentzian(double level, double x) => x / (x * x + (level - centre) * (level - centre));
}
