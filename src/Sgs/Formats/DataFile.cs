namespace Sgs.Formats;

/// <summary>A user's file, read once.</summary>
internal sealed class DataFile(string path, byte[] bytes)
{
    public string Path => path;
    public byte[] Bytes => bytes;
    public string Text => field ??= TextFile.Decode(bytes, path);

    public static DataFile Read(string path) => new(path, TextFile.ReadBytes(path));
}
