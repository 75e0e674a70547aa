using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>The total spin of a tree whose Hamiltonian conserves it, well enough to tell its multiplet.</summary>
internal static class TreeSpin
{
    /// <summary>A natural orbital that is this nearly full or empty adds no spin that matters.</summary>
    private const double Inert = 2e-3;

    /// <summary>⟨S⁻ S⁺⟩, which is S (S + 1) − Sz (Sz + 1).</summary>
    public static double Raised<T>(
        TreeHamiltonian<T> hamiltonian, Environments<T> environments, TreeDensities<T> densities)
        where T : unmanaged, INumberBase<T>
    {
        // The flavours of spin down follow those of spin up, with the same baths in the same order.
        int orbitals = hamiltonian.Space.Flavours / 2;
        int offset = hamiltonian.Space.Blocks[1].Offset, rows = hamiltonian.Space.Blocks[0].Rows;
        List<(Letter Up, Letter Down)> pairs = [];
        for (int f = 0; f < orbitals; f++)
        {
            (LeafElements<T> up, LeafElements<T> down) = (environments.Leaves[f], environments.Leaves[orbitals + f]);
            Matrix<T> turn = up.Embedding.Block(0, rows, 0, up.Modes)
                .AdjointTimes(down.Embedding.Block(offset, rows, 0, down.Modes));
            Matrix<T> mean = 0.5 * (densities.Within[f] + turn * densities.Within[orbitals + f] * turn.Adjoint());
            (double[] occupations, Matrix<T> natural) = HermitianEigen.Decompose(mean);
            foreach (int k in Indices.Where(up.Modes, k => Math.Min(occupations[k], 1 - occupations[k]) > Inert))
            {
                Matrix<T> mode = natural.ColumnRange(k, 1).Adjoint();
                pairs.Add((up.Port(mode.Data), down.Port((mode * turn).Data)));
            }
        }
        foreach (LeafElements<T> moment in environments.Leaves.Skip(2 * orbitals).Where(leaf => leaf.Modes == 2))
            pairs.Add((moment.LetterOf(0), moment.LetterOf(2)));
        double Term(int k, int l)
        {
            (Word word, int sign) = Word.Of(pairs[k].Down.Adjoint, pairs[k].Up, pairs[l].Up.Adjoint, pairs[l].Down);
            return sign * environments.Expectation(word, 1UL << pairs[k].Up.Leaf | 1UL << pairs[k].Down.Leaf).Re();
        }
        return Indices.Range(pairs.Count).Sum(k => Term(k, k) + 2 * Indices.Range(k).Sum(l => Term(k, l)));
    }
}
