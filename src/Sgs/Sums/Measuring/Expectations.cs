using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>Expectation values of any operators. One-body terms need only the mean density; the others take one pass over the pairs, together.</summary>
internal static class Expectations
{
    public static Complex[] Of<T>(IReadOnlyList<Operator> operators, SiteContractions<T> sites) where T : unmanaged, INumberBase<T>
    {
        Term[][] manyBody = [.. operators.Select(o => Array.FindAll(o.Terms, term => term.Product.Length > 2 && term.Product.Length % 2 == 0))];
        Complex[] values = manyBody.Any(terms => terms.Length > 0) ? ManyBody(manyBody, sites) : new Complex[operators.Count];
        for (int i = 0; i < values.Length; i++)
        {
            Term[] terms = operators[i].Terms;
            int[] oneBody = Indices.Where(terms.Length, t => terms[t].Product.Length == 2);
            T[] contractions = oneBody.Length == 0 ? [] : sites.Contract(sites.Mean, oneBody.Length, e => terms[oneBody[e]].Product[0], e => terms[oneBody[e]].Product[1]);
            (CompensatedSum real, CompensatedSum imaginary) = (default, default);
            for (int e = 0; e < oneBody.Length; e++)
            {
                Complex part = terms[oneBody[e]].Coefficient * contractions[e].ToComplex();
                real.Add(part.Real);
                imaginary.Add(part.Imaginary);
            }
            values[i] += operators[i].CoefficientOf(default) + new Complex(real.Value, imaginary.Value);
        }
        return values;
    }

    private static Complex[] ManyBody<T>(Term[][] operators, SiteContractions<T> sites) where T : unmanaged, INumberBase<T>
    {
        Term[] all = [.. operators.SelectMany(terms => terms)];
        WickProgram program = new(all, sites.Contracts);
        (int Left, int Right, int Node)[] pairs = program.Contractions;
        int[] ladders = [.. new SortedSet<int>(pairs.Select(pair => pair.Left).Concat(pairs.Select(pair => pair.Right)))];
        int[] lefts = Array.ConvertAll(pairs, pair => Array.BinarySearch(ladders, pair.Left)), rights = Array.ConvertAll(pairs, pair => Array.BinarySearch(ladders, pair.Right));
        Memory.Require(48.0 * ladders.Length * sites.Size * sites.Symmetries.Count, "an operator with many-body terms on so many sites");
        T[] frozen = sites.Contract(new Matrix<T>(sites.Size, sites.Size), pairs.Length, e => pairs[e].Left, e => pairs[e].Right);

        // Operators on the impurity touch few active modes, so only the columns in use are kept.
        Matrix<T> expanded = sites.ExpandFully(ladders);
        List<Matrix<T>> images = sites.Symmetries.ConvertAll(symmetry => SiteContractions<T>.TransformRows(expanded, symmetry));
        int[] used = Indices.Where(sites.Size, k => images.Exists(image => image.ColumnRange(k, 1).LargestEntry() > 0));
        images = images.ConvertAll(image => image.PickColumns(used));

        Conditioning conditioning = new(all.Max(term => term.Product.Length) / 2, 1e6);
        PartialSums<T>[] parts = sites.State.Visit(sites.Pool, conditioning, false, () => new PartialSums<T>(program.Nodes, sites.Size), (sums, transition) =>
        {
            Matrix<T> active = sites.Active(transition.Densities, sums.Active).Pick(used, used);
            foreach (Matrix<T> rows in images)
            {
                Matrix<T> left = rows * active;
                Array.Clear(sums.Values);
                for (int e = 0; e < pairs.Length; e++) sums.Values[pairs[e].Node] = frozen[e] + Vectors.PlainDot<T>(left.Row(lefts[e]), rows.Row(rights[e]));
                program.Evaluate<T>(sums.Values);
                Vectors.AddScaled<T>(transition.Weight.Times(1.0 / images.Count), sums.Values, sums.Total);
            }
        });

        Complex[] values = new Complex[operators.Length];
        for (int i = 0, output = 0; i < operators.Length; output += operators[i++].Length)
            foreach ((int node, Complex coefficient) in program.Outputs.AsSpan(output, operators[i].Length))
                foreach (PartialSums<T> part in node < 0 ? [] : parts) values[i] += coefficient * part.Total[node].ToComplex();
        return values;
    }

    private sealed class PartialSums<T>(int nodes, int size) where T : unmanaged, INumberBase<T>
    {
        public T[] Total { get; } = new T[nodes];
        public T[] Values { get; } = new T[nodes];
        public Matrix<T> Active { get; } = new(size, size);
    }
}
