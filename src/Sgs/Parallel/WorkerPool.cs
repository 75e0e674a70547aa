using System.Runtime.ExceptionServices;

namespace Sgs.Parallel;

/// <summary>
/// Threads for loops that last microseconds. The thread pool takes longer than that to wake, so these spin between
/// loops, sleep after a pause and end when they have long been idle.
/// </summary>
internal sealed class WorkerPool(int size)
{
    private const int SpinsBeforeSleep = 6000;
    private const int IdleMilliseconds = 2000;

    private readonly object gate = new();
    private readonly bool[] alive = new bool[size];
    private Action<int, int>? body;
    private ExceptionDispatchInfo? failure;
    private int count, loop, unfinished, spinning, busy;

    /// <summary>The threads that are at long jobs.</summary>
    private int jobs;
    private int[]? homes;
    private RunControl.Scope? scope;

    /// <summary>
    /// An item is free while its entry holds the number of the present loop, so a thread that is late cannot take a
    /// wrong one.
    /// </summary>
    private int[] tickets = [];

    public static WorkerPool Serial { get; } = new(1);

    public int Size => size;

    /// <summary>
    /// Calls <paramref name="work"/>(item, member) for each item. A loop started while another runs is serial, as
    /// member 0.
    /// </summary>
    /// <param name="items">How many.</param>
    /// <param name="work">The body.</param>
    /// <param name="preferred">
    /// For each item, the member whose cache holds its data. Others take it only when they run out of their own.
    /// </param>
    public void For(int items, Action<int, int> work, int[]? preferred = null)
    {
        if (size == 1 || items <= 1 || Volatile.Read(ref jobs) > 1 || Interlocked.Exchange(ref busy, 1) == 1)
        {
            for (int item = 0; item < items; item++)
            {
                RunControl.Poll();
                work(item, 0);
            }
            return;
        }
        body = work;
        count = items;
        unfinished = items;
        failure = null;
        homes = preferred;
        scope = RunControl.Current;
        int number = loop % int.MaxValue + 1;
        if (tickets.Length < items) tickets = new int[2 * items];
        tickets.AsSpan(0, items).Fill(number);
        Interlocked.Exchange(ref loop, number);
        if (Volatile.Read(ref spinning) < size - 1) Wake();
        Work(0, number);
        for (int spins = 0; Volatile.Read(ref unfinished) > 0; spins++)
            if (spins < SpinsBeforeSleep) Thread.SpinWait(1);
            else Thread.Sleep(spins < 2 * SpinsBeforeSleep ? 0 : 1);
        ExceptionDispatchInfo? thrown = failure;
        body = null;
        Volatile.Write(ref busy, 0);
        thrown?.Throw();
    }

    /// <summary>
    /// The same for a few long jobs, in their order. The last that is still running has all threads for its own loops.
    /// </summary>
    public void ForLong(int items, Action<int> work)
    {
        int next = -1, threads = Volatile.Read(ref busy) == 1 ? 1 : Math.Min(size, items);
        RunControl.Scope? own = RunControl.Current;
        ExceptionDispatchInfo? thrown = null;
        void TakeJobs()
        {
            try
            {
                RunControl.Current = own;
                for (int item; thrown is null && (item = Interlocked.Increment(ref next)) < items;) work(item);
            }
            catch (Exception error)
            {
                thrown = ExceptionDispatchInfo.Capture(error);
            }
            Interlocked.Decrement(ref jobs);
        }
        void Help()
        {
            TakeJobs();
            RunControl.Current = null;
        }
        if (items == 0) return;
        Interlocked.Add(ref jobs, threads);
        Task[] others = [.. Enumerable.Range(1, threads - 1).Select(_ => Task.Run(Help))];
        TakeJobs();
        Task.WaitAll(others);
        thrown?.Throw();
    }

    public TResult[] Map<TResult>(int items, Func<int, TResult> work)
    {
        TResult[] results = new TResult[items];
        For(items, (item, _) => results[item] = work(item));
        return results;
    }

    private void Wake()
    {
        lock (gate)
        {
            for (int member = 1; member < size; member++)
            {
                if (alive[member]) continue;
                alive[member] = true;
                new Thread(Serve) { IsBackground = true }.Start(member);
            }
            Monitor.PulseAll(gate);
        }
    }

    private void Serve(object? argument)
    {
        (int member, int served) = ((int)argument!, 0);
        while (true)
        {
            Interlocked.Increment(ref spinning);
            for (int spins = 0; spins < SpinsBeforeSleep; spins++)
            {
                if (Volatile.Read(ref loop) == served) Thread.SpinWait(1);
                else
                {
                    Work(member, served = Volatile.Read(ref loop));
                    spins = 0;
                }
            }
            Interlocked.Decrement(ref spinning);
            lock (gate)
            {
                if (Volatile.Read(ref loop) != served || Monitor.Wait(gate, IdleMilliseconds)) continue;
                alive[member] = false;
                return;
            }
        }
    }

    private void Work(int member, int number)
    {
        (int[] free, int[]? preferred) = (tickets, homes);
        int items = Math.Min(count, Math.Min(free.Length, preferred?.Length ?? int.MaxValue));
        int done = 0;
        for (int step = 0; step < 2 * items; step++)
        {
            int item = step < items ? step : 2 * items - 1 - step;
            if (step < items && (preferred?[item] ?? item % size) != member) continue;
            if (free[item] != number || Interlocked.CompareExchange(ref free[item], 0, number) != number) continue;
            done++;
            try
            {
                if (failure is not null) continue;
                RunControl.Current = scope;
                RunControl.Poll();
                body!(item, member);
            }
            catch (Exception error)
            {
                failure = ExceptionDispatchInfo.Capture(error);
            }
        }
        if (done > 0) Interlocked.Add(ref unfinished, -done);
    }
}
