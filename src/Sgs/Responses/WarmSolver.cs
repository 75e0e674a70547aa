using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Solving;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>Solves one impurity in a row of continuous baths, each from the state of the one before.</summary>
internal interface IWarmSolver
{
    /// <summary>The Green's function after a sweep or a few. Its errors are its change since the call before.</summary>
    /// <param name="model">The impurity, whose orbitals all count as gapless.</param>
    /// <param name="demand">The lowest frequency, and whether the state may be a magnet.</param>
    /// <param name="cut">The least weight of a state on a bond.</param>
    GreensMatrix Step(Model model, Demand demand, double cut);

    /// <summary>Expectation values in the state of the last step.</summary>
    Complex[] Expectations(Operator[] operators);

    /// <summary>The Green's function of the last step's model, found afresh with its errors.</summary>
    Refined<GreensMatrix> Refine(Demand demand, Func<GreensMatrix, Miss> judge);
}

internal sealed class WarmSolver<T>(SolverOptions options) : IWarmSolver where T : unmanaged, INumberBase<T>
{
    /// <summary>The relative error of the compressed hybridisation.</summary>
    private const double HybridisationError = 3e-4;

    /// <summary>
    /// A metal whose densities break a symmetry by more is swept again, at most so often, at a lower cut.
    /// </summary>
    private const double Symmetric = 0.01, Lower = 0.3;
    private const int MostSweeps = 5;

    private readonly WorkerPool pool = new(options.Threads);
    private readonly Rng rng = new(options.Seed);
    private ActiveSpace<T>? whole;
    private GreensSolver<T>? solver;
    private double[]? densities;
    private PoleSet[][] steps = [];

    public GreensMatrix Step(Model model, Demand demand, double cut)
    {
        Mode[] modes = Mode.Range(2 * model.GaplessOrbitals);
        CompressionBudget none = new(double.MaxValue);
        whole = new(model, new(Partition.CheapestForm(model), new Sector(), none, modes, Recombine: true));
        ActiveSpace<T> space = new Resolution(demand.LowestFrequency!.Value, HybridisationError).Of(whole, 0);
        ShellLayout<T> layout = new(space, Hint(space).Densities, solver?.Layout);

        // In an insulator nothing lets a state change its valence, and a fresh one costs little.
        bool continues = layout.Continues && !demand.Symmetrise && !solver!.IsSymmetrised && solver.Suits(layout);
        solver = continues ? new GreensSolver<T>(solver!, layout) : Fresh(layout, demand, cut);
        double firstCut = Math.Max(cut, SectorStates<T>.FirstCut);
        if (!continues) solver.Poles(Reading.Sweep(solver.Responses, firstCut, pool, demand.Processes));
        for (int sweep = 1; ; sweep++, cut *= Lower)
        {
            string task = sweep == 1 ? "solving the impurity" : "the impurity has frozen into a magnet; solving again";
            RunControl.Report($"{task} at a cut of {cut:0e0}");
            Reading[] readings = Reading.Sweep(solver.Responses, cut, pool, demand.Processes);
            PoleSet[] poles = solver.Poles(readings);
            double asymmetry = solver.Asymmetry(readings[0].Densities);
            if (asymmetry > Symmetric && sweep < MostSweeps && Reading.MayGrow<T>(readings)) continue;
            densities = demand.Symmetrise ? null : readings[0].Densities;
            steps = [poles, .. steps.Take(1).Where(before => before.Length == poles.Length)];
            BathOfGreens[] baths = GreensBaths.Of(space);
            return ShellResponses<T>.MatrixOf(space, steps, baths, asymmetry);
        }
    }

    public Complex[] Expectations(Operator[] operators)
    {
        bool[][] noSpectators = Array.ConvertAll(whole!.Blocks, _ => Array.Empty<bool>());
        return new TreeState<T>(solver!.Responses[0].Tree, noSpectators, pool).Expectations(operators);
    }

    public Refined<GreensMatrix> Refine(Demand demand, Func<GreensMatrix, Miss> judge)
    {
        Ladder[] rows = Array.ConvertAll(whole!.Partition.ImpurityModes, Ladder.Annihilate);
        return new ShellResponses<T>(whole, Hint(solver!.Layout.Space), null, options).Greens(rows, demand, judge);
    }

    private SectorHint Hint(ActiveSpace<T> space) =>
        new([], [], densities ?? new Wells<T>(space).All[0].Densities, FixesEveryCharge: true, IsDegenerate: false);

    private GreensSolver<T> Fresh(ShellLayout<T> layout, Demand demand, double cut)
    {
        ActiveSpace<T> space = layout.Space;
        ShellGround<T> ground = new(layout, Hint(space), 0, wholeMultiplet: false, rng.Fork(), pool);
        while (ground.Sectors[0].Cut > 2 * cut) ground.Sectors[0].Refine();
        Ladder[] rows = Array.ConvertAll(space.Species, Ladder.Annihilate);
        Window window = Refinement<T>.WindowOf(space, onRealAxis: false);
        GreensSolver<T> fresh = new(ground, rows, window, demand.Symmetrise, rng, pool);
        foreach (Response<T> response in fresh.Responses)
        {
            response.DropPartners();
            response.Staggers = false;
        }
        return fresh;
    }
}
