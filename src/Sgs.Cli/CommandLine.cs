using System.CommandLine;
using Sgs.Cli.Reports;
using Sgs.Jobs;
using Sgs.Parallel;

namespace Sgs.Cli;

/// <summary>The commands, their options and their help.</summary>
internal sealed class CommandLine(Session session)
{
    private const string Example = """


        For example, save this as anderson.toml and run: sgs solve anderson.toml

          [model]
          kind = "anderson"    # or kondo, kanamori, custom, star, matrix, fcidump, continuum
          length = 500
          U = 1.0
          gamma = 0.2

          [solver]
          tolerance = 1e-7     # the wanted error of the energy

          [measure]
          spin_correlation = true

          [measure.operators]
          double_occupancy = "n(0,up) * n(0,dn)"

        The folder anderson.out then holds result.json, CSV tables, report.html and state.h5.

        Exit status: 0 tolerance met, 1 failure, 2 bad input, 3 stopped at max_rank or time_limit,
        130 or 143 interrupted. With 3, 130 and 143 the results so far are written.
        """;

    private readonly Argument<string> jobFile = new("JOB.toml") { Description = "The job file." };
    private readonly Argument<string> state = new("STATE.h5") { Description = "A state that sgs solve saved." };
    private readonly Argument<string> analysed = new("DIR") { Description = "The folder of a solve or a sweep." };
    private readonly Option<bool> json = new("--json") { Description = "Print result.json in place of the summary." };

    private readonly Option<string> folder = new("--out")
    {
        Description = "The folder for the results [default: the job's name with .out, here].",
        HelpName = "DIR",
    };

    private readonly Option<int?> threads = new("--threads")
    {
        Description = "The number of threads [default: all cores]. The result does not depend on it.",
        HelpName = "N",
    };

    private readonly Option<string[]> set = new("--set")
    {
        Description = "Override a key of the job, as in --set model.U=2. May be repeated.",
        HelpName = "KEY=VALUE",
    };

    private readonly Option<bool> resume = new("--resume")
    {
        Description = "Continue from the folder's checkpoint, if it has one; also to a tighter tolerance.",
    };

    private readonly Option<bool> overwrite = new("--overwrite")
    {
        Description = "Replace the results of another job in the folder, or a damaged checkpoint.",
    };

    public RootCommand Build(string[] args)
    {
        // The example is shown in the command's own help, without lengthening its line in the list of commands.
        string solves = "Find a ground state and measure it. Under mpirun the processes share the work."
            + (args is ["solve", ..] ? Example : "");
        const string Measures = "Evaluate a job's [measure] tables on a saved state.";
        const string Sweeps = "Solve each point of a job's [sweep] table, such as U = [1, 2, 4], "
            + "skipping finished ones. Under mpirun the points are shared out.";
        const string Iterates = "Run the self-consistency of a job's [dmft] table, such as U = 2.0; "
            + "with [sweep], follow a branch.";
        const string Analyses = "Analyse saved clouds again, as in: sgs analyse sweep.out --set analysis.far=[5,50]";
        return new RootCommand("Solves quantum impurity models with superpositions of Gaussian states." + Example)
        {
            Doing(Solve, new("solve", solves) { jobFile, folder, json, threads, set, resume, overwrite }),
            Doing(Measure, new("measure", Measures) { state, jobFile, folder, json, threads, set, overwrite }),
            Doing(Sweep, new("sweep", Sweeps) { jobFile, folder, threads, set, overwrite }),
            Doing(Dmft, new("dmft", Iterates) { jobFile, folder, json, threads, set, resume, overwrite }),
            Doing(Impurity, new("impurity", ImpurityCommand.Help) { threads, overwrite }),
            Doing(Analyse, new("analyse", Analyses) { analysed, set }),
            FitCommand.Build(),
        };
    }

    private static Command Doing(Func<ParseResult, int> action, Command command)
    {
        command.SetAction(action);
        return command;
    }

    private int Solve(ParseResult parsed) => Run(parsed, Load(parsed), SolveRun.Run, Facts.Of);

    private int Measure(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(state);
        return Run(parsed, Load(parsed), (job, settings) => new MeasureRun(path, job, settings).Run(), Facts.Of);
    }

    private int Sweep(ParseResult parsed)
    {
        Job loaded = Load(parsed);
        if (loaded.IsDmft) return Dmft(parsed, loaded);
        return Run(parsed, loaded, (job, settings) => new SweepRun(job, settings).Run(), Facts.Of);
    }

    private int Dmft(ParseResult parsed) => Dmft(parsed, Load(parsed));

    private int Dmft(ParseResult parsed, Job job)
    {
        job.Root.Required("dmft");
        return job.IsSweep ? Run(parsed, job, DmftSweepRun.Run, Facts.Of) : Run(parsed, job, DmftRun.Run, Facts.Of);
    }

    private int Impurity(ParseResult parsed) =>
        ImpurityCommand.Run(session, Threads(parsed), parsed.GetValue(overwrite));

    private int Threads(ParseResult parsed)
    {
        int count = parsed.GetValue(threads) ?? Mpi.CoresPerProcess;
        if (count is >= 1 and <= Limits.Threads) return count;
        throw new InputException($"--threads must lie between 1 and the limit of {Limits.Threads}");
    }

    private int Analyse(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(analysed);
        (CloudResult? cloud, SweepResult? sweep) = ProgressDisplay.Show(
            mayBeLive: false, observer => AnalyseRun.Run(parsed.GetValue(set) ?? [], Settings(path, observer)));
        Output.Print(cloud is null ? Facts.Of(sweep!) : Facts.Of(cloud), path);
        return session.Status(RunStatus.Succeeded);
    }

    private Job Load(ParseResult parsed) => Job.Load(parsed.GetRequiredValue(jobFile), parsed.GetValue(set) ?? []);

    private RunSettings Settings(string path, IRunObserver observer) => new(path, observer)
    {
        Reports = new HtmlReports(),
        Processes = session.Processes,
        Cancellation = session.Cancellation,
    };

    private int Run<TResult>(
        ParseResult parsed, Job job, Func<Job, RunSettings, Ended<TResult>> run, Func<TResult, List<Fact>> summarise)
        where TResult : class
    {
        int count = Threads(parsed);
        string suffix = parsed.CommandResult.Command.Name == "measure" ? ".measure.out" : ".out";
        string path = parsed.GetValue(folder) ?? Path.GetFileNameWithoutExtension(job.Path) + suffix;
        if (path == "") throw new InputException("--out needs the name of a folder");
        RunSettings Flagged(IRunObserver observer) => Settings(path, observer) with
        {
            Threads = count,
            Resume = parsed.GetValue(resume),
            Overwrite = parsed.GetValue(overwrite),
        };
        Ended<TResult> ended = ProgressDisplay.Show(session.Processes is null, observer => run(job, Flagged(observer)));

        if (session.Processes?.Index > 0) return ExitStatus.Success;
        foreach (string warning in (ended.Result as Result)?.Summary.Warnings ?? [])
            Terminal.Log($"sgs: warning: {warning}");
        if (parsed.GetValue(json)) Output.PrintJson(ended.Folder);
        else if (ended.Result is not null) Output.Print(summarise(ended.Result), ended.Folder);
        return session.Status(ended.Status);
    }
}
