using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.SelfConsistency;
using Sgs.Spectra;

namespace Sgs.Jobs;

/// <summary>One self-consistency, from its job to its folder.</summary>
internal sealed class DmftRun(Job job, DmftPlan plan, OutputFolder folder, RunSettings settings)
{
    /// <summary>The points of the tables: imaginary frequencies up to so many half bandwidths, and real ones.</summary>
    private const int MatsubaraPoints = 80, HighestMatsubara = 20, SpectralPoints = 601;

    /// <summary>How far the spectrum reaches beyond U, in half bandwidths.</summary>
    private const double Reach = 1.5;

    private DmftOptions Options => plan.Options;

    /// <summary>The checkpoint that a following point of a branch starts from.</summary>
    public DmftFile? Saved { get; private set; }

    public static Ended<DmftStep> Run(Job job, RunSettings settings)
    {
        settings.RequireAgreement("dmft", job);
        DmftPlan plan = new(job, settings.Threads);
        if (!settings.IsRoot) return Assist(plan, settings);
        using OutputFolder folder = new(settings.Folder, job);
        DmftRun run = new(job, plan, folder, settings);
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
        string[] files = [ResultNames.Iterations, .. DmftTables.Files(plan.HasMomenta)];
        folder.Reserve(settings.WithReport(job, [ResultNames.DmftState, ResultNames.Result, .. files]));
        using RunControl control = settings.Control(Options.Solver.TimeLimit);
        AbandonableProcesses? processes = settings.Processes is { } all ? new(all) : null;
        LatticeProblem problem = plan.Problem();
        LatticeLoop loop = new(problem, Options, start?.Start(plan.Orbitals), processes);
        DmftStep[] steps = start?.Steps ?? [];
        DmftIteration? last = null;
        Saved = incumbent;
        bool holdsBetter = incumbent is not null;

        // The other processes read the checkpoint before this one can replace it.
        settings.Processes?.Gather(0);
        foreach (DmftIteration iteration in loop.Run(steps.Length, control, finishesFirst: false))
        {
            settings.Observer.Note(Describe(last = iteration));
            steps = [.. steps, DmftStep.Of(iteration)];
            if (holdsBetter && !Supersedes(iteration, incumbent!.Steps[^1])) continue;
            holdsBetter = false;
            if (incumbent is null) folder.Claim(keepState: false);
            Saved = new DmftFile(plan.Description, iteration.NextBath, iteration.NextMu, steps);
            folder.Write(ResultNames.DmftState, Saved.Content());
        }
        Doubts doubts = new(Options.Solver.Accuracy);
        GreensMatrix? refined = last is { Converged: true } ? Refined(loop, plan, control, doubts) : null;
        processes?.Leave();
        if (steps.Length == 0)
            return new(RunStatus.StoppedShort, null, SolveRun.PublishNothing(job, folder, control, settings));
        if (last is null) doubts.Warnings.Add("the run was stopped before it finished an iteration");
        else if (last.IsMagnet)
            doubts.Warnings.Add("the impurity stays frozen into a magnet, so its coherence scale is not resolved and "
                + "the results are not a paramagnet's; lower tolerance in [solver]");
        else if (!last.Converged) doubts.Warnings.Add("the loop stopped short of its tolerance; --resume continues it");

        DmftTables? tables = last is null ? null : Tables(problem, refined ?? last.Greens, last, control);
        if (refined is not null)
        {
            OrbitalResult[] orbitals = WithErrors(loop.Orbitals(refined), tables!, last!, doubts);
            steps[^1] = DmftStep.Of(last! with { Orbitals = orbitals });
        }
        foreach (string warning in doubts.Warnings) settings.Observer.Note($"warning: {warning}");
        holdsBetter &= folder.Has(ResultNames.Result);
        IResultWriter writer = folder.ForResults(holdsBetter, keepState: incumbent is not null, settings.Observer);
        bool succeeded = refined is not null && doubts.AllMet;
        steps[^1] = steps[^1] with { Converged = steps[^1].Converged && (succeeded || last is null) };
        Write(writer, steps, tables, doubts.Warnings);
        return new(succeeded ? RunStatus.Succeeded : RunStatus.StoppedShort, steps[^1], writer.Path);
    }

    /// <summary>A helping process takes the same steps, and solves its share of the flavours in each.</summary>
    private static Ended<DmftStep> Assist(DmftPlan plan, RunSettings settings)
    {
        string path = Path.Combine(settings.Folder, ResultNames.DmftState);
        bool resumes = settings.Resume && File.Exists(path);
        DmftFile? start = resumes ? ReadCheckpoint(path, plan.Description, mayIgnore: true) : null;
        using RunControl control = settings.Control(plan.Options.Solver.TimeLimit);
        AbandonableProcesses processes = new(settings.Processes!);
        LatticeLoop loop = new(plan.Problem(), plan.Options, start?.Start(plan.Orbitals), processes);
        settings.Processes!.Gather(0);
        if (loop.Run(start?.Steps.Length ?? 0, control, finishesFirst: false).LastOrDefault() is { Converged: true })
            Refined(loop, plan, control, new Doubts(null));
        processes.Leave();
        return new(RunStatus.Succeeded, null, settings.Folder);
    }

