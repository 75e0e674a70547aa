using System.Diagnostics;
using Sgs.Parallel;

namespace Sgs.Jobs;

/// <summary>
/// Shares the threads among a sweep's points. Whole points keep them busier than the short loops of one solve do, but
/// each needs its memory. The costliest point is usually at an end, so both ends are solved alone and show how much.
/// </summary>
internal static class PointSchedule
{
    /// <summary>A point in between has room for so many times the memory of an end.</summary>
    private const double Headroom = 4;

    /// <summary>Fewer points between the ends would leave threads idle for longer than they gain.</summary>
    private const int FewestAbreast = 2;

    /// <param name="points">Their numbers.</param>
    /// <param name="threads">In all.</param>
    /// <param name="inTurn">Whether each point gets all the threads, as its time limit or a warm start needs.</param>
    /// <param name="run">Given a point and its threads. It is false if the point was skipped or failed.</param>
    public static void Run(int[] points, int threads, bool inTurn, Func<int, int, bool> run)
    {
        List<int> left = [.. points];
        void SolveAnEnd(Index end)
        {
            for (bool solved = false; !solved && left.Count > 0; left.RemoveAt(end.GetOffset(left.Count)))
                solved = run(left[end], threads);
        }
        SolveAnEnd(0);
        int abreast = inTurn || left.Count <= FewestAbreast ? 1 : Abreast(left.Count - 1, threads);
        if (abreast > 1)
        {
            SolveAnEnd(^1);
            abreast = Abreast(left.Count, threads);
        }
        new WorkerPool(abreast).For(left.Count, (k, _) => run(left[k], threads / abreast));
    }

    private static int Abreast(int points, int threads)
    {
        using Process own = Process.GetCurrentProcess();
        double peak = Math.Max(own.PeakWorkingSet64, own.WorkingSet64);
        return (int)Math.Max(1, Math.Min(Math.Min(points, threads), Memory.Available / (Headroom * peak)));
    }
}
