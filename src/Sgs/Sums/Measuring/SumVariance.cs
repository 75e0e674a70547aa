using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Sums;

/// <summary>
/// The variance of a sum. For a transition, ⟨H²⟩ is E² plus the diagrams that join the two H. Those with two lines are
/// Tr F (1 − ρ) F ρ. The others involve the interaction V alone, and are taken from V², or directly where V is dense.
/// </summary>
internal static class SumVariance
{
    /// <param name="state">The state.</param>
    /// <param name="energy">Its energy in the active problem.</param>
    /// <param name="accuracy">An error that the variance may have, divided by the scale of the Hamiltonian.</param>
    /// <param name="pool">The threads.</param>
    public static Variance Of<T>(Superposition<T> state, double energy, double accuracy, WorkerPool pool)
        where T : unmanaged, INumberBase<T>
    {
        ActiveHamiltonian<T> h = state.Hamiltonian;
        FourLineDiagram<T>? fourLines = h.FourLines;
        ImpurityOperator<T>? squared = fourLines is null ? h.InteractionSquared : null;
        double amplification = Math.Max(Conditioning.Usual, Conditioning.PerRoundingError * accuracy / h.Space.Scale);
        Conditioning conditioning = new(Math.Max(h.Interaction.Weight, 2), amplification);
        double active = 0, leak = 0;
        foreach (double[] part in state.Visit(pool, conditioning, true, () => new double[2], Add))
            (active, leak) = (active + part[0], leak + part[1]);
        return new Variance(Math.Max(active, 0), Math.Max(leak, 0));

        void Add(double[] sums, Transition<T> transition)
        {
            Matrix<T>[] densities = transition.Densities;
            (T interaction, Matrix<T>[] impurity) = h.Interaction.Linearise(densities);
            (T own, Matrix<T>[] fock) = h.AddOneBody(densities, interaction, impurity);
            T excess = own - Scalar.From<T>(energy), leaked = T.Zero;
            T value = squared is null
                ? excess * excess + fourLines!.Value(densities)
                : excess * excess + squared.Value(densities) - interaction * interaction;
            for (int b = 0; b < densities.Length; b++)
            {
                ActiveBlock<T> block = h.Space.Blocks[b];
                int m = block.ImpurityRows;
                T inSquare = squared is null ? T.Zero : TwoLines(impurity[b], densities[b].Block(0, m, 0, m));
                value += (TwoLines(fock[b], densities[b]) - inSquare).Times(h.Share);
                leaked += Vectors.Dot<T>(block.Leak.Data, densities[b].Data) + Scalar.From<T>(block.LeakConstant);
            }
            sums[0] += (transition.Weight * value).Re();
            sums[1] += (transition.Weight * leaked).Re();
        }
    }

    private static T TwoLines<T>(Matrix<T> fock, Matrix<T> density) where T : unmanaged, INumberBase<T>
    {
        Matrix<T> product = fock * density;
        return (fock - product).TraceTimes(product);
    }
}
