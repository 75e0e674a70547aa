using Sgs.LinearAlgebra;
using Sgs.Measuring;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>Expectation values of many-body terms by Wick's theorem, all in one pass over the pairs.</summary>
internal static class ManyBodyExpectations
{
    public static Complex[] Of<T>(Term[][] operators, SumState<T> state) where T : unmanaged, INumberBase<T>
    {
        SiteContractions<T> sites = state.Sites;
        Term[] all = [.. operators.SelectMany(terms => terms)];
        WickProgram program = new(all, sites.Contracts);
        (Ladder Left, Ladder Right, int Node)[] pairs = program.Contractions;
        int[] used = [.. new SortedSet<int>(pairs.SelectMany(pair => (int[])[pair.Left, pair.Right]))];
        int[] lefts = Array.ConvertAll(pairs, pair => Array.BinarySearch(used, pair.Left.Index));
        int[] rights = Array.ConvertAll(pairs, pair => Array.BinarySearch(used, pair.Right.Index));
        List<Matrix<T>> images = Images(Array.ConvertAll(used, index => new Ladder(index)), state, out int[] columns);
        T[] frozen = sites.Contract(new(sites.Size, sites.Size), pairs.Length, e => pairs[e].Left, e => pairs[e].Right);

        Conditioning conditioning = Conditioning.ForMeasuring(all.Max(term => term.Product.Length) / 2);
        PartialSums<T> Start() => new(program.Nodes, sites.Size);
        PartialSums<T>[] parts = state.Superposition.Visit(sites.Pool, conditioning, false, Start, (sums, transition) =>
        {
            Matrix<T> active = sites.Active(transition.Densities, sums.Active).Pick(columns, columns);
            foreach (Matrix<T> rows in images)
            {
                Matrix<T> left = rows * active;
                Array.Clear(sums.Values);
                for (int e = 0; e < pairs.Length; e++)
                {
                    T inActive = Vectors.PlainDot<T>(left.Row(lefts[e]), rows.Row(rights[e]));
                    sums.Values[pairs[e].Node] = frozen[e] + inActive;
                }
                program.Evaluate<T>(sums.Values);
                Vectors.AddScaled<T>(transition.Weight.Times(1.0 / images.Count), sums.Values, sums.Total);
            }
        });

        Complex[] values = new Complex[operators.Length];
        for (int i = 0, output = 0; i < operators.Length; output += operators[i++].Length)
            foreach ((int node, Complex coefficient) in program.Outputs.AsSpan(output, operators[i].Length))
            {
                if (node < 0) continue;
                foreach (PartialSums<T> part in parts) values[i] += coefficient * part.Total[node].ToComplex();
            }
        return values;
    }

    /// <summary>The operators' active parts under each symmetry, on the few columns that any of them touches.</summary>
    private static List<Matrix<T>> Images<T>(Ladder[] ladders, SumState<T> state, out int[] columns)
        where T : unmanaged, INumberBase<T>
    {
        const double BytesPerEntry = 48;
        double entries = (double)ladders.Length * state.Sites.Size * state.Symmetries.Count;
        Memory.Require(BytesPerEntry * entries, "an operator with many-body terms on so many sites");
        Matrix<T> expanded = state.Sites.ExpandFully(ladders);
        List<Matrix<T>> images = state.Symmetries.ConvertAll(symmetry => SumState<T>.TransformRows(expanded, symmetry));
        bool IsTouched(int column) => images.Exists(image => image.ColumnRange(column, 1).LargestEntry() > 0);
        int[] touched = columns = Indices.Where(state.Sites.Size, IsTouched);
        return images.ConvertAll(image => image.PickColumns(touched));
    }

    private sealed class PartialSums<T>(int nodes, int size) where T : unmanaged, INumberBase<T>
    {
        public T[] Total { get; } = new T[nodes];
        public T[] Values { get; } = new T[nodes];
        public Matrix<T> Active { get; } = new(size, size);
    }
}
