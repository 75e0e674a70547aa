using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.Parallel;
using Sgs.SelfConsistency;
using Sgs.Solving;
using Sgs.Spectra;

namespace Sgs.Jobs;

/// <summary>One self-consistency, from its job to its folder.</summary>
internal sealed class DmftRun(Job job, DmftOptions options, OutputFolder folder, RunSettings settings)
{
    /// <summary>The points of the tables: imaginary frequencies up to so many half bandwidths, and real ones.</summary>
    private const int MatsubaraPoints = 80, HighestMatsubara = 20, SpectralPoints = 601;

    /// <summary>In half bandwidths: the broadening of the spectrum, and how far it reaches beyond U.</summary>
    private const double Broadening = 0.15, Reach = 1.5;

    /// <summary>The checkpoint that a following point of a branch starts from.</summary>
    public DmftFile? Saved { get; private set; }

    public static Ended<DmftStep> Run(Job job, RunSettings settings)
    {
        settings.RequireAgreement("dmft", job);
        if (!settings.IsRoot) return new(RunStatus.Succeeded, null, settings.Folder);
        DmftOptions options = job.ReadDmft();
        using OutputFolder folder = new(settings.Folder, job);
        DmftRun run = new(job, options, folder, settings);
        DmftFile? start = settings.Resume ? run.ReadCheckpoint(mayIgnore: settings.Overwrite) : null;
        if (start is not null) folder.Adopt(ResultNames.DmftState);
        else if (!settings.Overwrite)
            folder.RequireFree("--overwrite to replace them, or --resume to continue the same model");
        DmftFile? incumbent = start ?? (folder.HoldsJob ? run.ReadCheckpoint(mayIgnore: true) : null);
        return run.Iterate(start, incumbent);
    }

    /// <param name="mayIgnore">Whether one that is damaged, or of another model, counts as none.</param>
    public DmftFile? ReadCheckpoint(bool mayIgnore)
    {
        if (!folder.Has(ResultNames.DmftState)) return null;
        string path = folder.PathOf(ResultNames.DmftState);
        string model = DmftFile.Describe(options);
        try
        {
            DmftFile saved = DmftFile.Read(path);
            if (saved.Model == model) return saved;
            throw InputException.In(path, 0, $"this is the checkpoint of another model: {saved.Model}, not {model}");
        }
        catch (InputException error)
        {
            return mayIgnore ? null : throw InputException.Extending(error, "pass --overwrite to start afresh");
        }
    }

    /// <param name="start">The first bath, and the steps that this run continues.</param>
    /// <param name="incumbent">The folder's checkpoint of the same model, which only a better one replaces.</param>
    public Ended<DmftStep> Iterate(DmftFile? start, DmftFile? incumbent)
    {
        string[] tables = [ResultNames.Iterations, .. GreensTables.Files(inTime: false, spectral: true, matrix: false)];
        folder.Reserve(settings.WithReport(job, [ResultNames.DmftState, ResultNames.Result, .. tables]));
        using RunControl control = settings.Control(options.Solver.TimeLimit);
        DmftOptions threaded = options with { Solver = options.Solver with { Threads = settings.Threads } };
        BetheLoop loop = new(threaded, start?.Bath, start?.Mu);
        DmftStep[] steps = start?.Steps ?? [];
        GreensFunction? greens = null;
        Saved = incumbent;
        bool holdsBetter = incumbent is not null;
        foreach (DmftIteration iteration in loop.Run(steps.Length, new SolveContext(control) { MayEndEmpty = true }))
        {
            if (iteration.CutShort && steps.Length > 0) break;
            settings.Observer.Note(Describe(iteration));
            steps = [.. steps, DmftStep.Of(iteration)];
            greens = iteration.GreensFunction;
            if (iteration.CutShort || (holdsBetter && !Supersedes(iteration, incumbent!.Steps[^1]))) continue;
            holdsBetter = false;
            if (incumbent is null) folder.Claim(keepState: false);
            Saved = new DmftFile(DmftFile.Describe(options), iteration.Next, iteration.NextMu, steps);
            folder.Write(ResultNames.DmftState, Saved.Content());
        }
        if (steps.Length == 0)
            return new(RunStatus.StoppedShort, null, SolveRun.PublishNothing(job, folder, control, settings));
        if (greens is null) settings.Observer.Note("warning: the run was stopped before it finished an iteration");

        holdsBetter &= folder.Has(ResultNames.Result);
        IResultWriter writer = folder.ForResults(holdsBetter, keepState: incumbent is not null, settings.Observer);
        Write(writer, steps, greens is null ? null : Tables(greens));
        bool succeeded = greens is not null && steps[^1].Converged;
        return new(succeeded ? RunStatus.Succeeded : RunStatus.StoppedShort, steps[^1], writer.Path);
    }

    /// <summary>
    /// A converged loop gives way only to another. One that is not converged gives way to a step that is closer to the
    /// fixed point, or that carries it on with a converged impurity.
    /// </summary>
    private static bool Supersedes(DmftIteration iteration, DmftStep held)
    {
        if (iteration.Converged || held.Converged) return iteration.Converged;
        return iteration.Distance <= held.Distance || (iteration.SolveConverged && iteration.Number > held.Number);
    }

    private static string Describe(DmftIteration step) =>
        $"iteration {step.Number,3}  distance {step.Distance:0.0e+00}  Z {step.QuasiparticleWeight:F5}  "
        + $"double occupancy {step.DoubleOccupancy:F5}  filling {step.Filling:F5}  {ProcessClock.Seconds:F1} s";

    private GreensTables Tables(GreensFunction g)
    {
        double d = options.HalfBandwidth, reach = Reach * d + Math.Abs(options.U);
        double lowest = options.Resolution * d, highest = HighestMatsubara * d;
        double[] matsubara = GreensGrids.Logarithmic(lowest, highest, MatsubaraPoints);
        return new GreensTables(g, new(matsubara, [], GreensGrids.Linear(-reach, reach, SpectralPoints), Broadening * d));
    }

    private void Write(IResultWriter writer, DmftStep[] steps, GreensTables? tables)
    {
        tables?.WriteCsv(writer);
        writer.Write(ResultNames.Iterations, Csv.Rows(DmftStep.Columns, steps.Select(step => step.Cells)));
        settings.Reports?.Write(writer, job, steps, tables);
        ResultFile.WriteJson(writer, job, options.Solver.Seed, json =>
        {
            JsonObject summary = steps[^1].ToJson();
            summary["history"] = JsonOutput.List(steps, step => step.ToJson());
            json.WriteProperties(summary);
            tables?.WriteJson(json);
        });
    }
}
