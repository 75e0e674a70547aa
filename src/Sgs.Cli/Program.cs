using System.CommandLine;
using System.Text;
using Sgs;
using Sgs.Cli;
using Sgs.Jobs;
using Sgs.Parallel;

// Bad input fails in every process at once, and the others leave the first this long to report it.
const int RootFirstMilliseconds = 1000;

Terminal.AvoidEscapes();
using Session session = new();
if (args is ["solve", ..]) WarmUp.Start();
Mpi? mpi = null;
try
{
    if (OperatingSystem.IsWindows()) Console.OutputEncoding = Encoding.UTF8;
    session.Processes = mpi = Mpi.Join();
    ParserConfiguration parsing = new() { ResponseFileTokenReplacer = null };
    ParseResult parsed = new CommandLine(session).Build(args).Parse(args, parsing);
    if (parsed.Errors.Count > 0 && args.Length > 0)
        throw new InputException($"{parsed.Errors[0].Message} See sgs --help.");
    int status = parsed.Invoke(new InvocationConfiguration
    {
        EnableDefaultExceptionHandler = false,
        ProcessTerminationTimeout = null,
        Output = Terminal.Out,
    });
    mpi?.Leave();
    return parsed.Errors.Count > 0 ? ExitStatus.BadInput : status;
}
catch (Exception error)
{
    if (mpi?.Index > 0) Thread.Sleep(RootFirstMilliseconds);
    (RunStatus ending, string message) = Failures.Explain(error);
    int status = ending == RunStatus.StoppedShort ? session.Status(ending) : ExitStatus.Of(ending);
    Terminal.Log(mpi?.Index > 0 ? $"sgs: process {mpi.Index}: {message}" : $"sgs: {message}");
    mpi?.Abort(status);
    return status;
}
