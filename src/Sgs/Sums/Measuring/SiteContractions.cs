using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>The active parts of some of the model's ladder operators: a row each, over the active ladder operators in <paramref name="Columns"/>.</summary>
internal sealed record Expansion<T>(int[] Columns, Matrix<T> Rows) where T : unmanaged, INumberBase<T>
{
    public Expansion<T> Adjoint() => new(Array.ConvertAll(Columns, Ladder.Adjoint), Scalar.IsReal<T>() ? Rows : Rows.Conjugate());

    /// <summary>Row by row, this · matrix · right.</summary>
    public T[] Pair(Matrix<T> matrix, Expansion<T> right)
    {
        Matrix<T> part = matrix.Pick(Columns, right.Columns);
        T[] values = new T[Rows.Rows];
        if (part.LargestEntry() == 0) return values;
        Matrix<T> left = Rows * part;
        for (int i = 0; i < values.Length; i++) values[i] = Vectors.PlainDot<T>(left.Row(i), right.Rows.Row(i));
        return values;
    }
}

/// <summary>
/// Contractions of operators on the model's sites. Each is ⟨o o'⟩ = reference + q (A − A_reference) q', where q and q' are the operators'
/// active parts and A = ⟨[ψ, ψ']⟩ / 2 runs over all active ladder operators.
/// </summary>
internal sealed class SiteContractions<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>Operators expanded at a time, so that no matrix of the bath's length is ever formed.</summary>
    public const int Chunk = 1024;

    private readonly Superposition<T> state;
    private readonly ActiveSpace<T> space;
    private readonly Lazy<Matrix<T>> mean;

    public SiteContractions(Superposition<T> state, WorkerPool pool)
    {
        (this.state, space, Pool, Symmetries) = (state, state.Space, pool, state.Projector.Elements(state.Space.Modes));
        Reference = new Matrix<T>(Size, Size);
        foreach (ActiveBlock<T> block in space.Blocks)
            for (int row = 0; row < block.InSea.Length; row++) Put(Reference, block, row, row, Scalar.From<T>(block.InSea[row] ? 0.5 : -0.5));
        mean = new(() =>
        {
            Matrix<T>[][] parts = state.Visit(pool, new Conditioning(1), true, () => Array.ConvertAll(space.Blocks, block => new Matrix<T>(block.Rows, block.Rows)),
                (sums, transition) => Array.ForEach(Indices.Range(sums.Length), b => sums[b].Add(transition.Weight, transition.Densities[b])));
            Matrix<T>[] densities = Array.ConvertAll(Indices.Range(space.Blocks.Length), b => parts.Select(part => part[b]).Aggregate((x, y) => x + y));
            Matrix<T> oneSided = Active(Array.ConvertAll(densities, density => 0.5 * (density + density.Adjoint()))), average = new(Size, Size);
            foreach (Symmetry symmetry in Symmetries) average.Add(Scalar.From<T>(1.0 / Symmetries.Count), Transform(oneSided, symmetry));
            return average;
        });
    }

    public Superposition<T> State => state;
    public WorkerPool Pool { get; }

    /// <summary>The projector's group. An operator that does not commute with it is averaged over it, since only kets are projected.</summary>
    public List<Symmetry> Symmetries { get; }

    /// <summary>The number of active ladder operators.</summary>
    public int Size => 2 * space.Modes;

    /// <summary>A of the reference state.</summary>
    public Matrix<T> Reference { get; }

    /// <summary>A of the state.</summary>
    public Matrix<T> Mean => mean.Value;

    /// <summary>A matrix over active ladder operators, for the operators' images under a symmetry.</summary>
    public static Matrix<T> Transform(Matrix<T> matrix, Symmetry symmetry) =>
        Matrix<T>.Of(matrix.Rows, matrix.Columns, (k, l) => matrix[symmetry.Targets[k], symmetry.Targets[l]].Times(symmetry.Signs[k] * symmetry.Signs[l]));

    /// <summary>Rows over active ladder operators, for the operators' images under a symmetry.</summary>
    public static Matrix<T> TransformRows(Matrix<T> rows, Symmetry symmetry)
    {
        Matrix<T> image = new(rows.Rows, rows.Columns);
        for (int i = 0; i < rows.Rows; i++)
            for (int k = 0; k < rows.Columns; k++) image[i, symmetry.Targets[k]] = rows[i, k].Times(symmetry.Signs[k]);
        return image;
    }

    /// <summary>A for these densities, written over an earlier result if one is given.</summary>
    public Matrix<T> Active(Matrix<T>[] densities, Matrix<T>? reuse = null)
    {
        Matrix<T> active = reuse ?? new(Size, Size);
        for (int b = 0; b < densities.Length; b++)
        {
            ActiveBlock<T> block = space.Blocks[b];
            for (int i = 0; i < block.Rows; i++)
                for (int j = 0; j < block.Rows; j++) Put(active, block, i, j, densities[b][i, j] - Scalar.From<T>(i == j ? 0.5 : 0));
            for (int s = 0; s < block.Spectators; s++)
                Put(active, block, block.Rows + block.RowsPerMode * s, block.Rows + block.RowsPerMode * s, Scalar.From<T>(state.Spectators[b][s] ? 0.5 : -0.5));
        }
        return active;
    }

    /// <summary>Operators of one kind share their columns.</summary>
    public int Kind(int ladder) => space.Partition.Locate(ladder) is var (block, _, adjoint) ? 2 * block + (adjoint ? 1 : 0) : 0;

    /// <summary>Whether the form of the states allows two operators a contraction.</summary>
    public bool Contracts(int left, int right) => space.Paired || Kind(left) == (Kind(right) ^ 1);

    /// <summary>Expands operators that are all of one kind.</summary>
    public Expansion<T> Expand(int[] ladders)
    {
        (int b, _, bool adjoint) = space.Partition.Locate(ladders[0]);
        ActiveBlock<T> block = space.Blocks[b];
        Expansion<T> plain = new(
            Array.ConvertAll(Indices.Range(block.InSea.Length), block.LadderOf), block.Expand(Array.ConvertAll(ladders, ladder => space.Partition.Locate(ladder).Row)));
        return adjoint ? plain.Adjoint() : plain;
    }

    /// <summary>Expands any operators, as rows over all active ladder operators.</summary>
    public Matrix<T> ExpandFully(int[] ladders)
    {
        Matrix<T> rows = new(ladders.Length, Size);
        for (int kind = 0; kind < 4; kind++)
        {
            int[] members = Indices.Where(ladders.Length, i => Kind(ladders[i]) == kind);
            if (members.Length == 0) continue;
            Expansion<T> part = Expand(Array.ConvertAll(members, i => ladders[i]));
            for (int i = 0; i < members.Length; i++)
                for (int k = 0; k < part.Columns.Length; k++) rows[members[i], part.Columns[k]] = part.Rows[i, k];
        }
        return rows;
    }

    /// <summary>⟨left right⟩ in the reference state, pair by pair.</summary>
    public T[] InReference(int count, Func<int, int> left, Func<int, int> right)
    {
        T[] values = new T[count];
        for (int b = 0; b < space.Blocks.Length; b++)
        {
            int[] members = Indices.Where(count, e => Kind(left(e)) / 2 == b && Contracts(left(e), right(e)));
            int[] rows = new int[members.Length], columns = new int[members.Length];
            bool IsHole(int e) => !space.Paired && Kind(left(e)) % 2 == 0;
            for (int i = 0; i < members.Length; i++)
            {
                (int first, int second) = (space.Partition.Locate(Ladder.Adjoint(left(members[i]))).Row, space.Partition.Locate(right(members[i])).Row);
                (rows[i], columns[i]) = IsHole(members[i]) ? (first, second) : (second, first);
            }
            T[] sea = space.Blocks[b].Sea(rows, columns);
            for (int i = 0; i < members.Length; i++) values[members[i]] = IsHole(members[i]) ? (rows[i] == columns[i] ? T.One : T.Zero) - sea[i] : sea[i];
        }
        return values;
    }

    /// <summary>reference + q (A − A_reference) q' for a given A, pair by pair.</summary>
    public T[] Contract(Matrix<T> active, int count, Func<int, int> left, Func<int, int> right)
    {
        T[] values = InReference(count, left, right);
        Matrix<T> change = active - Reference;
        for (int kinds = 0; kinds < 16; kinds++)
        {
            int[] members = Indices.Where(count, e => 4 * Kind(left(e)) + Kind(right(e)) == kinds && Contracts(left(e), right(e)));
            Pool.For((members.Length + Chunk - 1) / Chunk, (chunk, _) =>
            {
                int[] some = members[(chunk * Chunk)..Math.Min(members.Length, (chunk + 1) * Chunk)];
                T[] parts = Expand(Array.ConvertAll(some, e => left(e))).Pair(change, Expand(Array.ConvertAll(some, e => right(e))));
                for (int i = 0; i < some.Length; i++) values[some[i]] += parts[i];
            });
        }
        return values;
    }

    private static void Put(Matrix<T> active, ActiveBlock<T> block, int row, int column, T density)
    {
        (int creator, int annihilator) = (Ladder.Adjoint(block.LadderOf(column)), block.LadderOf(row));
        (active[annihilator, creator], active[creator, annihilator]) = (-density, density);
    }
}
