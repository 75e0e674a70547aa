using Sgs.LinearAlgebra;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>
/// Finds the poles of an excitation at one tensor. H is diagonalised among the sources, their first images, the
/// correction vectors, and more of those at finer shifts. The result is causal, and its error is of second order in
/// that of the vectors.
/// </summary>
/// <param name="centre">The tensor.</param>
/// <param name="members">The states of the multiplet.</param>
/// <param name="window">The frequencies.</param>
/// <param name="spacing">The distance of the swept shifts in their logarithm, as a share of the usual.</param>
/// <param name="isExact">Whether the tensor is the whole sector.</param>
internal sealed class PoleSearch<T>(Centre<T> centre, Target<T>[] members, Window window, double spacing, bool isExact)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The ratio of neighbouring shifts.</summary>
    private const double FineRatio = 2.5, FineRatioOnRealAxis = 1.5;

    /// <summary>
    /// The powers of H on each source among which the poles are found, and all of them in a tiny tensor.
    /// </summary>
    private const int Powers = 4, PowersOnRealAxis = 30, TinyTensor = 300;

    /// <summary>The vectors are solved for until a step gains less than this share, or so many steps.</summary>
    private const double FineGoal = 1e-7;
    private const int FineSteps = 40;

    /// <param name="excitation">What excites.</param>
    /// <param name="member">Which state.</param>
    /// <param name="corrections">The vectors that were swept for it.</param>
    public Spectrum Find(Excitation<T> excitation, int member, Target<T>[] corrections)
    {
        Target<T>[] sources = CorrectionVectors<T>.Sources(centre, excitation, members, member);
        BlockMatrix<T> layout = sources[0].Amplitudes;
        double energy = members[member].Energy;
        List<T[]> excluded = CorrectionVectors<T>.Excluded(excitation, members);
        RitzSpace<T> span = new(centre, layout, energy) { Excluded = excluded };
        int entries = layout.Blocks.Sum(block => block.Rows * block.Columns);
        int powers = entries <= (window.IsSparing ? PowersOnRealAxis : TinyTensor) ? entries
            : window.OnRealAxis || (isExact && !window.IsSparing) ? PowersOnRealAxis
            : Powers;
        T[][] block = Array.ConvertAll(sources, source => source.Amplitudes.Data);
        for (int power = 0; power < powers && block.Length > 0; power++)
            block = [.. block.Select(span.Add).OfType<T[]>()];
        if (block.Length > 0)
        {
            foreach (Target<T> correction in corrections) span.Add(correction.Amplitudes.Data);
            foreach (T[] vector in FinerVectors(span, sources, energy, excitation.Threshold)) span.Add(vector);
        }
        (double[] energies, Matrix<T> vectors) = span.Diagonalise();
        return new Spectrum(energies, vectors.AdjointTimes(Projections(span, sources)).ToComplex());
    }

    private static Matrix<T> Projections(RitzSpace<T> span, Target<T>[] sources) => Matrix<T>.Beside(
        span.Count, Array.ConvertAll(sources, source =>
            new Matrix<T>(span.Count, 1, span.Project(source.Amplitudes.Data))));

    private T[][] FinerVectors(RitzSpace<T> span, Target<T>[] sources, double energy, double threshold)
    {
        (double[] energies, Matrix<T> vectors) = span.Diagonalise();
        double ratio = Math.Pow(window.OnRealAxis ? FineRatioOnRealAxis : FineRatio, Math.Sqrt(spacing));
        List<T[]> earlier = [];
        List<Shifted<T>> equations = [];
        foreach (Target<T> source in sources)
        {
            T[] unit = [.. source.Amplitudes.Data];
            if (!Davidson.Orthonormalise(unit, earlier)) continue;
            earlier.Add(unit);
            Matrix<T> weights = vectors.AdjointTimes(new Matrix<T>(span.Count, 1, span.Project(unit)));
            foreach (double shift in Window.Geometric(window.Lowest / 2, ratio * window.Highest, ratio))
            {
                double[] factors = Array.ConvertAll(energies, level => 1 / (Math.Abs(level - threshold) + shift));
                equations.Add(new(unit, shift, span.Combine((vectors * weights.ScaleRows(factors)).Data), FineGoal));
            }
        }
        ShiftedSystem<T> system = new(centre, sources[0].Amplitudes, energy + threshold, span.Excluded);
        return system.Solve([.. equations], FineSteps);
    }
}
