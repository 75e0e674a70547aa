using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Sgs.Formats;

/// <summary>NumPy's .npy format, versions 1 to 3, for square arrays of real, complex or whole numbers.</summary>
internal static partial class NpyFile
{
    private const int VersionAt = 6, HeaderLengthAt = 8;

    public static bool Recognises(byte[] bytes) => bytes is [0x93, ..] && bytes.AsSpan(1).StartsWith("NUMPY"u8);

    public static (int Size, List<MatrixEntry> Entries) Read(byte[] bytes, string path)
    {
        InputException Fault(string cause) => InputException.In(path, 0, cause);
        if (bytes.Length < HeaderLengthAt + sizeof(uint) || bytes[VersionAt] is < 1 or > 3)
            throw Fault("the .npy file is truncated, or of a version after 3");
        long start = StartOfData(bytes);
        if (start > bytes.Length) throw Fault("the .npy file is truncated");
        string header = Encoding.Latin1.GetString(bytes, 0, (int)start);
        Match type = TypePattern().Match(header);
        Match order = OrderPattern().Match(header);
        if (!type.Success || !order.Success)
            throw Fault("the array must hold float32, float64, complex64, complex128 or integer numbers");
        if (!int.TryParse(SquareShapePattern().Match(header).Groups[1].Value, out int n) || n == 0)
            throw Fault("the array must be a square matrix");

        bool bigEndian = type.Groups[1].Value == ">";
        char kind = type.Groups[2].Value[0];
        int width = int.Parse(type.Groups[2].Value[1..], CultureInfo.InvariantCulture);
        double needed = (double)n * n * width;
        if (bytes.Length - start != needed)
            throw Fault($"the file has {bytes.Length - start} bytes of data, and a {n} × {n} array needs {needed}");

        List<MatrixEntry> entries = [];
        bool byColumns = order.Groups[1].Value == "True";
        int part = kind == 'c' ? width / 2 : width;
        for (int k = 0; k < n * n; k++)
        {
            ReadOnlySpan<byte> raw = bytes.AsSpan((int)(start + (long)k * width), width);
            double real = Number(raw[..part], kind, bigEndian);
            Complex value = new(real, kind == 'c' ? Number(raw[part..], kind, bigEndian) : 0);
            MatrixEntry entry = byColumns ? new(k % n, k / n, value) : new(k / n, k % n, value);
            if (!Complex.IsFinite(value)) throw Fault($"the entry ({entry.Row}, {entry.Column}) is NaN or infinite");
            if (value != 0) entries.Add(entry);
        }
        return (n, entries);
    }

    private static long StartOfData(byte[] bytes)
    {
        ReadOnlySpan<byte> length = bytes.AsSpan(HeaderLengthAt);
        return bytes[VersionAt] == 1
            ? HeaderLengthAt + sizeof(ushort) + BinaryPrimitives.ReadUInt16LittleEndian(length)
            : HeaderLengthAt + sizeof(uint) + (long)BinaryPrimitives.ReadUInt32LittleEndian(length);
    }

    private static double Number(ReadOnlySpan<byte> stored, char kind, bool bigEndian)
    {
        Span<byte> raw = stackalloc byte[stored.Length];
        stored.CopyTo(raw);
        if (bigEndian) raw.Reverse();
        if (kind is 'i' or 'u') return (double)new BigInteger(raw, isUnsigned: kind == 'u');
        return raw.Length == sizeof(float)
            ? BinaryPrimitives.ReadSingleLittleEndian(raw)
            : BinaryPrimitives.ReadDoubleLittleEndian(raw);
    }

    [GeneratedRegex("""descr['"]\s*:\s*['"]([<>|=])(f4|f8|c8|c16|[iu][1248])['"]""")]
    private static partial Regex TypePattern();

    [GeneratedRegex("""shape['"]\s*:\s*\(\s*([0-9]+)L?\s*,\s*\1L?\s*,?\s*\)""")]
    private static partial Regex SquareShapePattern();

    [GeneratedRegex("""fortran_order['"]\s*:\s*(True|False)""")]
    private static partial Regex OrderPattern();
}
