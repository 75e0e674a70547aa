using System.Diagnostics.CodeAnalysis;
using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.Parallel;
using Sgs.SelfConsistency;
using Sgs.Spectra;

namespace Sgs.Jobs;

/// <summary>One self-consistency, from its job to its folder.</summary>
internal sealed class DmftRun(Job job, DmftPlan plan, OutputFolder folder, RunSettings settings, RunControl control)
{
    private DmftOptions Options => plan.Options;

    /// <summary>The checkpoint that a following point of a branch starts from.</summary>
    public DmftFile? Saved { get; private set; }

    public static Ended<DmftStep> Run(Job job, RunSettings settings)
    {
        settings.RequireAgreement("dmft", job);
        using RunControl control = settings.Control(job.ReadOptions().TimeLimit);
        DmftPlan? plan = SolveRun.UnlessStopped(control, () => new DmftPlan(job, settings.Threads));
        if (!settings.IsRoot) return Assist(plan, settings, control);
        using OutputFolder folder = new(settings.Folder, job);
        if (plan is null)
        {
            AllAreReady(null, settings);
            return new(RunStatus.StoppedShort, null, SolveRun.PublishNothing(job, folder, control, settings));
        }
        DmftRun run = new(job, plan, folder, settings, control);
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
        return ReadCheckpoint(folder.PathOf(ResultNames.DmftState), plan.Description, mayIgnore);
    }

    private static DmftFile? ReadCheckpoint(string path, string model, bool mayIgnore)
    {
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
        string[] files = [ResultNames.Iterations, .. DmftTables.Files(plan.Cell)];
        folder.Reserve(settings.WithReport(job, [ResultNames.DmftState, ResultNames.Result, .. files]));
        foreach (string warning in job.Warnings) settings.Observer.Note($"warning: {warning}");
        AbandonableProcesses? processes = settings.Processes is { } all ? new(all) : null;
        CellLoop? loop = SetUp(plan, start, processes, control);
        if (!AllAreReady(loop, settings))
            return new(RunStatus.StoppedShort, null, SolveRun.PublishNothing(job, folder, control, settings));
        DmftStep[] steps = start?.Steps ?? [];
        DmftIteration? last = null;
        Saved = incumbent;
        bool holdsBetter = incumbent is not null;
        foreach (DmftIteration iteration in loop.Run(steps.Length, control))
        {
            settings.Observer.Note(Describe(last = iteration));
            steps = [.. steps, DmftStep.Of(iteration)];
            if (holdsBetter && !Supersedes(iteration, incumbent!.Steps[^1])) continue;
            holdsBetter = false;
            if (incumbent is null) folder.Claim(keepState: false);
            Save(DmftFile.Of(plan.Description, loop.Loop.Problem.Classes, iteration.NextInput, steps) with
            {
                Moments = plan.Cell.Moments,
                HasDroppedOrder = loop.HasDroppedOrder,
            });
        }
        DmftIteration? refined = Refined(loop, plan, last, control);
        (DmftTables? tables, Verdict ofTables) =
            last is null
                ? (null, Verdict.Met)
                : new DmftTabulation(plan, loop.Loop, refined ?? last).Tables(control, settings.Observer);
        processes?.Leave();
        if (steps.Length == 0)
            return new(RunStatus.StoppedShort, null, SolveRun.PublishNothing(job, folder, control, settings));
        if (refined is not null) steps = [.. steps[..^1], DmftStep.Of(refined)];
        if (refined is not null && !holdsBetter) Save(Saved! with { Steps = steps });
        Verdict verdict = (refined?.Verdict ?? Unrefined(last)) + ofTables;
        verdict = verdict with { Warnings = [.. verdict.Warnings.Distinct()] };
        foreach (string warning in verdict.Warnings) settings.Observer.Note($"warning: {warning}");
        holdsBetter &= folder.Has(ResultNames.Result);
        IResultWriter writer = folder.ForResults(holdsBetter, keepState: incumbent is not null, settings.Observer);
        steps[^1] = steps[^1] with { Converged = steps[^1].Converged && (verdict.IsMet || last is null) };
        Write(writer, steps, tables, [.. job.Warnings, .. verdict.Warnings]);
        return new(verdict.IsMet ? RunStatus.Succeeded : RunStatus.StoppedShort, steps[^1], writer.Path);
    }

