using Sgs.LinearAlgebra;

namespace Sgs.Formats;

/// <summary>One lattice vector, and ⟨m, 0| H |n, R⟩ already divided by its degeneracy.</summary>
internal sealed record Hopping(int[] Vector, Matrix<Complex> Matrix);

/// <summary>
/// Wannier90's <c>seedname_hr.dat</c>: a line of text, the number of functions, the number of lattice vectors, the
/// degeneracy of each, and then rows of R, m, n and the two parts of the element, with m running fastest.
/// </summary>
internal static class WannierFile
{
    /// <summary>The format has six decimals, so H(−R) and H(R)† may differ by this.</summary>
    private const double Printed = 2e-5;

    public static Hopping[] Read(DataFile file)
    {
        Queue<(int Line, string Cell)> cells = new(TextFile.Lines(file.Text)
            .Where(line => line.Number > 1)
            .SelectMany(line => TableCells.Words(line.Text).Select(cell => (line.Number, cell))));
        int last = 1;
        InputException Fault(string cause) => InputException.In(file.Path, last, cause);
        double Number(string what)
        {
            if (!cells.TryDequeue(out (int Line, string Cell) next))
                throw Fault($"the file ends where {what} should follow");
            last = next.Line;
            bool isNumber = TableCells.TryParse(next.Cell, out Complex value) && value.Imaginary == 0;
            return isNumber ? value.Real : throw Fault($"'{Spelling.Shorten(next.Cell)}' stands where {what} should");
        }
        int Whole(string what, int least, int most) =>
            Number(what) is var value && double.IsInteger(value) && value >= least && value <= most
            ? (int)value
            : throw Fault($"{what} must be a whole number from {least} to {most}");

        int size = Whole("the number of Wannier functions", 1, Limits.ImpurityModes);
        int count = Whole("the number of lattice vectors", 1, Math.Max(cells.Count, 1));
        int[] degeneracies = Array.ConvertAll(Indices.Range(count), _ => Whole("a degeneracy", 1, int.MaxValue));
        Dictionary<(int, int, int), Matrix<Complex>> hoppings = [];
        foreach (int degeneracy in degeneracies)
        {
            (Matrix<Complex> matrix, HashSet<(int, int)> seen) = (new(size, size), []);
            (int, int, int)? own = null;
            while (seen.Count < size * size)
            {
                int Component() => Whole("a lattice vector", -Limits.HoppingRange, Limits.HoppingRange);
                (int, int, int) vector = (Component(), Component(), Component());
                (int m, int n) = (Whole("an orbital", 1, size) - 1, Whole("an orbital", 1, size) - 1);
                if (vector != (own ??= vector) || !seen.Add((m, n)))
                    throw Fault($"each lattice vector needs its {size * size} elements together, each once");
                matrix[m, n] = new Complex(Number("a real part"), Number("an imaginary part")) / degeneracy;
            }
            if (!hoppings.TryAdd(own!.Value, matrix)) throw Fault("this lattice vector is listed twice");
        }
        if (cells.TryPeek(out (int Line, string) extra))
            throw InputException.In(file.Path, extra.Line, $"the file goes on after its {count} lattice vectors");

        return [.. hoppings.Select(hopping =>
        {
            (int x, int y, int z) = hopping.Key;
            Matrix<Complex>? back = hoppings.GetValueOrDefault((-x, -y, -z))?.Adjoint();
            return back is not null && (back - hopping.Value).LargestEntry() <= Printed
                ? new Hopping([x, y, z], 0.5 * (back + hopping.Value))
                : throw InputException.In(
                    file.Path, 0, $"H is not Hermitian: at R = ({x}, {y}, {z}) it is not the adjoint of that at -R");
        })];
    }
}
