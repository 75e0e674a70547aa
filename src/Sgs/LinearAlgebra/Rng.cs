namespace Sgs.LinearAlgebra;

/// <summary>SplitMix64. Unlike <see cref="Random"/>, its sequence for a seed is ours to keep across runtimes.</summary>
internal sealed class Rng(long seed)
{
    private ulong state = (ulong)seed * 0xD1342543DE82EF95;

    public ulong Next()
    {
        ulong z = state += 0x9E3779B97F4A7C15;
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
        return z ^ (z >> 31);
    }

    public int Below(int count) => (int)(Next() % (ulong)count);

    /// <summary>Uniform on (0, 1).</summary>
    public double Uniform() => ((Next() >> 11) + 0.5) / (1UL << 53);

    public double Gaussian() => Math.Sqrt(-2 * Math.Log(Uniform())) * Math.Cos(2 * Math.PI * Uniform());

    /// <summary>Independent entries of unit mean square.</summary>
    public Matrix<T> Gaussian<T>(int rows, int columns) where T : unmanaged, INumberBase<T>
    {
        Matrix<T> result = new(rows, columns);
        Span<double> parts = result.Data.AsSpan().AsReal();
        for (int i = 0; i < parts.Length; i++) parts[i] = Gaussian() * (Scalar.IsReal<T>() ? 1 : Math.Sqrt(0.5));
        return result;
    }

    public Rng Fork() => new((long)Next());
}
