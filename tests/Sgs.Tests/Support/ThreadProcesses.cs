using Sgs.Parallel;

namespace Sgs.Tests.Support;

/// <summary>Threads that stand in for MPI processes.</summary>
internal sealed class ThreadProcesses(int index, double[][] shared, Barrier barrier) : IProcesses
{
    public int Index => index;
    public int Count => shared.Length;

    public static TResult[] Run<TResult>(int count, Func<IProcesses, TResult> work)
    {
        using var barrier = new Barrier(count);
        var shared = new double[count][];
        Task<TResult> Start(int index) => Task.Factory.StartNew(
            () => work(new ThreadProcesses(index, shared, barrier)), TaskCreationOptions.LongRunning);
        var tasks = Enumerable.Range(0, count).Select(Start).ToArray();
        return [.. tasks.Select(task => task.Result)];
    }

    public void Sum(Span<double> values)
    {
        shared[index] = values.ToArray();
        Assert.True(barrier.SignalAndWait(TimeSpan.FromMinutes(1)), "a process fell out of step");
        for (var i = 0; i < values.Length; i++) values[i] = shared.Sum(part => part[i]);
        Assert.True(barrier.SignalAndWait(TimeSpan.FromMinutes(1)), "a process fell out of step");
    }
}
