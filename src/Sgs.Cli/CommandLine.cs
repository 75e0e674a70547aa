using System.CommandLine;
using Sgs.Cli.Commands;
using Sgs.Jobs;
using Sgs.Parallel;
using Sgs.Sums;

namespace Sgs.Cli;

/// <summary>The options that the commands share.</summary>
internal sealed record Request(Session Session, string Folder, bool Json, int Threads, bool Resume, bool Overwrite);

/// <summary>The commands, their options and their help.</summary>
internal static class CommandLine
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

    public static RootCommand Build(Session session)
    {
        Argument<string> job = new("JOB.toml") { Description = "The job file." }, state = new("STATE.h5") { Description = "A state that sgs solve saved." };
        Option<string> folder = new("--out") { Description = "The folder for the results [default: the job's name with .out, here].", HelpName = "DIR" };
        Option<bool> json = new("--json") { Description = "Print result.json in place of the summary." };
        Option<int?> threads = new("--threads") { Description = "The number of threads [default: all cores]. The result does not depend on it.", HelpName = "N" };
        Option<string[]> set = new("--set") { Description = "Override a key of the job, as in --set model.U=2. May be repeated.", HelpName = "KEY=VALUE" };
        Option<bool> resume = new("--resume") { Description = "Continue from the folder's checkpoint, if it has one; also to a tighter tolerance." };
        Option<bool> overwrite = new("--overwrite") { Description = "Replace the results of another job in the folder." };

        Command Running(Command command, string suffix, Func<ParseResult, Job, Request, int> run)
        {
            command.SetAction(parsed =>
            {
                string path = parsed.GetRequiredValue(job);
                int count = parsed.GetValue(threads) ?? Mpi.CoresPerProcess;
                if (count is < 1 or > Limits.Threads) throw new InputException($"--threads must lie between 1 and the limit of {Limits.Threads}");
                if (parsed.GetValue(folder) == "") throw new InputException("--out needs the name of a folder");
                return run(parsed, Job.Load(path, parsed.GetValue(set) ?? []), new Request(
                    session, parsed.GetValue(folder) ?? Path.GetFileNameWithoutExtension(path) + suffix, parsed.GetValue(json), count, parsed.GetValue(resume), parsed.GetValue(overwrite)));
            });
            return command;
        }

        return new RootCommand("Solves quantum impurity models with superpositions of Gaussian states." + Example)
        {
            Running(
                new("solve", "Find a ground state and measure it. Under mpirun the processes share the work.") { job, folder, json, threads, set, resume, overwrite },
                ".out", (_, loaded, request) => SolveCommand.Run(loaded, request)),
            Running(
                new("measure", "Evaluate a job's [measure] tables on a saved state.") { state, job, folder, json, threads, set, overwrite },
                ".measure.out", (parsed, loaded, request) => MeasureCommand.Run(parsed.GetRequiredValue(state), loaded, request)),
            Running(
                new("sweep", "Solve each point of a job's [sweep] table, such as U = [1, 2, 4], skipping finished ones. Under mpirun the points are shared out.")
                {
                    job, folder, threads, set, overwrite,
                },
                ".out", (_, loaded, request) => loaded.Root["dmft"] is null ? SweepCommand.Run(loaded, request) : DmftCommand.Run(loaded, request)),
            Running(
                new("dmft", "Run the self-consistency of a job's [dmft] table, such as U = 2.0; with [sweep], follow a branch.") { job, folder, json, threads, set, resume, overwrite },
                ".out", (_, loaded, request) => DmftCommand.Run(loaded, request)),
            Analyse(set),
            FitTable(),
        }.WithExampleIn("solve");
    }

    /// <summary>Adds the example to one command's own help, without lengthening its line in the list of commands.</summary>
    private static RootCommand WithExampleIn(this RootCommand root, string name)
    {
        if (Environment.GetCommandLineArgs() is [_, var first, ..] && first == name) root.Subcommands.First(command => command.Name == name).Description += Example;
        return root;
    }

    private static Command Analyse(Option<string[]> set)
    {
        Argument<string> folder = new("DIR") { Description = "The folder of a solve or a sweep." };
        Command command = new("analyse", "Analyse saved screening clouds again, as in: sgs analyse sweep.out --set analysis.far=[5,50]") { folder, set };
        command.SetAction(parsed => AnalyseCommand.Run(parsed.GetRequiredValue(folder), parsed.GetValue(set) ?? []));
        return command;
    }

    private static Command FitTable()
    {
        Argument<string> table = new("TABLE") { Description = "A table of numbers, such as spin_correlation.csv." };
        Option<string> x = new("--x") { Description = "The column of x, by name or number.", DefaultValueFactory = _ => "1" };
        Option<string> y = new("--y") { Description = "The column of y.", DefaultValueFactory = _ => "2" };
        Option<bool> exponential = new("--exponential") { Description = "Fit A exp(b x) in place of A x^-nu." };
        Option<double?> from = new("--from") { Description = "The window's first x." }, to = new("--to") { Description = "The window's last x." };
        Command command = new("fit", "Fit a power law or an exponential to two columns of a table.") { table, x, y, exponential, from, to };
        command.SetAction(parsed => AnalyseCommand.FitTable(
            parsed.GetRequiredValue(table), parsed.GetRequiredValue(x), parsed.GetRequiredValue(y), parsed.GetValue(exponential),
            parsed.GetValue(from) ?? double.NegativeInfinity, parsed.GetValue(to) ?? double.PositiveInfinity));
        return command;
    }
}
