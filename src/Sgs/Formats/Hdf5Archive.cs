using System.Buffers.Binary;
using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json.Nodes;
using PureHDF;

namespace Sgs.Formats;

/// <summary>
/// An HDF5 file of arrays and a JSON header, marked with its kind, a format version and a checksum. The checksum covers
/// the content and not the bytes, so a repacked file still opens. An empty array is not stored. Arrays that a format
/// did not begin with are in an appendix with a checksum of its own, so that every reader of that format opens it.
/// </summary>
internal static class Hdf5Archive
{
    public static Action<Stream> Content(string kind, int format, JsonObject header, Action<Writer> fill)
    {
        Writer writer = new();
        writer.Put("header", Encoding.UTF8.GetBytes(header.ToJsonString()));
        fill(writer);
        writer.File.Attributes = new() { ["kind"] = kind, ["format"] = format };
        foreach ((string name, ulong checksum) in writer.Checksums) writer.File.Attributes[name] = checksum;
        return stream => writer.File.Write(stream);
    }

    /// <summary>Reads the arrays in the order in which they were written, and only then builds the result.</summary>
    /// <exception cref="IOException">Another program has locked the file.</exception>
    public static TResult Read<TResult>(
        string path, string kind, int newestFormat, Func<JsonNode, Reader, Func<TResult>> read)
    {
        using FileStream stream = Open(path);
        try
        {
            RequireWholeLength(stream);
            using PureHDF.VOL.Native.NativeFile file = H5File.Open(stream, leaveOpen: true);
            if (!file.AttributeExists("kind") || file.Attribute("kind").Read<string>() != kind)
                throw InputException.In(path, 0, $"this is not an {kind} file, or it is damaged");
            IH5Attribute stamp = file.Attribute("format");
            long format = stamp.Type.Size == sizeof(long) ? stamp.Read<long>() : stamp.Read<int>();
            if (format > newestFormat || format < 1)
                throw InputException.In(path, 0, $"the file has format {format}, "
                    + $"and this version of SGS reads up to format {newestFormat}; it needs a newer SGS");
            Reader reader = new(file, stream.Length);
            Func<TResult> finish = read(JsonNode.Parse(reader.Get<byte>("header"))!, reader);
            bool whole = reader.Checksums.All(part => part.Value == file.Attribute(part.Name).Read<ulong>());
            return whole ? finish() : throw new InvalidDataException();
        }
        catch (Exception error) when (error is not (InputException { Located: true } or OperationCanceledException))
        {
            // A damaged file can fail anywhere in the HDF5 reader, and in any way.
            throw InputException.In(path, 0, $"the file is truncated or damaged, or is not an {kind} file");
        }
    }

    private static FileStream Open(string path)
    {
        if (!File.Exists(path)) throw InputException.In(path, 0, "there is no such file");
        try
        {
            return new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.Read | FileShare.Delete);
        }
        catch (IOException error)
        {
            throw new IOException($"{path}: the file is in use: another program holds it open; close it there", error);
        }
    }

    /// <summary>The superblock states the length of the file, and the reader does not check it.</summary>
    private static void RequireWholeLength(FileStream stream)
    {
        const int VersionAt = 8, OffsetSizeAt = 9, LengthAt = 28;
        Span<byte> start = stackalloc byte[LengthAt + sizeof(long)];
        stream.ReadExactly(start);
        stream.Position = 0;
        bool statesLength = start[VersionAt] is 2 or 3 && start[OffsetSizeAt] == sizeof(long);
        if (statesLength && BinaryPrimitives.ReadInt64LittleEndian(start[LengthAt..]) > stream.Length)
            throw new EndOfStreamException();
    }

    /// <summary>The hashes of the arrays that have been written, or read.</summary>
    public abstract class Hashed
    {
        private readonly XxHash64 main = new();
        private XxHash64? appendix;
        private bool isInAppendix;

        /// <summary>Each with the name of its attribute. An empty appendix has none.</summary>
        public (string Name, ulong Value)[] Checksums => appendix is null
            ? [("checksum", main.GetCurrentHashAsUInt64())]
            : [("checksum", main.GetCurrentHashAsUInt64()), ("appendix_checksum", appendix.GetCurrentHashAsUInt64())];

        public void BeginAppendix() => isInAppendix = true;

        protected void Hash(ReadOnlySpan<byte> bytes) => (isInAppendix ? appendix ??= new() : main).Append(bytes);
    }

    public sealed class Writer : Hashed
    {
        public H5File File { get; } = [];

        public void Put<TItem>(string name, TItem[] data, params int[] shape) where TItem : unmanaged
        {
            Hash(MemoryMarshal.AsBytes(data.AsSpan()));
            if (data.Length == 0) return;
            H5Group group = File;
            string[] parts = name.Split('/');
            foreach (string part in parts[..^1])
            {
                if (!group.ContainsKey(part)) group[part] = new H5Group();
                group = (H5Group)group[part];
            }
            ulong[]? dimensions = shape.Length == 0 ? null : Array.ConvertAll(shape, size => (ulong)size);
            group[parts[^1]] = new H5Dataset<TItem[]>(data, fileDims: dimensions);
        }

        /// <summary>Stores real numbers as such, and complex ones as pairs in a last dimension.</summary>
        public void Put(string name, Complex[] data, bool real, params int[] shape)
        {
            if (real) Put(name, Array.ConvertAll(data, value => value.Real), shape);
            else Put(name, MemoryMarshal.Cast<Complex, double>(data).ToArray(), [.. shape, 2]);
        }
    }

    public sealed class Reader(IH5Group file, long bytes) : Hashed
    {
        /// <summary>Even a compressed file holds fewer items than this for each byte, so more is damage.</summary>
        private const double ItemsPerByte = 100;

        public TItem[] Get<TItem>(string name) where TItem : unmanaged
        {
            if (!file.LinkExists(name)) return [];
            IH5Dataset dataset = file.Dataset(name);
            double items = dataset.Space.Dimensions.Aggregate(1.0, (count, size) => count * size);
            if (items > ItemsPerByte * bytes) throw new InvalidDataException();
            TItem[] data = dataset.Read<TItem[]>();
            Hash(MemoryMarshal.AsBytes(data.AsSpan()));
            return data;
        }

        public Complex[] Get(string name, bool real)
        {
            double[] stored = Get<double>(name);
            if (real) return Array.ConvertAll(stored, value => (Complex)value);
            return MemoryMarshal.Cast<double, Complex>(stored).ToArray();
        }
    }
}
