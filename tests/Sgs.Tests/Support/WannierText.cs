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

    /// <summary>The same from the levels, and from bonds that are each listed in one direction.</summary>
    public static string Bonds(double[] levels, params (int From, int To, int[] R, Complex T)[] bonds)
    {
        var size = levels.Length;
        Dictionary<(int X, int Y, int Z), Complex[]> all = [];
        Complex[] At(int[] r, int sign)
        {
            var key = (sign * r[0], sign * r[1], sign * r[2]);
            return all[key] = all.GetValueOrDefault(key) ?? new Complex[size * size];
        }
        for (var a = 0; a < size; a++) At([0, 0, 0], 1)[a * size + a] = levels[a];
        foreach (var (from, to, r, t) in bonds)
        {
            At(r, 1)[from * size + to] += t;
            At(r, -1)[to * size + from] += Complex.Conjugate(t);
        }
        return Hr(size, [.. all.Select(one => (new[] { one.Key.X, one.Key.Y, one.Key.Z }, 1, one.Value))]);
    }
}
