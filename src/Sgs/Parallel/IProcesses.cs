namespace Sgs.Parallel;

/// <summary>Processes that run the same program in step and share out its work.</summary>
internal interface IProcesses
{
    /// <summary>This process among them, from 0. MPI calls it the rank.</summary>
    int Index { get; }

    int Count { get; }

    /// <summary>Replaces the values in every process by their sums over all. Every process must call it.</summary>
    void Sum(Span<double> values);
}

/// <summary>What processes tell each other beside sums. Every process must make the same calls.</summary>
internal static class Collectives
{
    /// <summary>The value of each process.</summary>
    public static double[] Gather(this IProcesses processes, double value)
    {
        double[] all = new double[processes.Count];
        all[processes.Index] = value;
        processes.Sum(all);
        return all;
    }

    /// <summary>For each process, whether it has the same text as this one.</summary>
    public static bool[] Compare(this IProcesses processes, string text)
    {
        // A double holds 53 bits exactly.
        double hash = System.IO.Hashing.XxHash64.HashToUInt64(System.Text.Encoding.UTF8.GetBytes(text)) >> 11;
        return Array.ConvertAll(processes.Gather(hash), other => other == hash);
    }
}
