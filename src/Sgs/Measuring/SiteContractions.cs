using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Measuring;

/// <summary>
/// Contractions of operators on the model's sites. Each is ⟨o o'⟩ = reference + q (A − A_reference) q', where q and q'
/// are the operators' active parts and A = ⟨[ψ, ψ']⟩ / 2 runs over all active ladder operators.
/// </summary>
internal sealed class SiteContractions<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>Operators expanded at a time, so that no matrix of the bath's length is ever formed.</summary>
    public const int Chunk = 1024;

    private Blur? blur;

    public SiteContractions(ActiveSpace<T> space, bool[][] spectators, WorkerPool pool)
    {
        Space = space;
        Pool = pool;
        Resolution = new(space);
        Spectators = spectators;
        Reference = new Matrix<T>(Size, Size);
        foreach (ActiveBlock<T> block in space.Blocks)
            for (int row = 0; row < block.InSea.Length; row++) PutOccupation(Reference, block, row, block.InSea[row]);
    }

    public ActiveSpace<T> Space { get; }

    public BathResolution<T> Resolution { get; }
    /// <summary>For each block, which of its spectators are filled.</summary>
    public bool[][] Spectators { get; }

    public WorkerPool Pool { get; }

    /// <summary>The number of active ladder operators.</summary>
    public int Size => 2 * Space.Modes;

    /// <summary>A of the reference state.</summary>
    public Matrix<T> Reference { get; }

    /// <summary>Each block has two kinds of operator: those of its rows, and their adjoints.</summary>
    private int Kinds => 2 * Space.Blocks.Length;

    /// <summary>The same, with the active parts of the bath's sites distorted.</summary>
    public SiteContractions<T> Blurred(Blur distortion)
    {
        SiteContractions<T> blurred = (SiteContractions<T>)MemberwiseClone();
        blurred.blur = distortion;
        return blurred;
    }

    /// <summary>A for these densities, written over an earlier result if one is given.</summary>
    public Matrix<T> Active(Matrix<T>[] densities, Matrix<T>? reuse = null)
    {
        Matrix<T> active = reuse ?? new(Size, Size);
        for (int b = 0; b < densities.Length; b++)
        {
            ActiveBlock<T> block = Space.Blocks[b];
            for (int i = 0; i < block.Rows; i++)
                for (int j = 0; j < block.Rows; j++)
                    Put(active, block, i, j, densities[b][i, j] - Scalar.From<T>(i == j ? 0.5 : 0));
            for (int s = 0; s < block.Spectators; s++)
                PutOccupation(active, block, block.Rows + block.RowsPerMode * s, Spectators[b][s]);
        }
        return active;
    }

    /// <summary>Whether the form of the states allows two operators a contraction.</summary>
    public bool Contracts(Ladder left, Ladder right) => Space.Partition.IsAnomalous || ContractsInSea(left, right);

    /// <summary>Expands operators that are all of one kind.</summary>
    /// <param name="ladders">The operators.</param>
    /// <param name="stateError">If given, the error of the state's energy, and the rows get their deviations.</param>
    public Expansion<T> Expand(Ladder[] ladders, double? stateError = null)
    {
        BlockRow first = Space.Partition.Locate(ladders[0]);
        ActiveBlock<T> block = Space.Blocks[first.Block];
        int[] rows = Array.ConvertAll(ladders, ladder => Space.Partition.Locate(ladder).Row);
        Expansion<T> plain =
            new(Array.ConvertAll(Indices.Range(block.InSea.Length), block.LadderOf), block.Expand(rows));
        if ((stateError ?? blur?.StateError) is double error)
            plain = plain with
            {
                Deviations = Resolution.Deviations(first.Block, rows, plain.Rows, error),
                Orbitals = Resolution.OrbitalsOf(first.Block),
            };
        if (blur is not null)
            foreach ((int k, int orbital) in plain.Orbitals.Index())
            {
                // The orbitals of a class get alternating signs, so that what they have in common adds in squares too.
                if (orbital < 0 || orbital % blur.Classes != blur.Class) continue;
                int sign = Scalar.Sign(orbital / blur.Classes);
                for (int i = 0; i < rows.Length; i++) plain.Rows[i, k] += plain.Deviations![i, k].Times(sign);
            }
        return first.Adjoint ? plain.Adjoint() : plain;
    }

    /// <summary>See <see cref="BathResolution{T}.Exposures"/>.</summary>
    public double[] Exposures(Mode[] modes)
    {
        double[] exposures = new double[modes.Length];
        BlockRow[] places = Array.ConvertAll(modes, mode => Space.Partition.Locate(Ladder.Annihilate(mode)));
        for (int b = 0; b < Space.Blocks.Length; b++)
        {
            int[][] chunks = [.. Indices.Where(modes.Length, m => places[m].Block == b).Chunk(Chunk)];
            Pool.For(chunks.Length, (c, _) =>
            {
                double[] own = Resolution.Exposures(b, Array.ConvertAll(chunks[c], m => places[m].Row));
                for (int i = 0; i < own.Length; i++) exposures[chunks[c][i]] = own[i];
            });
        }
        return exposures;
    }

    /// <summary>Expands any operators, as rows over all active ladder operators.</summary>
    public Matrix<T> ExpandFully(Ladder[] ladders)
    {
        Matrix<T> rows = new(ladders.Length, Size);
        for (int kind = 0; kind < Kinds; kind++)
        {
            int[] members = Indices.Where(ladders.Length, i => Kind(ladders[i]) == kind);
            if (members.Length == 0) continue;
            Expansion<T> part = Expand(Array.ConvertAll(members, i => ladders[i]));
            for (int i = 0; i < members.Length; i++)
                for (int k = 0; k < part.Ladders.Length; k++) rows[members[i], part.Ladders[k]] = part.Rows[i, k];
        }
        return rows;
    }

    /// <summary>⟨left right⟩ in the reference state, pair by pair.</summary>
    public T[] InReference(int count, Func<int, Ladder> left, Func<int, Ladder> right)
    {
        Partition partition = Space.Partition;
        bool IsHole(int e) => !Space.Paired && !partition.Locate(left(e)).Adjoint;
        T[] values = new T[count];
        for (int b = 0; b < Space.Blocks.Length; b++)
        {
            bool InBlock(int e) => partition.Locate(left(e)).Block == b && ContractsInSea(left(e), right(e));
            int[] members = Indices.Where(count, InBlock);
            int[] rows = new int[members.Length], columns = new int[members.Length];
            for (int i = 0; i < members.Length; i++)
            {
                int first = partition.Locate(left(members[i]).Adjoint).Row;
                int second = partition.Locate(right(members[i])).Row;
                (rows[i], columns[i]) = IsHole(members[i]) ? (first, second) : (second, first);
            }
            T[] sea = Space.Blocks[b].Sea(rows, columns);
            for (int i = 0; i < members.Length; i++)
            {
                T identity = rows[i] == columns[i] ? T.One : T.Zero;
                values[members[i]] = IsHole(members[i]) ? identity - sea[i] : sea[i];
            }
        }
        return values;
    }

    /// <summary>reference + q (A − A_reference) q' for a given A, pair by pair.</summary>
    public T[] Contract(Matrix<T> active, int count, Func<int, Ladder> left, Func<int, Ladder> right)
    {
        T[] values = InReference(count, left, right);
        Matrix<T> change = active - Reference;
        int[] contracting = Indices.Where(count, e => Contracts(left(e), right(e)));
        foreach (int[] members in
            contracting.GroupBy(e => Kinds * Kind(left(e)) + Kind(right(e)), (_, es) => es.ToArray()))
        {
            Pool.For((members.Length + Chunk - 1) / Chunk, (chunk, _) =>
            {
                int[] some = members[(chunk * Chunk)..Math.Min(members.Length, (chunk + 1) * Chunk)];
                Expansion<T> lefts = Expand(Array.ConvertAll(some, e => left(e)));
                Expansion<T> rights = Expand(Array.ConvertAll(some, e => right(e)));
                T[] parts = lefts.Pair(change, rights);
                for (int i = 0; i < some.Length; i++) values[some[i]] += parts[i];
            });
        }
        return values;
    }

    /// <summary>Operators of one kind share their columns.</summary>
    public int Kind(Ladder ladder)
    {
        BlockRow at = Space.Partition.Locate(ladder);
        return 2 * at.Block + (at.Adjoint ? 1 : 0);
    }

    private bool ContractsInSea(Ladder left, Ladder right) => Space.Paired || Kind(left) == Kind(right.Adjoint);

    private static void PutOccupation(Matrix<T> active, ActiveBlock<T> block, int row, bool filled) =>
        Put(active, block, row, row, Scalar.From<T>(filled ? 0.5 : -0.5));

    private static void Put(Matrix<T> active, ActiveBlock<T> block, int row, int column, T density)
    {
        Ladder creator = block.LadderOf(column).Adjoint;
        Ladder annihilator = block.LadderOf(row);
        active[annihilator, creator] = -density;
        active[creator, annihilator] = density;
    }
}
