using System.CommandLine;
using System.Text;
using Sgs;
using Sgs.Cli;
using Sgs.Parallel;

if (args is ["solve", ..]) WarmUp.Start();
Mpi? mpi = null;
int status;
try
{
    if (OperatingSystem.IsWindows()) Console.OutputEncoding = Encoding.UTF8;
    mpi = Mpi.Join();
    using Session session = new(mpi);
    ParseResult parsed = CommandLine.Build(session).Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });
    if (parsed.Errors.Count > 0 && args.Length > 0) throw new InputException($"{parsed.Errors[0].Message} See sgs --help.");
    status = parsed.Invoke(new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
    if (parsed.Errors.Count > 0) status = ExitStatus.BadInput;
    mpi?.Leave();
}
catch (Exception error)
{
    // Bad input fails in every process at once, and the first reports it.
    if (mpi?.Index > 0) Thread.Sleep(1000);
    (status, string message) = ExitStatus.Explain(error);
    Console.Error.WriteLine(mpi?.Index > 0 ? $"sgs: process {mpi.Index}: {message}" : $"sgs: {message}");
    mpi?.Abort(status);
}
return status;
