namespace Sgs.Parallel;

/// <summary>Processes that run the same program in step and share out its work.</summary>
internal interface IProcesses
{
    int Index { get; }
    int Count { get; }

    /// <summary>Replaces the values in every process by their sums over all. Every process must call it.</summary>
    void Sum(Span<double> values);
}
