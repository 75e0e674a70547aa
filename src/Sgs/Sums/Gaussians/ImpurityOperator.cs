using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Sums;

/// <summary>A normal-ordered operator on the impurity's active modes, as a function of a transition density.</summary>
internal sealed class ImpurityOperator<T> where T : unmanaged, INumberBase<T>
{
    private readonly ActiveSpace<T> space;

    public ImpurityOperator(Term[] terms, ActiveSpace<T> space)
    {
        this.space = space;
        Weight = terms.Length == 0 ? 0 : terms[^1].Product.Length;
        Program = new WickProgram(terms, Contracts);
        Entries = Array.ConvertAll(Program.Contractions, contraction =>
        {
            BlockRow right = space.Locate(contraction.Right);
            BlockRow left = space.Locate(contraction.Left.Adjoint);
            return new Entry(contraction.Node, right.Block, right.Row, left.Row);
        });
    }

    /// <summary>The most fermion operators in a term.</summary>
    public int Weight { get; }

    public WickProgram Program { get; }
    public Entry[] Entries { get; }

    public T Value(Matrix<T>[] densities) => Evaluate(densities, new T[Program.Nodes]);

    /// <summary>
    /// The value, and for each block the Fock matrix f on the impurity's rows: a change of ρ changes the value by Tr f
    /// δρ.
    /// </summary>
    public (T Value, Matrix<T>[] Fock) Linearise(Matrix<T>[] densities)
    {
        T[] values = new T[Program.Nodes];
        T value = Evaluate(densities, values);
        T[] slopes = Program.Differentiate<T>(values);
        static Matrix<T> OnImpurity(ActiveBlock<T> block) => new(block.ImpurityRows, block.ImpurityRows);
        Matrix<T>[] fock = Array.ConvertAll(space.Blocks, OnImpurity);
        foreach (Entry entry in Entries)
        {
            fock[entry.Block][entry.Column, entry.Row] += slopes[entry.Node];

            // Each contraction stands twice in a Nambu density, and the Fock matrix counts both.
            if (space.Paired) fock[0][Nambu.Conjugate(entry.Row), Nambu.Conjugate(entry.Column)] -= slopes[entry.Node];
        }
        return (value, fock);
    }

    private bool Contracts(Ladder left, Ladder right) =>
        space.Paired || (left.Creates && !right.Creates && space.Locate(left).Block == space.Locate(right).Block);

    private T Evaluate(Matrix<T>[] densities, T[] values)
    {
        foreach (Entry entry in Entries) values[entry.Node] = densities[entry.Block][entry.Row, entry.Column];
        return Scalar.From<T>(Program.Evaluate<T>(values));
    }

    /// <summary>The entry of the density that a node of the program stands for.</summary>
    public readonly record struct Entry(int Node, int Block, int Row, int Column);
}
