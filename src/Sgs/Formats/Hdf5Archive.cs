using System.Buffers.Binary;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json.Nodes;
using PureHDF;

namespace Sgs.Formats;

/// <summary>
/// An HDF5 file of arrays and a JSON header, marked with its kind, a format version and a checksum. The checksum covers the content
/// and not the bytes, so a repacked file still opens. An empty array is not stored.
/// </summary>
internal static class Hdf5Archive
{
    public static void Write(string path, string kind, int format, JsonObject header, Action<Writer> fill)
    {
        Writer writer = new();
        writer.Put("header", Encoding.UTF8.GetBytes(header.ToJsonString()));
        fill(writer);
        writer.File.Attributes = new() { ["kind"] = kind, ["format"] = format, ["checksum"] = writer.Hash.GetCurrentHashAsUInt64() };
        AtomicFile.Write(path, stream => writer.File.Write(stream), durable: true);
    }

    /// <summary>Reads the arrays in the order in which they were written, and returns a result only if the file is whole.</summary>
    public static TResult Read<TResult>(string path, string kind, int newestFormat, Func<JsonNode, Reader, Func<TResult>> read)
    {
        if (!File.Exists(path)) throw InputException.In(path, 0, "there is no such file");
        try
        {
            RequireWholeLength(path);
            using PureHDF.VOL.Native.NativeFile file = H5File.OpenRead(path);
            if (!file.AttributeExists("kind") || file.Attribute("kind").Read<string>() != kind) throw InputException.In(path, 0, $"this is not an {kind} file, or it is damaged");
            if (file.Attribute("format") is var stamp && (stamp.Type.Size == 8 ? stamp.Read<long>() : stamp.Read<int>()) is var format && (format > newestFormat || format < 1))
                throw InputException.In(path, 0, $"the file has format {format}, and this version of SGS reads up to format {newestFormat}; it needs a newer SGS");
            Reader reader = new(file, new FileInfo(path).Length);
            Func<TResult> finish = read(JsonNode.Parse(reader.Get<byte>("header"))!, reader);
            return reader.Hash.GetCurrentHashAsUInt64() == file.Attribute("checksum").Read<ulong>() ? finish() : throw new InvalidDataException();
        }
        catch (Exception error) when (error is not (InputException { Located: true } or UnauthorizedAccessException))
        {
            // A damaged file can fail anywhere in the HDF5 reader, and in any way.
            throw InputException.In(path, 0, $"the file is truncated or damaged, or is not an {kind} file");
        }
    }

    /// <summary>The superblock states the length of the file, and the reader does not check it.</summary>
    private static void RequireWholeLength(string path)
    {
        const int VersionAt = 8, OffsetSizeAt = 9, LengthAt = 28;
        using FileStream stream = File.OpenRead(path);
        Span<byte> start = stackalloc byte[LengthAt + sizeof(long)];
        stream.ReadExactly(start);
        if (start[VersionAt] is 2 or 3 && start[OffsetSizeAt] == sizeof(long) && BinaryPrimitives.ReadInt64LittleEndian(start[LengthAt..]) > stream.Length)
            throw new EndOfStreamException();
    }

    public sealed class Writer
    {
        public H5File File { get; } = [];
        public XxHash64 Hash { get; } = new();

        public void Put<TItem>(string name, TItem[] data, params int[] shape) where TItem : unmanaged
        {
            Hash.Append(MemoryMarshal.AsBytes(data.AsSpan()));
            if (data.Length == 0) return;
            H5Group group = File;
            string[] parts = name.Split('/');
            foreach (string part in parts[..^1])
                group = (H5Group)(group.TryGetValue(part, out object? known) ? known : group[part] = new H5Group());
            group[parts[^1]] = new H5Dataset<TItem[]>(data, fileDims: shape.Length == 0 ? null : Array.ConvertAll(shape, size => (ulong)size));
        }

        /// <summary>Stores real numbers as such, and complex ones as pairs in a last dimension.</summary>
        public void Put(string name, Complex[] data, bool real, params int[] shape) =>
            Put(name, real ? Array.ConvertAll(data, value => value.Real) : MemoryMarshal.Cast<Complex, double>(data).ToArray(), real ? shape : [.. shape, 2]);
    }

    public sealed class Reader(IH5Group file, long bytes)
    {
        public XxHash64 Hash { get; } = new();

        public TItem[] Get<TItem>(string name) where TItem : unmanaged
        {
            if (!file.LinkExists(name)) return [];
            IH5Dataset dataset = file.Dataset(name);

            // Even a repacked and compressed file does not hold this much, so the size is a damaged one.
            if (dataset.Space.Dimensions.Aggregate(1.0, (count, size) => count * size) > 100.0 * bytes) throw new InvalidDataException();
            TItem[] data = dataset.Read<TItem[]>();
            Hash.Append(MemoryMarshal.AsBytes(data.AsSpan()));
            return data;
        }

        public Complex[] Get(string name, bool real) =>
            real ? Array.ConvertAll(Get<double>(name), value => (Complex)value) : MemoryMarshal.Cast<double, Complex>(Get<double>(name)).ToArray();
    }
}
