using System.Buffers.Binary;
using System.Text;
using System.Text.RegularExpressions;

namespace Sgs.Formats;

/// <summary>NumPy's .npy format, versions 1 to 3, for square arrays of real, complex or signed integer numbers.</summary>
internal static partial class NpyFile
{
    public static bool Recognises(byte[] bytes) => bytes is [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y', ..];

    public static (int Size, List<MatrixEntry> Entries) Read(byte[] bytes, string path)
    {
        InputException Fault(string cause) => InputException.In(path, 0, cause);
        if (bytes.Length < 12 || bytes[6] is < 1 or > 3) throw Fault("the .npy file is truncated, or of a version after 3");
        long start = bytes[6] == 1 ? 10 + BinaryPrimitives.ReadUInt16LittleEndian(bytes.AsSpan(8)) : 12L + BinaryPrimitives.ReadUInt32LittleEndian(bytes.AsSpan(8));
        if (start > bytes.Length) throw Fault("the .npy file is truncated");
        string header = Encoding.Latin1.GetString(bytes, 0, (int)start);
        (Match type, Match shape, Match order) = (TypePattern().Match(header), ShapePattern().Match(header), OrderPattern().Match(header));
        if (!type.Success || !order.Success) throw Fault("the array must hold float32, float64, complex64, complex128 or signed integer numbers");
        if (!shape.Success || shape.Groups[1].Value != shape.Groups[2].Value || !int.TryParse(shape.Groups[1].Value, out int n) || n == 0)
            throw Fault("the array must be a square matrix");

        (char kind, bool bigEndian) = (type.Groups[2].Value[0], type.Groups[1].Value == ">");
        int width = int.Parse(type.Groups[2].Value[1..], System.Globalization.CultureInfo.InvariantCulture), part = kind == 'c' ? width / 2 : width;
        if (bytes.Length - start != (double)n * n * width) throw Fault($"the file has {bytes.Length - start} bytes of data, and a {n} × {n} array needs {(double)n * n * width}");
        double Number(long at)
        {
            Span<byte> raw = stackalloc byte[part];
            bytes.AsSpan((int)at, part).CopyTo(raw);
            if (bigEndian) raw.Reverse();
            return kind == 'i' ? (double)new BigInteger(raw) : part == 4 ? BinaryPrimitives.ReadSingleLittleEndian(raw) : BinaryPrimitives.ReadDoubleLittleEndian(raw);
        }

        List<MatrixEntry> entries = [];
        bool byColumns = order.Groups[1].Value == "True";
        for (int k = 0; k < n * n; k++)
        {
            Complex value = new(Number(start + (long)k * width), kind == 'c' ? Number(start + (long)k * width + part) : 0);
            MatrixEntry entry = byColumns ? new(k % n, k / n, value) : new(k / n, k % n, value);
            if (!Complex.IsFinite(value)) throw Fault($"the entry ({entry.Row}, {entry.Column}) is NaN or infinite");
            if (value != 0) entries.Add(entry);
        }
        return (n, entries);
    }

    [GeneratedRegex("""descr['"]\s*:\s*['"]([<>|=])(f4|f8|c8|c16|i1|i2|i4|i8)['"]""")]
    private static partial Regex TypePattern();

    [GeneratedRegex("""shape['"]\s*:\s*\(\s*([0-9]+)L?\s*,\s*([0-9]+)L?\s*,?\s*\)""")]
    private static partial Regex ShapePattern();

    [GeneratedRegex("""fortran_order['"]\s*:\s*(True|False)""")]
    private static partial Regex OrderPattern();
}
