using System.Text.Json.Nodes;
using Sgs.Jobs;

namespace Sgs.Cli;

/// <summary>Takes the path of a job from each line of standard input, and answers each with a line of JSON.</summary>
internal static class ImpurityCommand
{
    public const string Help = "Solve the impurity problems of your own DMFT loop, each from the state of the last. "
        + "Each line of standard input is the path of a job, whose results go beside it.";

    public static int Run(Session session, int threads, bool overwrite)
    {
        if (session.Processes is not null) throw new InputException("sgs impurity runs as one process, without MPI");
        ImpuritySeries series = new();
        int worst = ExitStatus.Success;
        while (session.NextLine() is { } path)
        {
            JsonObject answer = new() { ["folder"] = Path.ChangeExtension(path, ".out") };
            RunSettings Settings(IRunObserver observer) => new((string)answer["folder"]!, observer)
            {
                Threads = threads,
                Overwrite = overwrite,
                Cancellation = session.Cancellation,
            };
            RunStatus status;
            try
            {
                status = ProgressDisplay.Show(mayBeLive: false, to => series.Run(Job.Load(path, []), Settings(to)));
            }
            catch (Exception error)
            {
                (status, string message) = Failures.Explain(error);
                answer["error"] = message;

                // A sweep that was cut off leaves nothing to continue from.
                if (status != RunStatus.Refused) series = new();
            }
            answer["status"] = session.Status(status);
            worst = Math.Max(worst, session.Status(status));
            Terminal.Out.WriteLine(answer.ToJsonString());
            Terminal.Out.Flush();
        }
        return Math.Max(worst, session.Status(RunStatus.Succeeded));
    }
}
