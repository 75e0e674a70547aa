using System.Text.Json;
using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Spectra;
using Sgs.Thermal;

namespace Sgs.Jobs;

/// <summary>The impurity problems of someone else's self-consistency, each solved from the state of the last.</summary>
internal sealed class ImpuritySeries
{
    /// <summary>
    /// Without an accuracy the cut goes no lower for one orbital, or for several, where a sweep then takes seconds.
    /// </summary>
    private const double LastCutOfOne = 1e-9, LastCutOfSeveral = 1e-7;

    private const string ManyBodyKey = "many_body_density_matrix";

    private WarmImpurity? impurity;
    private ThermalSolver? thermal;
    private (SolverOptions Options, int Orbitals, double Lowest, double Temperature)? kind;
    private double lastCut;

    public RunStatus Run(Job job, RunSettings settings)
    {
        SolverOptions options = job.ReadOptions() with { Threads = settings.Threads };
        using RunControl control = settings.Control(options.TimeLimit);
        using RunControl.Scope scope = control.Enforce(RunControl.StepGrace);
        (ImpurityProblem problem, GreensPlan plan) = Read(job);
        (Operator local, Continuum bath) = problem;
        if (problem.Temperature > 0) ThermalRun.Check(job, options);
        bool wantsManyBody = WantsManyBody(job, bath.Orbitals);
        using OutputFolder folder = new(settings.Folder, job);
        if (!settings.Overwrite) folder.RequireFree("--overwrite to replace them");
        folder.Reserve([ResultNames.Result, .. plan.Files]);

        bool continues = Prepare((options, bath.Orbitals, plan.LowestFrequency!.Value, problem.Temperature));
        (GreensMatrix greens, Verdict verdict) = job.Locating(() => Solve(problem, plan, options));
        GreensTables tables = plan.Tables(greens, options);
        Matrix<Complex>[]? manyBody =
            wantsManyBody ? thermal?.ManyBodyDensityMatrix() ?? impurity!.ManyBodyDensityMatrix() : null;
        IResultWriter writer = folder.ForResults(holdsBetter: false, keepState: false, settings.Observer);
        tables.WriteCsv(writer);
        ResultFile.WriteJson(writer, job, options.Seed, json =>
        {
            json.WriteBoolean("converged", verdict.IsMet);
            json.WriteBoolean("continued", continues);
            string[] warnings = [.. job.Warnings, .. verdict.Warnings];
            json.WriteProperties(new() { ["warnings"] = JsonOutput.List(warnings, warning => warning) });
            if (bath.Fits.Length > 0) json.WriteFinite("bath_misfit", bath.Fits.Max(fit => fit.Misfit));
            WriteMatrices(json, greens, local.OneBody(2 * bath.Orbitals));
            if (manyBody is not null) WriteMatrix(json, ManyBodyKey, manyBody);
            tables.WriteJson(json);
        });
        return verdict.IsMet ? RunStatus.Succeeded : RunStatus.StoppedShort;
    }

    private static (ImpurityProblem, GreensPlan) Read(Job job)
    {
        job.Root.Allow("model", "parameters", "solver", "measure");
        Table table = job.Root.Required("model").Table();
        table.Required("kind").Choice("continuum");
        Table measure = job.Root.Required("measure").Table().Allow("greens_function", ManyBodyKey);
        Table wanted = measure.Required("greens_function").Table();
        wanted.Required("matsubara");
        Model model = ModelReader.Read(job).Model;
        ImpurityProblem problem = model.Problem!;
        static bool Pairs(Term term) => term.Product.ToArray().Sum(ladder => ladder.Creates ? 1 : -1) != 0;
        if (problem.Bath.IsPaired || problem.Local.Terms.Any(Pairs))
            throw table.Fault("sgs impurity needs a model that conserves particles; sgs solve takes pairing");
        GreensPlan plan = job.Locating(() => new GreensPlan(wanted, model) { WantsQuasiparticle = false }, "measure");
        if (plan.Site >= problem.Bath.Orbitals) throw wanted.Fault("site must be one of the orbitals");
        if (plan.LowestFrequency is null) throw wanted.Fault("matsubara needs a frequency that is not zero");
        return (problem, plan);
    }

