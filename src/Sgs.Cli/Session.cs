using System.Collections.Concurrent;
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
    private BlockingCollection<string>? input;
    private int? signalStatus;
    private long firstSignal;

    public Session()
    {
        registrations =
            [Catch(PosixSignal.SIGINT, ExitStatus.Interrupted), Catch(PosixSignal.SIGTERM, ExitStatus.Terminated)];

        // A caller that is killed can send no signal, but the system closes its pipe.
        if (Environment.GetEnvironmentVariable("SGS_STOP_AT_EOF") == "1") input = StandardInput.Lines(Terminate);
    }

    public IProcesses? Processes { get; set; }

    public CancellationToken Cancellation => cancellation.Token;

    /// <summary>The exit status of the signal received, or else that of the run.</summary>
    public int Status(RunStatus status) => signalStatus ?? ExitStatus.Of(status);

    /// <summary>Of standard input; null at its end, or after a signal.</summary>
    public string? NextLine()
    {
        try
        {
            input ??= StandardInput.Lines(() => { });
            return input.TryTake(out string? line, Timeout.Infinite, Cancellation) ? line : null;
        }
        catch (OperationCanceledException)
        {
            return null;
        }
    }

    public void Dispose()
    {
        Array.ForEach(registrations, registration => registration.Dispose());
        lock (cancellation)
        {
            signalStatus ??= ExitStatus.Success;
            cancellation.Dispose();
        }
    }

    /// <summary>As by SIGTERM, unless the session is stopping or has ended.</summary>
    private void Terminate()
    {
        lock (cancellation)
        {
            if (signalStatus is not null) return;
            signalStatus = ExitStatus.Terminated;
            cancellation.Cancel();
        }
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
