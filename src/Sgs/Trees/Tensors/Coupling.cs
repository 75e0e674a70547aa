using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>L R, for an operator on the rows of a tensor and one on its columns. Null is the identity.</summary>
/// <param name="Rows">L.</param>
/// <param name="Columns">The transpose of R.</param>
/// <param name="ColumnFlux">The charge of R.</param>
internal sealed record Coupling<T>(RowOperator<T>? Rows, BlockMatrix<T>? Columns, Charge ColumnFlux = default)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The most vectors of columns in a task, whose panels then stay in a core's own cache.</summary>
    private const int VectorsPerTask = 6;

    /// <summary>
    /// y += Σ L R x. A task is a few columns of y, and adds its terms in order, so the result does not depend on the
    /// threads.
    /// </summary>
    public static void Apply(Coupling<T>[] terms, Space rows, BlockMatrix<T> x, BlockMatrix<T> y, WorkerPool pool)
    {
        Strip[] tasks = Tasks(y);
        pool.For(tasks.Length, (task, _) =>
        {
            (int sector, int first, int count) = tasks[task];
            Panel<T> result = y.Blocks[sector].ColumnRange(first, count);
            Panel<T> sum = Scratch<T>.Panel(ScratchUse.Output, result.Rows, count);
            result.CopyTo(sum);
            foreach (Coupling<T> term in terms) term.Add(rows, x, tasks[task], sum);
            sum.CopyTo(result);
        });
    }

    /// <summary>The largest first.</summary>
    private static Strip[] Tasks(BlockMatrix<T> y)
    {
        List<Strip> tasks = [];
        for (int sector = 0; sector < y.Blocks.Length; sector++)
        {
            if (!y.Has(sector)) continue;
            int columns = y.Blocks[sector].Columns;
            int most = VectorsPerTask * Panel<T>.Lanes;
            int pieces = (columns + most - 1) / most;
            int width = Panel<T>.Padded((columns + pieces - 1) / pieces);
            for (int first = 0; first < columns; first += width)
                tasks.Add(new(sector, first, Math.Min(width, columns - first)));
        }
        Strip[] sorted = [.. tasks];
        Array.Sort(Array.ConvertAll(sorted, task => -y.Blocks[task.Sector].Rows * task.Count), sorted);
        return sorted;
    }

    private void Add(Space rows, BlockMatrix<T> x, Strip task, Panel<T> sum)
    {
        int source = Columns is null ? task.Sector : Columns.RowSectors[task.Sector];
        if (source == Space.None || !x.Has(source)) return;
        Panel<T> block = x.Blocks[source];
        int sign = ColumnFlux.Exchange(rows.Charges[x.RowSectors[source]]);
        if (Rows is null)
        {
            PanelProduct.Add(sum, sign, block, Columns!.Blocks[task.Sector].ColumnRange(task.First, task.Count));
            return;
        }
        Panel<T> half = Scratch<T>.Panel(ScratchUse.Input, block.Rows, task.Count);
        if (Columns is null) block.ColumnRange(task.First, task.Count).CopyTo(half);
        else PanelProduct.Add(half, 1, block, Columns.Blocks[task.Sector].ColumnRange(task.First, task.Count), true);
        Rows.Add(x.RowSectors[source], sign, half, sum);
    }

    private readonly record struct Strip(int Sector, int First, int Count);
}