    /// <summary>
    /// A helping process takes the same steps, and solves its share of the sites or flavours in each.
    /// </summary>
    private static Ended<DmftStep> Assist(DmftPlan? plan, RunSettings settings, RunControl control)
    {
        string path = Path.Combine(settings.Folder, ResultNames.DmftState);
        bool resumes = plan is not null && settings.Resume && File.Exists(path);
        DmftFile? start = resumes ? ReadCheckpoint(path, plan!.Description, mayIgnore: true) : null;
        AbandonableProcesses processes = new(settings.Processes!);
        CellLoop? loop = plan is null ? null : SetUp(plan, start, processes, control);
        if (!AllAreReady(loop, settings)) return new(RunStatus.Succeeded, null, settings.Folder);
        DmftIteration? last = loop.Run(start?.Steps.Length ?? 0, control).LastOrDefault();
        last = Refined(loop, plan!, last, control) ?? last;
        if (last is not null) new DmftTabulation(plan!, loop.Loop, last).Assist(control);
        processes.Leave();
        return new(RunStatus.Succeeded, null, settings.Folder);
    }

    private static CellLoop? SetUp(DmftPlan plan, DmftFile? start, IProcesses? processes, RunControl control) =>
        SolveRun.UnlessStopped(control, () =>
            new CellLoop(plan.Cell, plan.Options, start?.Start(plan.Cell), start?.HasDroppedOrder ?? false, processes));

    /// <summary>It also waits until the other processes have read the checkpoint that the first will replace.</summary>
    private static bool AllAreReady([NotNullWhen(true)] CellLoop? loop, RunSettings settings) =>
        settings.Processes?.Gather(loop is null ? 1 : 0).Contains(1) != true && loop is not null;

    /// <summary>
    /// A converged loop gives way only to another. One that is not converged gives way to a step that is closer to the
    /// fixed point, or that carries it on.
    /// </summary>
    private static bool Supersedes(DmftIteration iteration, DmftStep held)
    {
        if (iteration.Converged || held.Converged) return iteration.Converged;
        return iteration.Distance <= held.Distance || iteration.Number > held.Number;
    }

    private static string Describe(DmftIteration step)
    {
        double moment = step.Result.Sites[0].Magnetisation.Value;
        return $"iteration {step.Number,3}  distance {step.Distance:0.0e+00}  Z {step.QuasiparticleWeight:F5}  "
            + $"double occupancy {step.DoubleOccupancy:F5}  filling {step.Filling:F5}  "
            + (moment == 0 ? "" : $"moment {moment:F4}  ") + $"{ProcessClock.Seconds:F1} s";
    }

    /// <summary>Null if the loop has not converged, or a stop comes first.</summary>
    private static DmftIteration? Refined(CellLoop loop, DmftPlan plan, DmftIteration? last, RunControl control)
    {
        try
        {
            using RunControl.Scope scope = control.Enforce(RunControl.StepGrace);
            return last is { Converged: true }
                ? loop.Refine(new DmftTabulation(plan, loop.Loop, last).Grids, last)
                : null;
        }
        catch (OperationCanceledException)
        {
            return null;
        }
    }

    private static Verdict Unrefined(DmftIteration? last) => last switch
    {
        null => Verdict.Missed("the run was stopped before it finished an iteration"),
        { Verdict.IsMet: false } => last.Verdict,
        { Converged: false } => Verdict.Missed("the loop stopped short of its tolerance; --resume continues it"),
        _ => Verdict.Missed("the run was stopped before its errors were known; --resume continues it"),
    };

    private void Save(DmftFile checkpoint) => folder.Write(ResultNames.DmftState, (Saved = checkpoint).Content());

    private void Write(IResultWriter writer, DmftStep[] steps, DmftTables? tables, List<string> warnings)
    {
        tables?.WriteCsv(writer);
        IEnumerable<object?[]> rows = steps.Select(step => (object?[])[.. step.Cells, .. step.FurtherCells]);
        writer.Write(ResultNames.Iterations, Csv.Rows([.. DmftStep.Columns, .. DmftStep.FurtherColumns], rows));
        settings.Reports?.Write(writer, job, steps, tables, warnings);
        ResultFile.WriteJson(writer, job, Options.Solver.Seed, json =>
        {
            JsonObject summary = steps[^1].ToJson();
            summary["warnings"] = JsonOutput.List(warnings, warning => warning);
            summary["history"] = JsonOutput.List(steps, step => step.ToJson());
            tables?.AddLigandSpectra(summary);
            json.WriteProperties(summary);
            tables?.WriteJson(json);
        });
    }
}
