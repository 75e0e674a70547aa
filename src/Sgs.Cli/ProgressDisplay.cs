using Sgs.Jobs;
using Spectre.Console;

namespace Sgs.Cli;

/// <summary>Progress on standard error: a live line with a clock on a terminal, and plain lines in a log.</summary>
internal static class ProgressDisplay
{
    /// <param name="mayBeLive">False under a launcher, whose processes share one terminal.</param>
    /// <param name="work">The run.</param>
    public static TResult Show<TResult>(bool mayBeLive, Func<IRunObserver, TResult> work)
    {
        bool isTerminal = !Console.IsErrorRedirected && Environment.GetEnvironmentVariable("TERM") != "dumb";
        if (mayBeLive && isTerminal) return ShowLive(work);
        using LogObserver log = new();
        return work(log);
    }

    private static string Signed(string line) => Phrases.IsRemark(line) ? $"sgs: {line}" : line;

    private static TResult ShowLive<TResult>(Func<IRunObserver, TResult> work)
    {
        IAnsiConsole console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(Console.Error),
            Interactive = InteractionSupport.Yes,
            Ansi = AnsiSupport.Yes,
        });
        ProgressColumn[] columns =
            [new SpinnerColumn(), new ElapsedTimeColumn(), new TaskDescriptionColumn { Alignment = Justify.Left }];
        Progress progress = console.Progress().AutoClear(true).Columns(columns);
        return progress.Start(context => work(new LiveObserver(console, context.AddTask("reading the job"))));
    }

    private sealed class LiveObserver(IAnsiConsole console, ProgressTask task) : IRunObserver
    {
        private string best = "";

        public void Note(string text) => console.WriteLine(Signed(text));

        public void Stage(string text) => task.Description = Markup.Escape(best + text);

        public void Grew(SolveProgress step) => task.Description = best = Phrases.Step(step) + "  ";
    }

    /// <summary>Names the stage whenever the log has been silent for a while.</summary>
    private sealed class LogObserver : IRunObserver, IDisposable
    {
        /// <summary>The longest silence, in seconds. It grows to this share of a long run, up to a minute.</summary>
        private const double Silence = 3, SilenceShare = 0.02, LongestSilence = 60;

        private readonly Timer timer;
        private string stage = "reading the job";
        private double lastLine;

        public LogObserver() =>
            timer = new Timer(_ => BreakSilence(), null, TimeSpan.FromSeconds(Silence), TimeSpan.FromSeconds(1));

        public void Note(string text)
        {
            lastLine = ProcessClock.Seconds;
            Terminal.Log(Signed(text));
        }

        public void Stage(string text) => stage = text;

        public void Grew(SolveProgress step) => Note($"{Phrases.Step(step)}  {step.Seconds:F2} s");

        public void Dispose() => timer.Dispose();

        private void BreakSilence()
        {
            double now = ProcessClock.Seconds;
            if (now - lastLine >= Math.Clamp(SilenceShare * now, Silence, LongestSilence)) Note($"{stage}  {now:F0} s");
        }
    }
}
