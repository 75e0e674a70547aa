namespace Sgs.Parallel;

/// <summary>Long jobs that the threads and the processes share. Every process gets every result.</summary>
internal sealed record SharedWork(WorkerPool Pool, IProcesses? Processes)
{
    /// <param name="count">How many, the longest first.</param>
    /// <param name="work">Does one.</param>
    /// <param name="pack">Turns its result into numbers.</param>
    /// <param name="unpack">The inverse. All processes go on from what that gives, and so stay in step.</param>
    public TResult[] Map<TResult>(
        int count, Func<int, TResult> work, Func<TResult, Packet> pack, Func<Packet, TResult> unpack)
    {
        bool IsMine(int item) => Processes is null || item % Processes.Count == Processes.Index;
        int[] mine = [.. Enumerable.Range(0, count).Where(IsMine)];
        TResult[] results = new TResult[count];
        Pool.ForLong(mine.Length, k => results[mine[k]] = work(mine[k]));
        if (Processes is null) return results;
        Packet[] packets =
            [.. results.Select((own, item) => Packet.Share(IsMine(item) ? pack(own) : null, Processes))];
        return Pool.Map(count, item => unpack(packets[item]));
    }
}
