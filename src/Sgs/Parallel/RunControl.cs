using System.Runtime.ExceptionServices;

namespace Sgs.Parallel;

/// <summary>
/// When a run has to stop, by cancellation or by its time limit, and what it is busy with. A stop is first a request,
/// which the solver answers between its steps. Work that is still going on a little later is abandoned: long loops
/// call <see cref="Poll"/>, which then throws. The control reaches them through their thread.
/// </summary>
internal sealed class RunControl : IDisposable
{
    /// <summary>
    /// The seconds after a stop at which a step of the solver, the measurements, and the way to the first state are
    /// abandoned. Writing takes well under a second more, so a run ends within two.
    /// </summary>
    public const double StepGrace = 0.4, MeasuringGrace = 0.9, FirstStateGrace = 1.2;

    private const int WatchMilliseconds = 20;

    /// <summary>The clock counts milliseconds, so a shorter limit has passed at once.</summary>
    private const double Resolution = 1e-3;

    [ThreadStatic]
    private static Scope? current;

    private readonly CancellationToken cancellation;
    private readonly CancellationTokenRegistration registration;
    private readonly long started = Environment.TickCount64;
    private long cancelledAt = long.MaxValue;

    public RunControl(TimeSpan? timeLimit, CancellationToken cancellation)
    {
        TimeLimit = timeLimit;
        this.cancellation = cancellation;
        registration = cancellation.Register(() => Volatile.Write(ref cancelledAt, Environment.TickCount64));
    }

    /// <summary>The innermost scope of this thread, for a worker to take over.</summary>
    public static Scope? Current
    {
        get => current;
        set => current = value;
    }

    public TimeSpan? TimeLimit { get; }
    public bool IsInterrupted => cancellation.IsCancellationRequested;
    public bool IsOutOfTime => SecondsSince(started) >= TimeLimit?.TotalSeconds - Resolution;
    public bool ShouldStop => IsInterrupted || IsOutOfTime;

    /// <summary>Told what the run is busy with. It may be called often, and from any thread.</summary>
    public Action<string>? Stage { get; init; }

    private double SecondsOverdue => Math.Max(
        SecondsSince(Volatile.Read(ref cancelledAt)),
        SecondsSince(started) - (TimeLimit?.TotalSeconds ?? double.PositiveInfinity));

    /// <exception cref="OperationCanceledException">The work of this thread has been abandoned.</exception>
    public static void Poll()
    {
        for (Scope? scope = current; scope is not null; scope = scope.Outer)
            if (scope.IsOverdue) throw new OperationCanceledException();
    }

    public static void Report(string stage) => current?.Control.Stage?.Invoke(stage);

    /// <summary>Until the scope is disposed, this thread's work is abandoned that long after a stop.</summary>
    public Scope Enforce(double grace) => current = new Scope(this, current) { Grace = grace };

    /// <summary>
    /// Runs work that shares nothing mutable with the caller, and gives up on it after the grace even where it cannot
    /// poll, as in a sort or in LAPACK.
    /// </summary>
    /// <exception cref="OperationCanceledException">The work was abandoned.</exception>
    public TResult Abandonable<TResult>(double grace, Func<TResult> work)
    {
        using Scope scope = Enforce(grace);
        Poll();
        TResult result = default!;
        ExceptionDispatchInfo? failure = null;
        Thread worker = new(() =>
        {
            current = scope;
            try
            {
                result = work();
            }
            catch (Exception error)
            {
                failure = ExceptionDispatchInfo.Capture(error);
            }
        });
        worker.IsBackground = true;
        worker.Start();
        while (!worker.Join(WatchMilliseconds)) Poll();
        failure?.Throw();
        return result;
    }

    public void Dispose() => registration.Dispose();

    private static double SecondsSince(long milliseconds) => (Environment.TickCount64 - milliseconds) / 1e3;

    public sealed class Scope(RunControl control, Scope? outer) : IDisposable
    {
        public RunControl Control => control;
        public Scope? Outer => outer;
        public double Grace { get; set; }
        public bool IsOverdue => control.SecondsOverdue > Grace;

        public void Dispose() => current = outer;
    }
}
