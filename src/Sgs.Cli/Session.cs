using System.Runtime.InteropServices;
using Sgs.Jobs;
using Sgs.Parallel;

namespace Sgs.Cli;

/// <summary>
/// This process among its peers, and the signals that it has received. A first signal asks for the results so far; a
/// second Ctrl-C ends it.
/// </summary>
internal sealed class Session : IDisposable
{
    /// <summary>A launcher may deliver one signal twice; a person's second Ctrl-C comes later than this.</summary>
    private const int RepeatMilliseconds = 500;

    private readonly CancellationTokenSource cancellation = new();
    private readonly PosixSignalRegistration[] registrations;
    private int? signalStatus;
    private long firstSignal;

    public Session() => registrations =
        [Catch(PosixSignal.SIGINT, ExitStatus.Interrupted), Catch(PosixSignal.SIGTERM, ExitStatus.Terminated)];

    public IProcesses? Processes { get; set; }

    public CancellationToken Cancellation => cancellation.Token;

    /// <summary>The exit status of the signal received, or else that of the run.</summary>
    public int Status(RunStatus status) => signalStatus ?? ExitStatus.Of(status);

    public void Dispose()
    {
        Array.ForEach(registrations, registration => registration.Dispose());
        cancellation.Dispose();
    }

    private PosixSignalRegistration Catch(PosixSignal signal, int status) =>
        PosixSignalRegistration.Create(signal, context =>
        {
            if (signalStatus is null) (signalStatus, firstSignal) = (status, Environment.TickCount64);
            bool isFirst = Environment.TickCount64 - firstSignal < RepeatMilliseconds;
            context.Cancel = signal == PosixSignal.SIGTERM || isFirst;
            cancellation.Cancel();
        });
}
