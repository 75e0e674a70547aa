using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>
/// One pair to a vector lane. The kets, with all their images, are packed into batches of lanes; a <em>tile</em> is one
/// batch against one bra, whose coordinates are broadcast. Only kets up to the bra are visited, and each pair serves
/// both of its states. This part lays out the work; the other two hold the two passes.
/// </summary>
internal sealed partial class LanePairKernel<TLanes, T> : PairKernel<T>
    where TLanes : unmanaged, ILanes<TLanes, T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// Bras in one task of the gradient. It is fixed, so that partial sums are the same however the tasks are shared
    /// out.
    /// </summary>
    private const int BrasPerTask = 16;

    /// <summary>Below the first amplification too many pairs are treated apart, and above the second too few.</summary>
    private const double LeastAmplification = 2e4, MostAmplification = 2e5;

    private readonly WorkerPool pool;
    private readonly IProcesses? processes;
    private readonly Worker[] workers;
    private readonly AlignedBuffer packedKets = new(), tileData = new();
    private readonly Action<int, int> pack, multiplyOut, differentiate, complete;
    private readonly List<Tile> tiles = [];
    private readonly List<GradientTask> tasks = [];

    private Ansatz<T> ansatz = null!;
    private ActiveHamiltonian<T> hamiltonian = null!;
    private Shape[] shapes = [];
    private Bra<T>[][] bras = [];
    private Ket[] kets = [];
    private int[] packHomes = [], tileHomes = [], taskHomes = [];
    private uint[] singular = [];
    private T[] coordinates = [], shared = [];
    private double[] stateNorms = [], roundings = [];
    private double ridge;
    private Conditioning conditioning;
    private int images, batches, batchSize, tileSize;

    public LanePairKernel(WorkerPool pool, IProcesses? processes)
    {
        (this.pool, this.processes) = (pool, processes);
        workers = Array.ConvertAll(Indices.Range(pool.Size), _ => new Worker());
        pack = Pack;
        multiplyOut = MultiplyOut;
        differentiate = Differentiate;
        complete = Complete;
    }

    public override void Bind(Ansatz<T> ansatz, double ridge)
    {
        this.ansatz = ansatz;
        hamiltonian = ansatz.Hamiltonian;
        this.ridge = ridge;
        images = ansatz.Projector.Size;
        int rank = ansatz.Rank;

        // Errors below the ridge cannot be exploited.
        double harmless = Conditioning.PerRoundingError * ridge / hamiltonian.Space.Scale;
        double amplification = Math.Clamp(harmless, LeastAmplification, MostAmplification);
        conditioning = new(Math.Max(1, hamiltonian.Interaction.Weight / 2), amplification);
        shapes = new Shape[ansatz.Blocks];
        batchSize = 0;
        tileSize = TileHeader;
        for (int b = 0; b < shapes.Length; b++)
        {
            int filled = ansatz.Charts[0][b].Pivots.Length;
            Shape shape = shapes[b] = new Shape(hamiltonian.Space.Blocks[b], filled, batchSize, tileSize);
            batchSize += shape.Rows * filled;
            tileSize = shape.FockInTile + shape.Impurity * shape.Impurity;
        }
        Bra<T>[] BraOf(Chart[] charts) =>
            [.. charts.Zip(shapes, (chart, shape) => new Bra<T>(chart, shape.OneBody, shape.Impurity))];
        bras = Array.ConvertAll(ansatz.Charts, BraOf);
        kets = new Ket[rank * images];
        stateNorms = new double[rank];
        pool.For(rank, (a, _) =>
        {
            stateNorms[a] = ansatz.State(ansatz.Start, a).NormSquared;
            (Placement[] Blocks, double Weight)[] all = ansatz.Projector.Images(ansatz.Charts[a], hamiltonian.Space);
            for (int g = 0; g < images; g++)
                kets[a * images + g] = new Ket(a, all[g].Blocks, all[g].Weight, hamiltonian.Space);
        });
        batches = (kets.Length + TLanes.Count - 1) / TLanes.Count;
        ShareOut();

        packedKets.Reserve<TLanes>((long)batches * batchSize);
        packedKets.Slice<TLanes>(0, batches * batchSize).Clear();
        tileData.Reserve<TLanes>((long)tiles.Count * tileSize);
        singular = new uint[tiles.Count];
        roundings = new double[rank];
        shared = new T[2 * rank * rank + rank];
        foreach (Worker worker in workers) worker.Fit(shapes, hamiltonian.Interaction.Program.Nodes, SumsLength);
    }

    /// <summary>
    /// All the images of a state meet a bra in the same process, so that each matrix element is summed in one place.
    /// </summary>
    private void ShareOut()
    {
        tiles.Clear();
        tasks.Clear();
        int dealt = -1, tasksPerColumn = 0;
        for (int batch = 0; batch < batches; batch++)
        {
            int first = KetAt(batch, 0).State;
            if (batch * TLanes.Count % images != 0) dealt -= tasksPerColumn;
            tasksPerColumn = (ansatz.Rank - first + BrasPerTask - 1) / BrasPerTask;
            for (int part = 0; part < tasksPerColumn; part++)
            {
                int count = processes?.Count ?? 1, turn = ++dealt % (2 * count);
                if (Math.Min(turn, 2 * count - 1 - turn) != (processes?.Index ?? 0)) continue;
                int from = first + (ansatz.Rank - first) * part / tasksPerColumn;
                int to = first + (ansatz.Rank - first) * (part + 1) / tasksPerColumn;
                for (int b = 0; b < shapes.Length; b++) tasks.Add(new GradientTask(tiles.Count, to - from, b));
                for (int a = from; a < to; a++) tiles.Add(new Tile(batch, a));
            }
        }
        tasks.Sort((x, y) => y.Tiles != x.Tiles ? y.Tiles - x.Tiles : x.FirstTile - y.FirstTile);

        // A batch stays with one thread through both passes, so that what it stored is still in that core's cache.
        int[] homes = new int[batches];
        int[] loads = new int[pool.Size];
        foreach (Tile tile in tiles) homes[tile.Batch]++;
        for (int batch = 0; batch < batches; batch++)
        {
            int idlest = Array.IndexOf(loads, loads.Min());
            loads[idlest] += homes[batch] + 1;
            homes[batch] = idlest;
        }
        int PackHome(int item) => item / shapes.Length < batches ? homes[item / shapes.Length] : item % pool.Size;
        packHomes = Array.ConvertAll(Indices.Range((batches + ansatz.Rank) * shapes.Length), PackHome);
        tileHomes = [.. tiles.Select(tile => homes[tile.Batch])];
        taskHomes = [.. tasks.Select(task => homes[tiles[task.FirstTile].Batch])];
    }

    /// <summary>Lanes past the last ket repeat it.</summary>
    private Ket KetAt(int batch, int lane) => kets[Math.Min(batch * TLanes.Count + lane, kets.Length - 1)];

    /// <summary>The lanes of a tile that count: those of the states up to its bra.</summary>
    private int LiveLanes(Tile tile) => Math.Min(TLanes.Count, (tile.Bra + 1) * images - tile.Batch * TLanes.Count);

    /// <summary>Φ of a batch, a row for each row of the block.</summary>
    private Span<TLanes> Packed(int batch, Shape shape) =>
        packedKets.Slice<TLanes>(batch * batchSize + shape.InBatch, shape.Rows * shape.Filled);

    /// <summary>
    /// A tile keeps its weighted overlaps and its energies. For each block it keeps S⁻¹, the dual W = Φ_ket S⁻¹ on the
    /// bra's other rows and on the impurity's, and the impurity's Fock matrix.
    /// </summary>
    private Span<TLanes> Stored(int tile) => tileData.Slice<TLanes>(tile * tileSize, tileSize);

    private const int Overlaps = 0, Energies = 1, TileHeader = 2;

    private sealed record Tile(int Batch, int Bra);

    private sealed record GradientTask(int FirstTile, int Tiles, int Block);

    /// <summary>The sizes of a block, and tables of row offsets for the products.</summary>
    private sealed class Shape
    {
        public Shape(Baths.ActiveBlock<T> block, int filled, int inBatch, int inTile)
        {
            Rows = block.Rows;
            Filled = filled;
            Impurity = block.ImpurityRows;
            InBatch = inBatch;
            InTile = inTile;
            OneBody = SparseMatrix<T>.From(1.0 / block.RowsPerMode * block.Hamiltonian);
            int[] Table(int step) => Array.ConvertAll(Indices.Range(2 * Rows), i => i * step);
            Units = Table(1);
            Narrow = Table(Filled);
            Wide = Table(2 * Filled);
            Small = Table(Impurity);
            Zeros = Table(0);
        }

        public int Rows { get; }
        public int Filled { get; }
        public int Empty => Rows - Filled;
        public int Impurity { get; }
        public int InBatch { get; }
        public int InTile { get; }
        public int DualInTile => InTile + Filled * Filled;
        public int FockInTile => DualInTile + (Empty + Impurity) * Filled;
        public SparseMatrix<T> OneBody { get; }
        public int[] Units { get; }
        public int[] Narrow { get; }
        public int[] Wide { get; }
        public int[] Small { get; }
        public int[] Zeros { get; }
    }

    /// <summary>An image of a state, with its columns sorted into <see cref="Chart.Slots"/>.</summary>
    private sealed class Ket
    {
        public Ket(int state, Placement[] blocks, double weight, Baths.ActiveSpace<T> space)
        {
            State = state;
            Blocks = blocks;
            Weight = weight;
            SortedWeight = weight;
            Slots = [.. blocks.Select((block, b) => Chart.Slots(block.Chart.Pivots, space.Blocks[b]))];
            foreach (int[] slots in Slots) SortedWeight *= Indices.PermutationSign(slots);
        }

        public int State { get; }
        public Placement[] Blocks { get; }
        public int[][] Slots { get; }
        public double Weight { get; }
        public double SortedWeight { get; }
    }

    /// <summary>A thread's own memory.</summary>
    private sealed class Worker
    {
        public AlignedBuffer Lanes { get; } = new();
        public T[] Scalars { get; private set; } = [];

        /// <summary>See <see cref="SumsLength"/>.</summary>
        public T[] Sums { get; private set; } = [];

        public void Fit(Shape[] shapes, int nodes, int length)
        {
            int rows = shapes.Max(shape => shape.Rows);
            int filled = shapes.Max(shape => shape.Filled);
            Lanes.Reserve<TLanes>(2 * nodes + 4 * filled * filled + 3 * rows * filled + filled);
            if (Scalars.Length < Bra<T>.Scratch(rows, filled)) Scalars = new T[Bra<T>.Scratch(rows, filled)];
            if (Sums.Length != length) Sums = new T[length];
        }
    }
}
