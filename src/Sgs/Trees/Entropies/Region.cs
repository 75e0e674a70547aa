using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>
/// A few modes that stand for one side of a cut, as far as some orbitals can tell. Each is partly those orbitals,
/// partly a filled core and partly an empty one, such that they leave the same U = X + iY as the true region and its
/// core do. For a core of density C in the region and D = 1 / |1 + α C|², Y = Q† D Q and (X + Y − 1) / 2 = Q† C D Q,
/// and the eigenvalues of the second against the first are the cores of the few modes.
/// </summary>
internal sealed class Region<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>A mode of the core that weighs less than this share of the least weight is left out.</summary>
    private const double CoreShare = 1e-3;

    private readonly Matrix<T> density;
    private readonly double least;

    /// <param name="x">X on the orbitals.</param>
    /// <param name="y">Y.</param>
    /// <param name="orbitals">What is known of the orbitals.</param>
    /// <param name="room">The most modes of the core.</param>
    /// <param name="least">A mode that is this nearly filled or empty is entangled with nothing.</param>
    public Region(Matrix<T> x, Matrix<T> y, Orbitals<T> orbitals, int room, double least)
    {
        this.least = least;
        (double[] weights, Matrix<T> directions) = HermitianEigen.Decompose(y);
        int[] reached = Indices.Where(weights.Length, k => weights[k] > least);
        Matrix<T> Scaled(double power) =>
            directions.PickColumns(reached).Adjoint().ScaleRows([.. reached.Select(k => Math.Pow(weights[k], power))]);
        Matrix<T> ofCore = 0.5 * (x + y).AddDiagonal(-T.One);
        (double[] cores, Matrix<T> parts) =
            HermitianEigen.Project(Scaled(-0.5) * ofCore * Scaled(-0.5).Adjoint(), Scaled(0.5));
        cores = Array.ConvertAll(cores, core => Math.Clamp(core, 0, 1));
        double[] purities = Array.ConvertAll(cores, core => core * core + (1 - core) * (1 - core));
        EntropyOfCore = -purities.Sum(Math.Log);
        parts = parts.ScaleRows(Array.ConvertAll(purities, Math.Sqrt));

        Matrix<T> moving = parts.PickColumns(orbitals.Moving), filled = parts.PickColumns(orbitals.Filled);
        filled = filled * filled.Adjoint() + Matrix<T>.Identity(cores.Length).ScaleRows(cores);
        (double[] occupations, Matrix<T> natural) =
            HermitianEigen.Decompose(filled + moving * orbitals.Density * moving.Adjoint());
        int[] entangled = [.. Indices.Range(cores.Length).OrderByDescending(k => Fluctuation(occupations[k]))];
        int live = Math.Min(occupations.Count(occupation => Fluctuation(occupation) > least), room / 2);
        Neglected = entangled[live..].Sum(k => Math.Abs(Fluctuation(occupations[k])));
        natural = natural.PickColumns(entangled[..live]);

        moving = natural.AdjointTimes(moving);
        filled = natural.AdjointTimes(filled * natural);
        Matrix<T> empty = Matrix<T>.Identity(live) - moving * moving.Adjoint() - filled;
        Matrix<T> RootOf(Matrix<T> core) => core.LowRankRoot(CoreShare * least).Adjoint();
        filled = RootOf(filled);
        Modes = Matrix<T>.Beside(live, moving, filled, RootOf(empty));
        FilledCore = Indices.Range(filled.Columns, moving.Columns);
        density = new(Modes.Columns, Modes.Columns);
        density.Put(0, 0, orbitals.Density);
        foreach (int mode in FilledCore) density[mode, mode] = T.One;
    }

    /// <summary>
    /// The entangled modes, the most entangled first, as rows over the moving orbitals and then the core's modes.
    /// </summary>
    public Matrix<T> Modes { get; }

    public int[] FilledCore { get; }

    /// <summary>What the core of these modes has by itself, which is no part of U's expectation value.</summary>
    public double EntropyOfCore { get; }

    /// <summary>The probability that a mode which was left out is not as it mostly is.</summary>
    public double Neglected { get; }

    /// <summary>
    /// For each mode the turns that make it one orbital, and which. It is gathered among the filled orbitals and among
    /// the empty ones, from those that vary least upwards, so that no excitation spreads over orbitals that had none.
    /// </summary>
    public IEnumerable<(List<Givens<T>> Turns, int Orbital)> Extraction()
    {
        (Matrix<T> modes, Matrix<T> turned) = (Modes.Copy(), density.Copy());
        List<int> left = [.. Indices.Range(modes.Columns)];
        double Occupation(int orbital) => turned[orbital, orbital].Re();
        for (int m = 0; m < modes.Rows; m++)
        {
            List<Givens<T>> turns = [];
            int Gather(int p, int q)
            {
                // The smaller part is moved, since an exchange would double every determinant on its way.
                if (modes[m, p].AbsSquared() < modes[m, q].AbsSquared()) (p, q) = (q, p);
                turns.Add(Givens<T>.Gathering(p, q, modes[m, p], modes[m, q]));
                turns[^1].MixColumns(modes);
                turns[^1].Turn(turned);
                return p;
            }
            int[][] sides = [.. left.Where(orbital => modes[m, orbital].AbsSquared() > CoreShare * least)
                .OrderBy(orbital => Fluctuation(Occupation(orbital)))
                .GroupBy(orbital => Occupation(orbital) > 0.5, (_, side) => side.ToArray())];
            int gathered = sides.Select(side => side.Aggregate(Gather)).Aggregate(Gather);
            left.Remove(gathered);
            yield return (turns, gathered);
        }
    }

    private static double Fluctuation(double occupation) => Math.Min(occupation, 1 - occupation);
}

/// <summary>Orbitals, of which most are filled or empty in every determinant that counts.</summary>
/// <param name="Moving">The others.</param>
/// <param name="Filled">Those that are always filled.</param>
/// <param name="Density">The one-body density matrix of the moving ones.</param>
internal sealed record Orbitals<T>(int[] Moving, int[] Filled, Matrix<T> Density) where T : unmanaged, INumberBase<T>;
