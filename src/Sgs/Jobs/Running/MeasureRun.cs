using Sgs.GroundStates;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Jobs;

/// <summary>Measures a saved state, after solving again if the state cannot give what is asked.</summary>
internal sealed class MeasureRun(string statePath, Job job, RunSettings settings) : IProgress<SolveProgress>
{
    public void Report(SolveProgress value) => settings.Observer.Grew(value);

    public Ended<Result> Run()
    {
        settings.RequireAgreement($"measure {Path.GetFullPath(statePath)}", job);
        if (!settings.IsRoot) return new(RunStatus.Succeeded, null, settings.Folder);
        job.Root.Required("measure");
        using RunControl control = settings.Control(job.ReadOptions().TimeLimit);
        (Snapshot saved, GroundState? ground, MeasurePlan plan) = control.Abandonable(RunControl.FirstStateGrace, Load);
        using OutputFolder folder = new(settings.Folder, job, statePath);
        if (!settings.Overwrite) folder.RequireFree("--overwrite");
        folder.Reserve(settings.WithReport(job, [.. plan.Files]));
        if (ground is null) return AtTemperature(saved, plan, folder, control);

        SolverOptions options = ground.Options;
        string? reason = ReasonToSolveAgain(ground, plan);
        if (reason is not null) (ground, options) = SolveAgain(ground, plan, reason, control);
        SolverOptions asked = job.ReadOptions(ground.Options with { Method = SolverMethod.Auto });
        ground.ResponseOptions = asked with { Threads = settings.Threads };
        Measurer measurer = new(job, plan, control, settings.Observer);
        Result result = measurer.Measure(ground, options);
        if (reason is not null)
        {
            string warning = $"the state was solved again because {reason}; every number here is of the new state";
            result = result with { Summary = result.Summary with { Warnings = [.. result.Summary.Warnings, warning] } };
        }

        // The folder may hold the measurements of any other state, which only an unfinished run must spare.
        Result? earlier = !result.Finished && folder.HoldsJob ? ResultFile.ReadIfWhole(folder.Path) : null;
        string path = SolveRun.Publish(job, result, earlier, options.Seed, folder, settings);
        if (measurer.Refusal is { } refusal) throw refusal;
        bool succeeded = reason is null ? result.IsComplete && result.IsAccurate : result.Succeeded;
        return new(succeeded ? RunStatus.Succeeded : RunStatus.StoppedShort, result, path);
    }

    /// <summary>The saved states are taken as they are, and more are found if the job's accuracy needs them.</summary>
    private Ended<Result> AtTemperature(Snapshot saved, MeasurePlan plan, OutputFolder folder, RunControl control)
    {
        SolverOptions defaults = new() { Method = SolverMethod.Auto, Seed = saved.Options.Seed };
        SolverOptions options = job.ReadOptions(defaults) with { Threads = settings.Threads };
        ThermalRun.Check(job, options);
        Result result = new ThermalRun(job, saved.Model, plan, options, settings).Run(saved.Ensemble, control, null);
        Result? earlier = !result.Finished && folder.HoldsJob ? ResultFile.ReadIfWhole(folder.Path) : null;
        string path = SolveRun.Publish(job, result, earlier, options.Seed, folder, settings);
        return new(result.Succeeded ? RunStatus.Succeeded : RunStatus.StoppedShort, result, path);
    }

    private static string? ReasonToSolveAgain(GroundState ground, MeasurePlan plan) =>
        !plan.KeptModes.All(ground.IsInImpurity) ? "a site whose response is asked for was part of its bath"
        : !ground.HasSites && !plan.IsOfImpurity ? "it was found for responses, which need no site of the bath"
        : null;

    /// <summary>An ensemble at a temperature has no ground state.</summary>
    private (Snapshot, GroundState?, MeasurePlan) Load()
    {
        Snapshot saved = StateFile.Read(statePath);
        Model? own = job.Root["model"] is null ? null : ModelReader.Read(job).Model;
        if (own?.DifferenceFrom(saved.Model) is { } difference)
            throw job.Root["model"]!.Fault(
                $"{statePath} is the state of another model: {difference}; leave [model] out to measure it as it is");

        // A file of an earlier version has only the levels of a continuous band.
        if (own is { Problem: not null }) saved = saved with { Model = own };
        GroundState? ground = saved.Ensemble is null ? StateFile.Restore(saved, statePath, settings.Threads) : null;
        return (saved, ground, job.Locating(() => new MeasurePlan(job, saved.Model), "measure"));
    }

    /// <summary>The job's own options hold, and the state's for the rest.</summary>
    private (GroundState, SolverOptions) SolveAgain(
        GroundState saved, MeasurePlan plan, string reason, RunControl control)
    {
        settings.Observer.Note($"note: solving the state again, because {reason}");
        SolverOptions asked = job.ReadOptions(saved.Options with { Method = SolverMethod.Auto });
        asked = asked with { Sector = saved.Recipe.Sector };
        SolverOptions options = job.Locating(() => plan.Prepare(asked), "measure");
        Snapshot? start = options.Project == saved.Options.Project ? saved.Snapshot() : null;
        SolveContext context = new(control) { Start = start, Progress = this, MayEndEmpty = true };
        return (job.Locating(() => Solver.Run(saved.State.Model, options, context), "solver"), options);
    }
}