    private static bool WantsManyBody(Job job, int orbitals)
    {
        if (job.Root.Section("measure")[ManyBodyKey] is not { } key || !key.Flag()) return false;
        return orbitals <= ManyBodyDensity.MostOrbitals ? true : throw key.Fault(
            $"the many-body density matrix is found for at most {ManyBodyDensity.MostOrbitals} orbitals");
    }

    /// <summary>Row by row, and one block after another.</summary>
    private static void WriteMatrix(Utf8JsonWriter json, string name, params Matrix<Complex>[] blocks)
    {
        Complex[] all = [.. blocks.SelectMany(block => block.Data)];
        json.WriteCurve(name, [("re", [.. all.Select(x => x.Real)]), ("im", [.. all.Select(x => x.Imaginary)])]);
    }

    private static void WriteMatrices(Utf8JsonWriter json, GreensMatrix greens, Matrix<Complex> levels)
    {
        void Write(string name, Matrix<Complex> matrix) => WriteMatrix(json, name, matrix);
        Write("levels", levels);
        Write("density_matrix", greens.OverModes(block => block.Density));
        PoleSum poles = greens.SelfEnergyPoles();
        json.WriteStartObject("self_energy");
        Write("hartree", greens.OverModes(block => block.Steps[0].Hartree));
        json.WriteNumbers("poles", poles.Energies);
        Write("amplitudes", poles.Amplitudes);
        json.WriteEndObject();
    }

    /// <summary>True if the last state is of the same kind of problem, and is kept.</summary>
    private bool Prepare((SolverOptions Options, int Orbitals, double Lowest, double Temperature) next)
    {
        if (kind == next) return true;
        (kind, impurity, lastCut) = (next, new WarmImpurity(next.Options), Schedule.FirstOfShell);
        thermal = next.Temperature > 0 ? new() { KeepsLevels = true } : null;
        return false;
    }

    /// <summary>The cuts begin just above the last job's. The real axis starts afresh.</summary>
    private Judged<GreensMatrix> Solve(ImpurityProblem given, GreensPlan plan, SolverOptions options)
    {
        ((Operator local, Continuum bath), double? accuracy) = (given, options.Accuracy);
        static double Weight(BandChannel channel) => channel.Levels.Sum(level => level.Couplings[0].AbsSquared());
        double lowest = plan.LowestFrequency!.Value, width = 2 * Math.Sqrt(bath.Channels.Max(Weight)) + lowest;
        ImpurityProblem problem = ImpurityProblem.InLoop(local, bath, lowest, width, given.Temperature);
        if (thermal is not null)
        {
            ThermalGoal goal = ThermalGoal.Of(plan.Goal(accuracy), 2 * bath.Orbitals);
            (ThermalResult result, Verdict verdict) = thermal.Refine(problem.ToModel(), goal, new(options));
            return new(result.Greens, verdict);
        }
        if (plan.IsOnRealAxis) return impurity!.Solve(problem, plan.Goal(accuracy));
        Schedule schedule = WarmImpurity.Continuing(accuracy ?? Schedule.LoosestAim);
        if (accuracy is null)
            schedule = schedule with { LastCut = bath.Orbitals == 1 ? LastCutOfOne : LastCutOfSeveral };
        if (accuracy is null && bath.Orbitals > 1)
            schedule = schedule with { MostWork = Schedule.ModerateWork(bath.Orbitals) / 3 };
        schedule = schedule with { FirstCut = Math.Min(schedule.Ratio * lastCut, Schedule.FirstOfShell) };
        Judged<GreensMatrix> found = impurity!.Solve(problem, plan.Goal(accuracy), schedule);
        lastCut = found.Cut;
        return found;
    }
}
