using Sgs.Parallel;

namespace Sgs.Cli;

/// <summary>The command's exit statuses, and the one-line message for each kind of failure.</summary>
internal static class ExitStatus
{
    public const int Success = 0, Failure = 1, BadInput = 2, StoppedShort = 3, Interrupted = 130, Terminated = 143;

    /// <summary><c>SGS_DEBUG</c> adds the stack trace, for a bug report.</summary>
    public static (int Status, string Message) Explain(Exception error)
    {
        (int status, string message) = error switch
        {
            InputException => (BadInput, error.Message),
            _ when error.GetBaseException() is OutOfMemoryException => (BadInput, $"the job does not fit in the {Memory.Available / 1e9:G3} GB of memory that are available"),
            IOException or UnauthorizedAccessException => (Failure, error.Message),
            _ => (Failure, $"internal error: {error.Message} Please report it, with the job file and the output under SGS_DEBUG=1."),
        };
        return (status, Environment.GetEnvironmentVariable("SGS_DEBUG") is null ? message : $"{message}\n{error}");
    }
}
