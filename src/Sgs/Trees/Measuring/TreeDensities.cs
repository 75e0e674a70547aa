using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>The one-body density matrix of a tree, and what follows from it.</summary>
internal sealed class TreeDensities<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>A part of the leak between two leaves is left out below this share of the whole.</summary>
    private const double NegligibleLeak = 1e-9;

    private readonly TreeHamiltonian<T> hamiltonian;
    private readonly Environments<T> environments;

    public TreeDensities(TreeHamiltonian<T> hamiltonian, Environments<T> environments)
    {
        this.hamiltonian = hamiltonian;
        this.environments = environments;
        Within = [.. hamiltonian.Leaves.Select((leaf, f) => leaf.Kind == LeafKind.Flavour
            ? Leaves[f].Density(environments.InRest(f, Word.Empty))
            : Between(f, f))];
    }

    /// <summary>⟨b†_q b_p⟩ within each leaf.</summary>
    public Matrix<T>[] Within { get; }

    private LeafElements<T>[] Leaves => environments.Leaves;

    /// <summary>⟨c†_j c_i⟩ over the active modes.</summary>
    public Matrix<T> OfActiveModes()
    {
        Matrix<T> density = new(hamiltonian.Space.Modes, hamiltonian.Space.Modes);
        for (int g = 0; g < Leaves.Length; g++)
        {
            density += Leaves[g].Embedding * Within[g] * Leaves[g].Embedding.Adjoint();
            for (int f = 0; f < g; f++)
            {
                Matrix<T> part = Leaves[f].Embedding * Between(f, g) * Leaves[g].Embedding.Adjoint();
                density += part + part.Adjoint();
            }
        }
        return density;
    }

    /// <summary>⟨c_i c_j⟩ over the active modes.</summary>
    public Matrix<T> Anomalous()
    {
        Matrix<T> half = new(hamiltonian.Space.Modes, hamiltonian.Space.Modes);
        for (int g = 0; g < Leaves.Length; g++)
            for (int f = 0; f <= g; f++)
            {
                T Pair(int p, int q) => f == g && p >= q
                    ? T.Zero
                    : environments.Expectation(Leaves[f].LetterOf(2 * p), Leaves[g].LetterOf(2 * q));
                Matrix<T> pairs = Matrix<T>.Of(Leaves[f].Modes, Leaves[g].Modes, Pair);
                half += Leaves[f].Embedding * pairs * Leaves[g].Embedding.Transpose();
            }
        return half - half.Transpose();
    }

    /// <summary>The density of the impurity mode of each species.</summary>
    public double[] OfImpurity() => [.. hamiltonian.Leaves.SelectMany((leaf, f) => leaf.Blocks.Select((_, mode) =>
    {
        Matrix<T> row = Leaves[f].Embedding.PickRows([Flavours.ImpurityMode(leaf.Basis, mode)]);
        return (row * Within[f] * row.Adjoint())[0, 0].Re();
    }))];

    /// <summary>The variance from hopping to frozen levels.</summary>
    public double Leak()
    {
        ActiveSpace<T> space = hamiltonian.Space;
        Matrix<T> leak = new(space.Modes, space.Modes);
        foreach (ActiveBlock<T> block in space.Blocks) leak.Put(block.Offset, block.Offset, block.Leak);
        double sum = space.Blocks.Sum(block => block.LeakConstant);
        double negligible = NegligibleLeak * leak.Norm();
        int[] flavours = Indices.Where(Leaves.Length, f => hamiltonian.Leaves[f].Kind == LeafKind.Flavour);
        foreach (int g in flavours)
        {
            Matrix<T> applied = leak * Leaves[g].Embedding;
            sum += Leaves[g].Embedding.AdjointTimes(applied).TraceTimes(Within[g]).Re();
            foreach (int f in flavours.Where(f => f < g && HaveOneCharge(f, g)))
                sum += 2 * Hopping(f, g, Leaves[f].Embedding.AdjointTimes(applied), negligible).Re();
        }
        return Math.Max(sum, 0);
    }

    private bool HaveOneCharge(int f, int g) => ChargeOf(f) == ChargeOf(g);

    private Charge ChargeOf(int flavour) => hamiltonian.Charges[hamiltonian.Leaves[flavour].FirstSpecies];

    /// <summary>⟨b†_q b_p⟩ for p in one leaf and q in another.</summary>
    private Matrix<T> Between(int f, int g) => Matrix<T>.Of(Leaves[f].Modes, Leaves[g].Modes, (p, q) =>
        environments.Expectation(Leaves[g].LetterOf(2 * q + 1), Leaves[f].LetterOf(2 * p)));

    /// <summary>⟨Σ K_pq b†_p b_q⟩ between two flavours, for a matrix of low rank.</summary>
    private T Hopping(int f, int g, Matrix<T> k, double negligible)
    {
        Matrix<T> directions = k.Orthonormalise(negligible);
        Matrix<T> partners = directions.AdjointTimes(k);
        T sum = T.Zero;
        for (int r = 0; r < directions.Columns; r++)
        {
            Letter to = Leaves[f].Port(directions.ColumnRange(r, 1).Conjugate().Data);
            sum += environments.Expectation(to.Adjoint, Leaves[g].Port(partners.Row(r).ToArray()));
        }
        return sum;
    }
}
