using System.Runtime.CompilerServices;
using Sgs.Parallel;

namespace Sgs.LinearAlgebra;

/// <summary>
/// A quadrature's sign(h − μ) of a chain: its diagonal, and the entry on each link over the link's own. With Σ from the
/// sites on each side, G_kk = 1 / (h_kk − z − Σ_left − Σ_right), and G_k,k+1 = −h_k,k+1 G_kk / (h − z − Σ_right)_k+1.
/// The frequencies run along the vector lanes. Both Σ are kept only at the ends of stretches, which then are done
/// apart.
/// </summary>
internal sealed class ChainSign(double[] levels, double[] squares, double mu, SignQuadrature sign, WorkerPool pool)
    : ILaneUser<(double[] OnSites, double[] OnLinks)>
{
    /// <summary>What is stored for so many sites stays in a core's own cache.</summary>
    private const int Stretch = 256;

    public (double[] OnSites, double[] OnLinks) Run<TLanes, T>()
        where TLanes : unmanaged, ILanes<TLanes, T> where T : unmanaged, INumberBase<T> =>
        new Lanes<TLanes, T>(levels, squares, mu, sign).Sum(pool);

    private sealed class Lanes<TLanes, T>(double[] levels, double[] squares, double mu, SignQuadrature sign)
        where TLanes : unmanaged, ILanes<TLanes, T> where T : unmanaged, INumberBase<T>
    {
        private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

        private readonly TLanes[] frequencies = Packed(sign.Frequencies, 1), weights = Packed(sign.Weights, 0);
        private readonly double[] onSites = new double[levels.Length], onLinks = new double[levels.Length];

        public (double[], double[]) Sum(WorkerPool pool)
        {
            int stretches = (levels.Length + Stretch - 1) / Stretch;
            Pair[][][] ends = pool.Map(2, side => Ends(stretches, fromRight: side == 1));
            Pair[][] scratch = [.. Indices.Range(pool.Size).Select(_ => new Pair[Stretch * frequencies.Length])];
            pool.For(stretches, (s, member) => Fill(s, ends[0][s], ends[1][s], scratch[member]));
            return (onSites, onLinks);
        }

        private static TLanes[] Packed(double[] values, double padding) => [.. values.Chunk(TLanes.Count).Select(some =>
        {
            TLanes lanes = Of(padding);
            for (int lane = 0; lane < some.Length; lane++) TLanes.Set(ref lanes, lane, Scalar.From<T>(some[lane]));
            return lanes;
        })];

        [MethodImpl(Inline)]
        private static TLanes Of(double value) => TLanes.Broadcast(Scalar.From<T>(value));

        /// <summary>1 / (level − iω − square · g).</summary>
        [MethodImpl(Inline)]
        private static Pair Next(TLanes level, TLanes omega, TLanes square, Pair g) =>
            Inverse(level - square * g.Re, TLanes.MultiplyAdd(square, g.Im, omega));

        /// <summary>1 / (x − iy).</summary>
        [MethodImpl(Inline)]
        private static Pair Inverse(TLanes x, TLanes y)
        {
            TLanes inverse = TLanes.Reciprocal(TLanes.MultiplyAdd(x, x, y * y));
            return new(x * inverse, y * inverse);
        }

        /// <summary>
        /// For each stretch, the Green's function of the chain on one side of it, at the site next to it.
        /// </summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private Pair[][] Ends(int stretches, bool fromRight)
        {
            (Pair[][] ends, Pair[] g) = (new Pair[stretches][], new Pair[frequencies.Length]);
            for (int step = 0; step < levels.Length; step++)
            {
                int k = fromRight ? levels.Length - 1 - step : step;
                if (ends[k / Stretch] is null) RunControl.Poll();
                ends[k / Stretch] ??= [.. g];
                (TLanes level, TLanes square) = (Of(levels[k] - mu), Of(fromRight ? squares[k] : LeftOf(k)));
                for (int f = 0; f < g.Length; f++) g[f] = Next(level, frequencies[f], square, g[f]);
            }
            return ends;
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private void Fill(int stretch, Pair[] left, Pair[] right, Pair[] lefts)
        {
            (int first, int groups) = (stretch * Stretch, frequencies.Length);
            int end = Math.Min(first + Stretch, levels.Length);
            for (int k = first, at = 0; k < end; k++)
            {
                (TLanes level, TLanes square) = (Of(levels[k] - mu), Of(LeftOf(k)));
                for (int f = 0; f < groups; f++) left[f] = Next(level, frequencies[f], square, lefts[at++] = left[f]);
            }
            for (int k = end - 1; k >= first; k--)
            {
                (TLanes level, TLanes toLeft, TLanes toRight) = (Of(levels[k] - mu), Of(LeftOf(k)), Of(squares[k]));
                (TLanes onSite, TLanes onLink) = (default, default);
                for (int f = 0; f < groups; f++)
                {
                    (Pair before, Pair after) = (lefts[(k - first) * groups + f], right[f]);
                    (TLanes x, TLanes y) =
                        (level - toRight * after.Re, TLanes.MultiplyAdd(toRight, after.Im, frequencies[f]));
                    Pair whole = Inverse(x - toLeft * before.Re, TLanes.MultiplyAdd(toLeft, before.Im, y));
                    onSite = TLanes.MultiplyAdd(weights[f], whole.Re, onSite);
                    onLink = TLanes.MultiplyAdd(weights[f], whole.Im * after.Im - whole.Re * after.Re, onLink);
                    right[f] = Inverse(x, y);
                }
                (onSites[k], onLinks[k]) = (TLanes.Sum(onSite).Re(), TLanes.Sum(onLink).Re());
            }
        }

        [MethodImpl(Inline)]
        private double LeftOf(int site) => site > 0 ? squares[site - 1] : 0;

        private readonly record struct Pair(TLanes Re, TLanes Im);
    }
}
