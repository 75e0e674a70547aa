namespace Sgs.Parallel;

/// <summary>Refuses work that cannot fit, before it is begun.</summary>
internal static class Memory
{
    /// <summary>The bytes that this process may use: the machine's, or the limit of its container or heap.</summary>
    public static double Available { get; private set; } = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    public static void Require(double bytes, string purpose)
    {
        if (bytes <= Available) return;
        throw new InputException(
            $"{purpose} needs about {bytes / 1e9:G3} GB of memory, and {Available / 1e9:G3} GB are available");
    }

    /// <summary>Takes the limit that all processes agree on, since they must stop growing at the same step.</summary>
    public static void ShareAmong(IProcesses processes)
    {
        bool isOwn = Environment.GetEnvironmentVariable("DOTNET_GCHeapHardLimit") is not null;
        Available = CommonLimit(processes, Environment.MachineName, Available, isOwn);
    }

    /// <summary>The least that any process has. Those on one node divide its memory, unless each has its own.</summary>
    public static double CommonLimit(IProcesses processes, string node, double bytes, bool isOwn)
    {
        int onNode = processes.Compare(node).Count(same => same);
        return processes.Gather(isOwn ? bytes : bytes / onNode).Min();
    }
}
