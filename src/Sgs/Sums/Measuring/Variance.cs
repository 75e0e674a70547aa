using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>⟨H²⟩ − ⟨H⟩² of the whole system, in two parts.</summary>
/// <param name="Active">The variance of the active problem.</param>
/// <param name="Leak">The weight of the hopping between active and frozen modes.</param>
internal readonly record struct Variance(double Active, double Leak)
{
    public double Total => Active + Leak;

    /// <summary>
    /// For a transition, ⟨H²⟩ is E² plus the diagrams that join the two H. Those with two lines are Tr F (1 − ρ) F ρ, and the others
    /// involve the interaction V alone, so they are taken from V².
    /// </summary>
    /// <param name="state">The state.</param>
    /// <param name="energy">Its energy in the active problem.</param>
    /// <param name="accuracy">An error that the variance may have, divided by the scale of the Hamiltonian.</param>
    /// <param name="pool">The threads.</param>
    public static Variance Of<T>(Superposition<T> state, double energy, double accuracy, WorkerPool pool) where T : unmanaged, INumberBase<T>
    {
        ActiveHamiltonian<T> h = state.Hamiltonian;
        ImpurityOperator<T> squared = h.InteractionSquared;
        Conditioning conditioning = new(Math.Max(h.Interaction.Weight, 2), Math.Max(1e4, 1e16 * accuracy / h.Space.Scale));
        double active = 0, leak = 0;
        foreach (double[] part in state.Visit(pool, conditioning, true, () => new double[2], Add))
            (active, leak) = (active + part[0], leak + part[1]);
        return new Variance(Math.Max(active, 0), Math.Max(leak, 0));

        void Add(double[] sums, Transition<T> transition)
        {
            Matrix<T>[] densities = transition.Densities;
            (T interaction, Matrix<T>[] impurity) = h.Interaction.Linearise(densities);
            (T own, Matrix<T>[] fock) = h.AddOneBody(densities, interaction, impurity);
            T excess = own - Scalar.From<T>(energy), value = excess * excess + squared.Value(densities) - interaction * interaction, leaked = T.Zero;
            for (int b = 0; b < densities.Length; b++)
            {
                int m = impurity[b].Rows;
                value += (TwoLines(fock[b], densities[b]) - TwoLines(impurity[b], densities[b].Block(0, m, 0, m))).Times(h.Share);
                leaked += Vectors.Dot<T>(h.Space.Blocks[b].Leak.Data, densities[b].Data) + Scalar.From<T>(h.Space.Blocks[b].LeakConstant);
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
