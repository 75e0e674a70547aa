using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Baths;

/// <summary>
/// Writes operators that reach into the bath by no more than one ladder operator, as currents do, in the active modes.
/// What they have on the other modes has no value in any state.
/// </summary>
internal static class Projection
{
    public static bool Holds<T>(ActiveSpace<T> space, Operator value) where T : unmanaged, INumberBase<T> =>
        value.Terms.All(term => InBath(space, term) is 0 || (InBath(space, term), term.Product.Length) is (1, 2));

    public static Term[] Of<T>(ActiveSpace<T> space, Operator value) where T : unmanaged, INumberBase<T>
    {
        ILookup<bool, Term> byReach = value.Terms.ToLookup(term => InBath(space, term) > 0);
        TermSum sum = new();
        sum.Add(space.ToActive([.. byReach[false]]), 1);
        Link LinkOf(Term term) => space.ActiveMode(term.Product[0].Mode) is null
            ? new(term.Product[1], space.Partition.Locate(term.Product[0]), -term.Coefficient)
            : new(term.Product[0], space.Partition.Locate(term.Product[1]), term.Coefficient);
        foreach (var links in byReach[true]
            .Select(LinkOf).GroupBy(link => (link.Impurity, link.Bath.Block, link.Bath.Adjoint)))
        {
            (Ladder impurity, int b, bool isAdjoint) = links.Key;
            ActiveBlock<T> block = space.Blocks[b];
            Matrix<Complex> rows = block.Expand([.. links.Select(link => link.Bath.Row)]).ToComplex();
            Matrix<Complex> coefficients = new(1, rows.Rows, [.. links.Select(link => link.Coefficient)]);
            Complex[] weights = (coefficients * (isAdjoint ? rows.Conjugate() : rows)).Data;
            foreach ((Ladder part, Complex weight) in space.Parts(impurity))
                for (int row = block.ImpurityRows; row < block.Rows; row++)
                    sum.AddUnordered([part, block.LadderOf(row).AdjointIf(isAdjoint)], weight * weights[row]);
        }
        return sum.ToArray();
    }

    private static int InBath<T>(ActiveSpace<T> space, Term term) where T : unmanaged, INumberBase<T> =>
        term.Product.ToArray().Count(ladder => space.ActiveMode(ladder.Mode) is null);

    /// <summary>The coefficient, times an operator of the impurity, times one of the bath.</summary>
    private sealed record Link(Ladder Impurity, BlockRow Bath, Complex Coefficient);
}
