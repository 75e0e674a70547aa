using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>Tensors of one charge, each as its entries in one layout of blocks.</summary>
internal readonly record struct Batch<T>(BlockMatrix<T> Layout, T[][] Entries) where T : unmanaged, INumberBase<T>
{
    public Batch(BlockMatrix<T> one) : this(one, [one.Data]) { }

    public Panel<T> Block(int tensor, int sector) => Layout.Blocks[sector] with { Data = Entries[tensor] };
}

/// <summary>L R, for an operator on the rows of a tensor and one on its columns. Null is the identity.</summary>
/// <param name="Rows">L.</param>
/// <param name="Columns">The transpose of R.</param>
/// <param name="ColumnFlux">The charge of R.</param>
internal sealed record Coupling<T>(RowOperator<T>? Rows, BlockMatrix<T>? Columns, Charge ColumnFlux = default)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// The most vectors of columns of one tensor in a task, and of all, whose panels then stay in a core's own cache.
    /// </summary>
    private const int VectorsPerTensor = 6, VectorsPerTask = 12;

    public static void Apply(Coupling<T>[] terms, Space rows, BlockMatrix<T> x, BlockMatrix<T> y, WorkerPool pool) =>
        Apply(terms, rows, new Batch<T>(x), new Batch<T>(y), pool);

    /// <summary>
    /// y += Σ L R x. A task is a few columns of y, and adds its terms in order, so the result does not depend on the
    /// threads. Narrow sectors of several tensors lie side by side in it, which makes the small products of L wider.
    /// </summary>
    public static void Apply(Coupling<T>[] terms, Space rows, Batch<T> x, Batch<T> y, WorkerPool pool)
    {
        Strip[] tasks = Tasks(y);
        pool.For(tasks.Length, (index, _) =>
        {
            Strip task = tasks[index];
            Panel<T> Result(int t) => y.Block(task.FirstTensor + t, task.Sector).ColumnRange(task.First, task.Count);
            Panel<T> sum = Scratch<T>.Panel(ScratchUse.Output, Result(0).Rows, task.Width);
            task.ClearRest(sum);
            for (int t = 0; t < task.Tensors; t++) Result(t).CopyTo(task.Slot(sum, t));
            foreach (Coupling<T> term in terms) term.Add(rows, x, task, sum);
            for (int t = 0; t < task.Tensors; t++)
            {
                task.Slot(sum, t).CopyTo(Result(t));
                if (t + 1 < task.Tensors) Result(t).ClearPadding();
            }
        });
    }

    /// <summary>The largest first.</summary>
    private static Strip[] Tasks(Batch<T> y)
    {
        static int Even(int all, int most) => (all + (all + most - 1) / most - 1) / ((all + most - 1) / most);
        List<Strip> tasks = [];
        Panel<T>[] blocks = y.Layout.Blocks;
        for (int sector = 0; sector < blocks.Length; sector++)
        {
            if (!y.Layout.Has(sector)) continue;
            int columns = blocks[sector].Columns, all = y.Entries.Length;
            int width = Strip.Whole(Even(columns, VectorsPerTensor * Panel<T>.Lanes));
            for (int first = 0; first < columns; first += width)
            {
                int count = Math.Min(width, columns - first);
                int tensors = Even(all, VectorsPerTask * Panel<T>.Lanes / count);
                for (int t = 0; t < all; t += tensors)
                    tasks.Add(new(sector, first, count, t, Math.Min(tensors, all - t)));
            }
        }
        Strip[] sorted = [.. tasks];
        Array.Sort(Array.ConvertAll(sorted, task => -blocks[task.Sector].Rows * task.Width), sorted);
        return sorted;
    }

    private void Add(Space rows, Batch<T> x, Strip task, Panel<T> sum)
    {
        int source = Columns is null ? task.Sector : Columns.RowSectors[task.Sector];
        if (source == Space.None || !x.Layout.Has(source)) return;
        int sector = x.Layout.RowSectors[source], sign = ColumnFlux.Exchange(rows.Charges[sector]);
        Panel<T> right = Columns?.Blocks[task.Sector].ColumnRange(task.First, task.Count) ?? default;
        if (Rows is null)
        {
            for (int t = 0; t < task.Tensors; t++)
                PanelProduct.Add(task.Slot(sum, t), sign, x.Block(task.FirstTensor + t, source), right);
            return;
        }
        Panel<T> half = Scratch<T>.Panel(ScratchUse.Input, rows.Sizes[sector], task.Width);
        task.ClearRest(half);
        for (int t = 0; t < task.Tensors; t++)
        {
            Panel<T> block = x.Block(task.FirstTensor + t, source);
            if (Columns is null) block.ColumnRange(task.First, task.Count).CopyTo(task.Slot(half, t));
            else PanelProduct.Add(task.Slot(half, t), 1, block, right, overwrite: true);
        }
        Rows.Add(sector, sign, half, sum);
    }

    /// <summary>
    /// Some columns of some tensors. Each tensor's slot begins where the columns of the one before end. So it covers
    /// the zeros with which that one is padded, and the slots are filled in order.
    /// </summary>
    private readonly record struct Strip(int Sector, int First, int Count, int FirstTensor, int Tensors)
    {
        public int Width => Used <= Panel<T>.Lanes ? Panel<T>.Lanes : Whole(Used);

        private int Used => (Tensors - 1) * Count + Panel<T>.Padded(Count);

        /// <summary>Rounds up to the widest vectors that there are.</summary>
        public static int Whole(int columns) =>
            VectorWidth.Best > 256 ? 2 * Panel<T>.Padded((columns + 1) / 2) : Panel<T>.Padded(columns);

        public Panel<T> Slot(Panel<T> all, int tensor) => all.ColumnRange(tensor * Count, Count);

        /// <summary>What was left there might be so small that it slows the products down.</summary>
        public void ClearRest(Panel<T> all)
        {
            for (int j = Used; j < all.Pitch; j++)
                for (int i = 0; i < all.Rows; i++) all[i, j] = T.Zero;
        }
    }
}
