using System.Text.Json;
using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Spectra;

namespace Sgs.Jobs;

/// <summary>The impurity problems of someone else's self-consistency, each solved from the state of the last.</summary>
internal sealed class ImpuritySeries
{
    /// <summary>Without an accuracy this is the aim, and the cut goes no lower for one orbital, or several.</summary>
    private const double Aim = 1e-2, LowestCutOfOne = 1e-9, LowestCutOfSeveral = 1e-7;

    /// <summary>Below this cut rounding limits a response.</summary>
    private const double LowestCut = 1e-13;

    private WarmImpurity? impurity;
    private (SolverOptions Options, int Orbitals, double Lowest)? kind;
    private double firstCut;

    public RunStatus Run(Job job, RunSettings settings)
    {
        SolverOptions options = job.ReadOptions() with { Threads = settings.Threads };
        using RunControl control = settings.Control(options.TimeLimit);
        using RunControl.Scope scope = control.Enforce(RunControl.StepGrace);
        (Model model, Operator local, GreensPlan plan) = Read(job);
        using OutputFolder folder = new(settings.Folder, job);
        if (!settings.Overwrite) folder.RequireFree("--overwrite to replace them");
        folder.Reserve([ResultNames.Result, .. plan.Files]);

        Continuum bath = model.Continuum!;
        Doubts doubts = new(options.Accuracy);
        bool continues = Prepare(options, bath, plan.Demand);
        GreensMatrix greens = job.Locating(() => Solve(local, bath, plan, options.Accuracy, doubts));
        GreensTables tables = plan.Tables(greens, options.Accuracy, doubts);
        IResultWriter writer = folder.ForResults(holdsBetter: false, keepState: false, settings.Observer);
        tables.WriteCsv(writer);
        ResultFile.WriteJson(writer, job, options.Seed, json =>
        {
            json.WriteBoolean("converged", doubts.AllMet);
            json.WriteBoolean("continued", continues);
            json.WriteProperties(new() { ["warnings"] = JsonOutput.List(doubts.Warnings, warning => warning) });
            if (bath.Fits.Length > 0) json.WriteFinite("bath_misfit", bath.Fits.Max(fit => fit.Misfit));
            WriteMatrices(json, greens, local.OneBody(2 * bath.Orbitals));
            tables.WriteJson(json);
        });
        return doubts.AllMet ? RunStatus.Succeeded : RunStatus.StoppedShort;
    }

    private static (Model, Operator Local, GreensPlan) Read(Job job)
    {
        job.Root.Allow("model", "parameters", "solver", "measure");
        Table table = job.Root.Required("model").Table();
        table.Required("kind").Choice("continuum");
        Table measure = job.Root.Required("measure").Table().Allow("greens_function");
        Table wanted = measure.Required("greens_function").Table();
        wanted.Required("matsubara");
        Model model = ModelReader.Read(job).Model;
        Operator local = new ShellReader(job, table, model.Continuum!.Orbitals).OnOrbitals();
        static bool Pairs(Term term) => term.Product.ToArray().Sum(ladder => ladder.Creates ? 1 : -1) != 0;
        if (model.Continuum.Gap != 0 || local.Terms.Any(Pairs))
            throw table.Fault("sgs impurity needs a model that conserves particles; sgs solve takes pairing");
        GreensPlan plan = job.Locating(() => new GreensPlan(wanted, model) { WantsQuasiparticle = false }, "measure");
        if (plan.Site >= model.Continuum.Orbitals) throw wanted.Fault("site must be one of the orbitals");
        if (plan.LowestFrequency is null) throw wanted.Fault("matsubara needs a frequency that is not zero");
        return (model, local, plan);
    }

    private static void WriteMatrices(Utf8JsonWriter json, GreensMatrix greens, Matrix<Complex> levels)
    {
        void Write(string name, Matrix<Complex> matrix) => json.WriteCurve(name,
            [("re", [.. matrix.Data.Select(x => x.Real)]), ("im", [.. matrix.Data.Select(x => x.Imaginary)])]);
        Write("levels", levels);
        Write("density_matrix", greens.OverModes(block => block.Steps[0].Density()));
        PoleSum poles = greens.SelfEnergyPoles();
        json.WriteStartObject("self_energy");
        Write("hartree", greens.OverModes(block => block.Steps[0].Hartree));
        json.WriteNumbers("poles", poles.Energies);
        Write("amplitudes", poles.Amplitudes);
        json.WriteEndObject();
    }

    /// <summary>True if the last state is of the same kind of problem, and is kept.</summary>
    private bool Prepare(SolverOptions options, Continuum bath, Demand demand)
    {
        double lowest = demand.LowestFrequency!.Value;
        if (kind == (options, bath.Orbitals, lowest)) return true;
        kind = (options, bath.Orbitals, lowest);
        static double Weight(BandChannel channel) => channel.Levels.Sum(level => level.Couplings[0].AbsSquared());
        double width = 2 * Math.Sqrt(bath.Channels.Max(Weight)) + lowest;
        impurity = new WarmImpurity(options, new Demand(lowest), width);
        firstCut = SectorStates<double>.FirstCut;
        return false;
    }

    /// <summary>Lowers the cut from just above the last job's. The change between two cuts is the error.</summary>
    private GreensMatrix Solve(Operator local, Continuum bath, GreensPlan plan, double? accuracy, Doubts doubts)
    {
        Miss Judge(GreensMatrix found) => plan.MissOf(found, accuracy);
        GreensMatrix greens = impurity!.Step(local, bath, firstCut);
        if (plan.Demand.OnRealAxis) return doubts.Accept("the Green's function", impurity.Refine(Judge));
        double lowest = accuracy is not null ? LowestCut : bath.Orbitals == 1 ? LowestCutOfOne : LowestCutOfSeveral;
        for (double cut = firstCut / 10; ; firstCut = cut, cut /= 10)
        {
            greens = impurity.Step(local, bath, cut);
            if (Judge(greens).OfCut <= (accuracy / 2 ?? Aim) || cut < 2 * lowest) return greens;
        }
    }
}
