using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>An operator on a space that changes the charge by a fixed amount.</summary>
internal sealed class BlockOperator<T>(Space space, Charge flux) where T : unmanaged, INumberBase<T>
{
    public Space Space => space;
    public Charge Flux => flux;
    public BlockMatrix<T> Matrix { get; } = BlockMatrix<T>.Map(space, space, flux);

    /// <summary>As it acts on columns. It is made when first asked for, after the matrix has been filled.</summary>
    public BlockMatrix<T> Transposed => field ??= Matrix.Transpose(space);

    /// <summary>A combination of operators of one flux.</summary>
    public static BlockOperator<T> Sum(IReadOnlyList<(T Coefficient, BlockOperator<T> Operator)> terms)
    {
        BlockOperator<T> first = terms[0].Operator;
        if (terms.Count == 1 && terms[0].Coefficient == T.One) return first;
        BlockOperator<T> sum = new(first.Space, first.Flux);
        foreach ((T coefficient, BlockOperator<T> term) in terms)
            Vectors.AddScaled<T>(coefficient, term.Matrix.Data, sum.Matrix.Data);
        return sum;
    }
}
