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
        FortranRecords records = new(file);
        int size = records.Whole("the number of Wannier functions", 1, Limits.WannierFunctions);
        records.EndRecord();
        int count = records.Whole("the number of lattice vectors", 1, file.Text.Length);
        records.EndRecord();
        List<int> degeneracies = [];
        for (; degeneracies.Count < count; records.EndItem())
            degeneracies.Add(records.Whole("a degeneracy", 1, int.MaxValue));
        records.EndRecord();

        Dictionary<(int, int, int), Matrix<Complex>> hoppings = [];
        foreach (int degeneracy in degeneracies)
        {
            (Matrix<Complex> matrix, HashSet<(int, int)> seen) = (new(size, size), []);
            (int, int, int)? own = null;
            for (; seen.Count < size * size; records.EndRecord())
            {
                ((int, int, int) vector, int m, int n) = ReadIndices(records, size);
                if (vector != (own ??= vector) || !seen.Add((m, n)))
                    throw records.Fault($"each lattice vector needs its {size * size} elements together, each once");
                Complex element = new(records.Number("a real part"), records.Number("an imaginary part"));
                if (element.Magnitude >= Limits.Bandwidth)
                    throw records.Fault($"this element is past the limit of {Limits.Bandwidth:0e0}");
                matrix[m, n] = element / degeneracy;
            }
            if (!hoppings.TryAdd(own!.Value, matrix)) throw records.Fault("this lattice vector is listed twice");
        }
        if (records.SkipText()) throw records.Fault($"the file goes on after its {count} lattice vectors");
        return Hermitian(hoppings, file.Path);
    }

    /// <summary>
    /// Applies a <c>seedname_wsvec.dat</c>. For each R, m and n it lists the translations T that bring the two
    /// functions closest, and the element is shared evenly among the R + T.
    /// </summary>
    public static Hopping[] Translated(Hopping[] hoppings, DataFile file)
    {
        FortranRecords records = new(file);
        int size = hoppings[0].Matrix.Rows, count = hoppings.Length * size * size;
        Dictionary<(int, int, int), Matrix<Complex>> moved = [];
        Dictionary<(int, int, int), Matrix<Complex>> given =
            hoppings.ToDictionary(one => (one.Vector[0], one.Vector[1], one.Vector[2]), one => one.Matrix);
        for (HashSet<((int, int, int), int, int)> seen = []; seen.Count < count;)
        {
            ((int X, int Y, int Z) vector, int m, int n) = ReadIndices(records, size);
            if (!given.TryGetValue(vector, out Matrix<Complex>? matrix))
                throw records.Fault($"the hr file has no lattice vector {vector}");
            if (!seen.Add((vector, m, n))) throw records.Fault("this element is listed twice");
            records.EndRecord();
            int images = records.Whole("the number of translations", 1, Limits.HoppingRange);
            records.EndRecord();
            for (int k = 0; k < images; k++, records.EndRecord())
            {
                (int x, int y, int z) = ReadVector(records);
                (int, int, int) target = (vector.X + x, vector.Y + y, vector.Z + z);
                if (!moved.TryGetValue(target, out Matrix<Complex>? sum)) moved[target] = sum = new(size, size);
                sum[m, n] += matrix[m, n] / images;
            }
        }
        if (records.SkipText()) throw records.Fault($"the file goes on after the {count} elements of the hr file");
        return Hermitian(moved, file.Path);
    }

    /// <summary>The translations that lie beside a file of hoppings, if it has the usual name.</summary>
    public static string? TranslationsBeside(string path) =>
        path.EndsWith("_HR.DAT", StringComparison.Ordinal) ? path[..^"HR.DAT".Length] + "WSVEC.DAT"
        : path.EndsWith("_hr.dat", StringComparison.OrdinalIgnoreCase) ? path[..^"hr.dat".Length] + "wsvec.dat"
        : null;

    /// <summary>Whether such a file says in its title that all its translations are zero.</summary>
    public static bool TranslatesNothing(DataFile file) =>
        file.Bytes.AsSpan(0, Math.Min(file.Bytes.Length, 100)).IndexOf("use_ws_distance=.false."u8) >= 0;

    private static (int, int, int) ReadVector(FortranRecords records)
    {
        int Component() => records.Whole("a lattice vector", -Limits.HoppingRange, Limits.HoppingRange);
        return (Component(), Component(), Component());
    }

    private static ((int, int, int) Vector, int M, int N) ReadIndices(FortranRecords records, int size) =>
        (ReadVector(records), records.Whole("an orbital", 1, size) - 1, records.Whole("an orbital", 1, size) - 1);

    private static Hopping[] Hermitian(Dictionary<(int, int, int), Matrix<Complex>> hoppings, string path) =>
        [.. hoppings.Select(hopping =>
        {
            (int x, int y, int z) = hopping.Key;
            Matrix<Complex>? back = hoppings.GetValueOrDefault((-x, -y, -z))?.Adjoint();
            return back is not null && (back - hopping.Value).LargestEntry() <= Printed
                ? new Hopping([x, y, z], 0.5 * (back + hopping.Value))
                : throw InputException.In(
                    path, 0, $"H is not Hermitian: at R = ({x}, {y}, {z}) it is not the adjoint of that at -R");
        })];
}