    /// <summary>
    /// A converged loop gives way only to another. One that is not converged gives way to a step that is closer to the
    /// fixed point, or that carries it on.
    /// </summary>
    private static bool Supersedes(DmftIteration iteration, DmftStep held)
    {
        if (iteration.Converged || held.Converged) return iteration.Converged;
        return iteration.Distance <= held.Distance || iteration.Number > held.Number;
    }

    private static string Describe(DmftIteration step) =>
        $"iteration {step.Number,3}  distance {step.Distance:0.0e+00}  Z {step.QuasiparticleWeight:F5}  "
        + $"double occupancy {step.DoubleOccupancy:F5}  filling {step.Filling:F5}  {ProcessClock.Seconds:F1} s";

    private static GreensGrids GridsOf(DmftPlan plan)
    {
        double d = plan.Options.HalfBandwidth, reach = Reach * d + Math.Abs(plan.Options.U);
        double lowest = plan.Options.Resolution * d;
        double[] matsubara = GreensGrids.Logarithmic(lowest, HighestMatsubara * d, MatsubaraPoints);
        return new GreensGrids(matsubara, [], plan.Spectral ?? GreensGrids.Linear(-reach, reach, SpectralPoints), null);
    }

    /// <summary>Null if a stop comes first.</summary>
    private static GreensMatrix? Refined(LatticeLoop loop, DmftPlan plan, RunControl control, Doubts doubts)
    {
        try
        {
            using RunControl.Scope scope = control.Enforce(RunControl.StepGrace);
            return doubts.Accept("the Green's function", loop.Refine(GridsOf(plan)));
        }
        catch (OperationCanceledException)
        {
            doubts.Warnings.Add("the run was stopped before its errors were known; --resume continues it");
            return null;
        }
    }

    /// <summary>The distance from the fixed point adds to the solver's own error.</summary>
    private static OrbitalResult[] WithErrors(
        OrbitalResult[] orbitals, DmftTables tables, DmftIteration last, Doubts doubts) =>
        [.. orbitals.Select((orbital, a) =>
        {
            double weight = orbital.QuasiparticleWeight;
            if (weight == 0) return orbital with { WeightError = 0 };
            double ofSolver = tables.Modes[(2 * a)..(2 * a + 2)].Max(one => one.Quasiparticle!.Error);
            double error = ofSolver + last.Distance * weight;
            const string Cure = "lower resolution in [dmft], or tolerance in [solver]";
            doubts.Judge($"the quasiparticle weight of orbital {a}", error / weight, Cure);
            return orbital with { WeightError = error };
        })];

    /// <summary>After a stop there is no time for the sums over k on the real axis.</summary>
    private DmftTables Tables(LatticeProblem problem, GreensMatrix greens, DmftIteration last, RunControl control)
    {
        GreensGrids grids = GridsOf(plan);
        RealAxisPoint[][]? local = null;
        BandSpectrum? bands = null;
        try
        {
            using RunControl.Scope scope = control.Enforce(RunControl.MeasuringGrace);
            settings.Observer.Stage("summing over the lattice on the real axis");
            LatticeSpectra spectra = new(problem, greens, last.Mu);
            (local, bands) = (spectra.Local(grids.Real), spectra.Along(plan.Path, last.Filling));
        }
        catch (OperationCanceledException)
        {
            grids = grids with { Matsubara = [.. grids.Matsubara.Where((_, k) => k % 8 == 0)], Real = [] };
        }
        GreensTables Of(int mode)
        {
            GreensFunction g = greens.Diagonal(new Mode(mode));
            GreensTables tables = new(g, grids, local?[mode]);
            if (WarmImpurity.HasGap(g.Matsubara, grids.Matsubara[0])) tables.Quasiparticle = new(0, 0, default, 0);
            return tables;
        }
        return new DmftTables(problem.Pool.Map(problem.Modes, Of), bands);
    }

    private void Write(IResultWriter writer, DmftStep[] steps, DmftTables? tables, List<string> warnings)
    {
        tables?.WriteCsv(writer);
        writer.Write(ResultNames.Iterations, Csv.Rows(DmftStep.Columns, steps.Select(step => step.Cells)));
        settings.Reports?.Write(writer, job, steps, tables, warnings);
        ResultFile.WriteJson(writer, job, Options.Solver.Seed, json =>
        {
            JsonObject summary = steps[^1].ToJson();
            summary["warnings"] = JsonOutput.List(warnings, warning => warning);
            summary["history"] = JsonOutput.List(steps, step => step.ToJson());
            json.WriteProperties(summary);
            tables?.WriteJson(json);
        });
    }
}
