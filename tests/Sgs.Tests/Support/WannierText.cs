namespace Sgs.Tests.Support;

internal static class WannierText
{
    /// <summary>The text of a file, in which each element is multiplied by its vector's degeneracy.</summary>
    public static string Hr(int size, params (int[] R, int Degeneracy, Complex[] H)[] vectors)
    {
        var rows =
            from vector in vectors
            from k in Enumerable.Range(0, size * size)
            let h = vector.Degeneracy * vector.H[k % size * size + k / size]
            select $"{string.Join(' ', vector.R)} {k % size + 1} {k / size + 1} {h.Real:F6} {h.Imaginary:F6}";
        var degeneracies = vectors.Select(vector => vector.Degeneracy).Chunk(15).Select(line => string.Join(' ', line));
        return string.Join('\n', ["a test", $"{size}", $"{vectors.Length}", .. degeneracies, .. rows]);
    }
}
