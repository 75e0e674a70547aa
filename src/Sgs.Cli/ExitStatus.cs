using Sgs.Jobs;

namespace Sgs.Cli;

/// <summary>The command's exit statuses.</summary>
internal static class ExitStatus
{
    public const int Success = 0, Failure = 1, BadInput = 2, StoppedShort = 3, Interrupted = 130, Terminated = 143;

    public static int Of(RunStatus status) => status switch
    {
        RunStatus.Succeeded => Success,
        RunStatus.Refused => BadInput,
        RunStatus.StoppedShort => StoppedShort,
        _ => Failure,
    };
}
