using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Sums;

/// <summary>The active problem's Hamiltonian, without its constant, between Gaussian states.</summary>
internal sealed class ActiveHamiltonian<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// From this many terms on, squaring a quartic interaction takes longer than its four-line diagram.
    /// </summary>
    private const int DenseInteraction = 200;

    private readonly Lazy<ImpurityOperator<T>> squared;

    public ActiveHamiltonian(ActiveSpace<T> space)
    {
        Space = space;
        Interaction = new ImpurityOperator<T>(space.Interaction, space);
        double pairs = Math.Pow(space.Interaction.Length, 2);
        double tensorWork = Math.Pow(space.Blocks.Max(block => block.ImpurityRows), 5);
        bool isDense = space.Interaction.Length > DenseInteraction && (pairs > tensorWork / 10 || pairs > Limits.Terms);
        if (Interaction.Weight == 4 && isDense) FourLines = new FourLineDiagram<T>(space);
        else Limits.Require(pairs, Limits.Terms, "terms in the square of the interaction", Input.Hamiltonian);
        squared = new(() =>
        {
            TermSum square = new();
            square.AddProduct(space.Interaction, space.Interaction);
            return new ImpurityOperator<T>(square.ToArray(), space);
        });
        foreach (ActiveBlock<T> block in space.Blocks)
            foreach (T entry in block.Hamiltonian.Data) NormBound += entry.Abs();
        foreach (Term term in space.Interaction) NormBound += term.Coefficient.Magnitude;
        NormBound = Math.Max(NormBound, space.Scale);
    }

    public ActiveSpace<T> Space { get; }
    public ImpurityOperator<T> Interaction { get; }
    public ImpurityOperator<T> InteractionSquared => squared.Value;

    /// <summary>What stands in for the square of a dense quartic interaction; otherwise null.</summary>
    public FourLineDiagram<T>? FourLines { get; }

    /// <summary>A bound on the operator norm.</summary>
    public double NormBound { get; }

    /// <summary>The share of a trace over a block's rows that counts: a half for Nambu matrices.</summary>
    public double Share => Space.Paired ? 0.5 : 1;

    /// <summary>The energy of a transition and the Fock matrix of each block.</summary>
    public (T Energy, Matrix<T>[] Fock) Linearise(Matrix<T>[] densities)
    {
        (T interaction, Matrix<T>[] impurity) = Interaction.Linearise(densities);
        return AddOneBody(densities, interaction, impurity);
    }

    /// <summary>Completes the interaction's value and Fock matrices to the Hamiltonian's.</summary>
    public (T Energy, Matrix<T>[] Fock) AddOneBody(Matrix<T>[] densities, T energy, Matrix<T>[] impurity)
    {
        Matrix<T>[] fock = new Matrix<T>[densities.Length];
        for (int b = 0; b < fock.Length; b++)
        {
            fock[b] = Space.Blocks[b].Hamiltonian.Copy();
            energy += Vectors.Dot<T>(fock[b].Data, densities[b].Data).Times(Share);
            for (int i = 0; i < impurity[b].Rows; i++) Vectors.AddScaled<T>(T.One, impurity[b].Row(i), fock[b].Row(i));
        }
        return (energy, fock);
    }

    /// <summary>
    /// The derivative of ⟨bra| H − E |ket⟩ by the bra's conjugate coordinates: the other rows of G [(E_ab − E) W + (1 −
    /// ρ) F W].
    /// </summary>
    public Matrix<T>[] BraGradient(Gaussian<T> bra, Gaussian<T> ket, T factor, double energy, Conditioning conditioning)
    {
        Matrix<T>[] gradient = Array.ConvertAll(bra.Coordinates, z => new Matrix<T>(z.Rows, z.Columns));
        foreach (Transition<T> transition in Transition<T>.Between(bra, ket, factor, conditioning.ForGradient))
        {
            (T own, Matrix<T>[] fock) = Linearise(transition.Densities);
            for (int b = 0; b < fock.Length; b++)
            {
                Matrix<T> moved = fock[b] * transition.Duals[b];
                moved -= transition.Densities[b] * moved;
                moved.Add(own - Scalar.From<T>(energy), transition.Duals[b]);
                gradient[b].Add(transition.Weight.Times(Share), moved.PickRows(bra.Charts[b].Others));
            }
        }
        return gradient;
    }
}
