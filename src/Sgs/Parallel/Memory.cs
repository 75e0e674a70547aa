namespace Sgs.Parallel;

/// <summary>Refuses work that cannot fit, before it is begun.</summary>
internal static class Memory
{
    /// <summary>The bytes that this process may use: the machine's, or the limit of its container, batch job or heap.</summary>
    public static double Available { get; } = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    public static void Require(double bytes, string purpose)
    {
        if (bytes > Available)
            throw new InputException($"{purpose} needs about {bytes / 1e9:G3} GB of memory, and {Available / 1e9:G3} GB are available");
    }
}
