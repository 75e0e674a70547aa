using System.Collections.Concurrent;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// Orthonormal states of the leaves on one side of a bond, and the Hamiltonian's operators among them.
/// </summary>
/// <param name="Leaves">Those leaves.</param>
/// <param name="Space">The states.</param>
/// <param name="Energies">The diagonal of the leaves' own Hamiltonian, by sector.</param>
/// <param name="Operators">Those of the bond.</param>
/// <param name="OffDiagonal">The rest of their own Hamiltonian. A sweep chooses states that leave none.</param>
internal record Side<T>(
    ulong Leaves, Space Space, double[][] Energies, BlockOperator<T>[] Operators, BlockOperator<T>? OffDiagonal)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The matrix of another operator on these leaves. Null stands for the identity in both.</summary>
    public virtual BlockOperator<T>? Of(Probe<T>? probe) => probe is null ? null : throw new NotSupportedException();
}

/// <summary>A side that knows its states: the columns of an isometry, over the rows of an interior.</summary>
internal sealed record Renormalised<T> : Side<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>A normalised state of which less than this weight is new is left out.</summary>
    private const double Dependent = 1e-3;

    private readonly ConcurrentDictionary<Probe<T>, Lazy<BlockOperator<T>>> probes = [];

    private Renormalised(
        Interior<T> interior,
        Space space,
        BlockMatrix<T> isometry,
        double[][] energies,
        BlockOperator<T>? rest,
        WorkerPool pool)
        : base(interior.Leaves, space, energies, RowOperator<T>.Between(interior.Outgoing, isometry, space, pool), rest)
    {
        Interior = interior;
        Isometry = isometry;
    }

    public Interior<T> Interior { get; }
    public BlockMatrix<T> Isometry { get; }

    /// <summary>The eigenstates of the interior's Hamiltonian in the span of nearly orthonormal states.</summary>
    /// <param name="interior">The rows.</param>
    /// <param name="sectors">Some of their sectors.</param>
    /// <param name="choose">Gives the states for an index into those.</param>
    /// <param name="pool">The threads.</param>
    public static Renormalised<T> Spanning(
        Interior<T> interior, int[] sectors, Func<int, Panel<T>> choose, WorkerPool pool)
    {
        Eigenstates[] found = pool.Map(sectors.Length, i => Diagonalise(interior, sectors[i], choose(i)));
        found = Array.FindAll(found, one => one.Energies.Length > 0);
        Space space = new(
            Array.ConvertAll(found, one => interior.Space.Charges[one.Sector]),
            Array.ConvertAll(found, one => one.Energies.Length));
        BlockMatrix<T> isometry = BlockMatrix<T>.Map(interior.Space, space);
        pool.For(found.Length, (s, _) => PanelProduct.Add(isometry.Blocks[s], 1, found[s].Span, found[s].Rotation));
        return new(interior, space, isometry, Array.ConvertAll(found, one => one.Energies), null, pool);
    }

    /// <summary>Orthonormal states as they are.</summary>
    public static Renormalised<T> Keeping(Interior<T> interior, Space space, BlockMatrix<T> isometry, WorkerPool pool)
    {
        BlockOperator<T> rest = new(space, default);
        double[][] energies = pool.Map(space.Count, s =>
        {
            Panel<T> states = isometry.Blocks[s], h = rest.Matrix.Blocks[s];
            PanelProduct.AddAdjoint(h, states, interior.Apply(isometry.RowSectors[s], states));
            double[] diagonal = Array.ConvertAll(Indices.Range(h.Rows), k => h[k, k].Re());
            for (int k = 0; k < h.Rows; k++) h[k, k] = T.Zero;
            return diagonal;
        });
        return new(interior, space, isometry, energies, rest, pool);
    }

    public override BlockOperator<T>? Of(Probe<T>? probe)
    {
        if (probe is null) return null;
        BlockOperator<T> Matrix() => probe.OnBond(Leaves)?.Of(Operators)
            ?? RowOperator<T>.Between([Interior.Of(probe)], Isometry, Space, WorkerPool.Serial)[0];
        return (probes.GetValueOrDefault(probe) ?? probes.GetOrAdd(probe, new Lazy<BlockOperator<T>>(Matrix))).Value;
    }

    /// <summary>The amplitudes of a tensor over the interior's rows, on this side's states.</summary>
    public BlockMatrix<T> Project(BlockMatrix<T> tensor, WorkerPool pool)
    {
        int Own(int row) => row == Space.None ? Space.None : Space.Find(Interior.Space.Charges[row]);
        int[] columns = Array.ConvertAll(tensor.Blocks, block => block.Columns);
        BlockMatrix<T> bond = new(Array.ConvertAll(tensor.RowSectors, Own), Space.Sizes, columns);
        pool.For(columns.Length, (c, _) =>
        {
            if (bond.Has(c))
                PanelProduct.AddAdjoint(bond.Blocks[c], Isometry.Blocks[bond.RowSectors[c]], tensor.Blocks[c]);
        });
        return bond;
    }

    /// <summary>Turns amplitudes of |other⟩|this side⟩ into those of |interior⟩|other⟩.</summary>
    public BlockMatrix<T> Absorb(BlockMatrix<T> bond, Space other, Charge total, WorkerPool pool)
    {
        BlockMatrix<T> tensor = BlockMatrix<T>.State(Interior.Space, other, total);
        BlockMatrix<T> turned = bond.Transpose(other);
        pool.For(other.Count, (k, _) =>
        {
            if (!turned.Has(k)) return;
            int own = turned.RowSectors[k];
            int sign = other.Charges[k].Exchange(Space.Charges[own]);
            PanelProduct.Add(tensor.Blocks[k], sign, Isometry.Blocks[own], turned.Blocks[k]);
        });
        return tensor;
    }

    private static Eigenstates Diagonalise(Interior<T> interior, int sector, Panel<T> span)
    {
        if (span.Columns == 0) return new Eigenstates(sector, [], span, span);
        (int[] picked, Matrix<T> factor) = span.AdjointTimes(span).ToMatrix().IndependentVectors(Dependent);
        Matrix<T> orthonormal = factor.SolveLower(Matrix<T>.Identity(span.Columns).PickRows(picked)).Adjoint();
        Matrix<T> h = span.AdjointTimes(interior.Apply(sector, span)).ToMatrix();
        (double[] energies, Matrix<T> rotation) = HermitianEigen.Project(
            orthonormal.AdjointTimes(h * orthonormal), orthonormal.Adjoint());
        return new Eigenstates(sector, energies, span, Panel<T>.Of(rotation.Adjoint()));
    }

    private sealed record Eigenstates(int Sector, double[] Energies, Panel<T> Span, Panel<T> Rotation);
}
