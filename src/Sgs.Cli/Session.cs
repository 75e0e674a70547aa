using System.Runtime.InteropServices;
using Sgs.Parallel;

namespace Sgs.Cli;

/// <summary>This process among its peers, and the signals that it has received. A first signal asks for the results so far; another ends it.</summary>
internal sealed class Session : IDisposable
{
    /// <summary>A launcher or a batch system may deliver one signal twice; a person's second Ctrl-C comes later than this.</summary>
    private const int RepeatMilliseconds = 500;

    private readonly CancellationTokenSource cancellation = new();
    private readonly PosixSignalRegistration[] registrations;
    private long firstSignal;

    public Session(IProcesses? processes)
    {
        Processes = processes;
        registrations = [Catch(PosixSignal.SIGINT, ExitStatus.Interrupted), Catch(PosixSignal.SIGTERM, ExitStatus.Terminated)];
    }

    public IProcesses? Processes { get; }

    /// <summary>Whether this is the process that speaks and writes for all.</summary>
    public bool IsRoot => (Processes?.Index ?? 0) == 0;

    public CancellationToken Cancellation => cancellation.Token;

    /// <summary>The exit status of the signal received, if any.</summary>
    public int? SignalStatus { get; private set; }

    public int Status(bool converged) => SignalStatus ?? (converged ? ExitStatus.Success : ExitStatus.StoppedShort);

    public void Dispose()
    {
        Array.ForEach(registrations, registration => registration.Dispose());
        cancellation.Dispose();
    }

    private PosixSignalRegistration Catch(PosixSignal signal, int status) => PosixSignalRegistration.Create(signal, context =>
    {
        if (SignalStatus is null) (SignalStatus, firstSignal) = (status, Environment.TickCount64);
        context.Cancel = signal == PosixSignal.SIGTERM || Environment.TickCount64 - firstSignal < RepeatMilliseconds;
        cancellation.Cancel();
    });
}
