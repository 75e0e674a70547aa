using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.SelfConsistency;

/// <summary>
/// Shares the impurities of a cell among processes, and each process's among its threads. A single impurity shares its
/// trees instead.
/// </summary>
internal sealed class SiteSharing(int impurities, WorkerPool pool, IProcesses? processes)
{
    public int Impurities => impurities;

    /// <summary>The processes that solve each impurity together, if any do.</summary>
    public IProcesses? OfTrees => impurities == 1 ? processes : null;

    /// <summary>Whether each impurity is known to one process only.</summary>
    public bool IsSpread => impurities > 1 && processes is not null;

    public int ThreadsOfEach => (int)Math.Ceiling((double)pool.Size / Math.Max(Mine.Length, 1));

    private int[] Mine => Indices.Where(impurities, c => !IsSpread || c % processes!.Count == processes.Index);

    /// <summary>A result for each impurity. Every process must call it, and gets them all.</summary>
    public TResult[] Map<TResult>(Func<int, TResult> work, Func<TResult, Packet> pack, Func<Packet, TResult> unpack)
    {
        (TResult[] results, int[] mine) = (new TResult[impurities], Mine);
        pool.ForLong(mine.Length, item => results[mine[item]] = work(mine[item]));
        for (int c = 0; IsSpread && c < impurities; c++)
        {
            Packet shared = Packet.Share(mine.Contains(c) ? pack(results[c]) : null, processes!);
            if (!mine.Contains(c)) results[c] = unpack(shared);
        }
        return results;
    }
}
