using Sgs.Baths;
using Sgs.Levels;
using Sgs.Operators;
using Sgs.Solving;

namespace Sgs.GroundStates;

/// <summary>
/// The ground state in a gap, as the first of its levels. A sum would have to resolve the gap beside the whole band,
/// and has no state for a particle at its edge. It is not saved, since its problem gives it again as quickly.
/// </summary>
internal sealed class LevelSolution : ISolution
{
    private readonly Model model;
    private readonly LowestState lowest;

    private LevelSolution(Model model, ActiveRecipe recipe, SolverOptions options, ILevelStudy study) =>
        (this.model, Recipe, Options, Study, lowest) = (model, recipe, options, study, study.Lowest());

    public ILevelStudy Study { get; }
    public IState State => lowest.State;
    public ActiveRecipe Recipe { get; }
    public SolverOptions Options { get; }

    /// <summary>
    /// That of its responses. A free particle changes none, so they are those of the state without it.
    /// </summary>
    public object Problem => field ??= model.IsReal
        ? new ActiveSpace<double>(model, OfResponses)
        : new ActiveSpace<Complex>(model, OfResponses);

    private ActiveRecipe OfResponses
    {
        get
        {
            ActiveRecipe own = Recipe with { Sector = lowest.HasFreeParticle ? new() : Recipe.Sector };
            if (own.Sector.Parity is not null) own = own with { LeastBinding = lowest.LeastBinding };
            return TreeRecipe.For(model, own) ?? own;
        }
    }

    /// <param name="model">An impurity in a gapped continuum.</param>
    /// <param name="recipe">That of the model itself, which is saved.</param>
    /// <param name="options">The tolerance, the sector, the seed and the threads.</param>
    /// <param name="count">So many levels are found with it.</param>
    public static Outcome Find(Model model, ActiveRecipe recipe, SolverOptions options, int count)
    {
        LevelSolution solution = new(model, recipe, options, LevelSolver.Search(model, recipe.Sector, count, options));
        return new(solution, solution.lowest.Summary);
    }

    public bool IsInImpurity(Mode mode) => Recipe.KeptModes.Contains(mode);

    public SectorHint Hint() =>
        Problem is ActiveSpace<double> real ? HintIn(real) : HintIn((ActiveSpace<Complex>)Problem);

    public Witness[] Witnesses() => lowest.Witnesses;

    public IState Mixed(int root, Complex amplitude) => lowest.Mixed(root, amplitude);

    public Snapshot Snapshot(Summary summary, bool withWitnesses) => new(model, Recipe, Options, summary, [], []);

    private SectorHint HintIn<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        Operator Density(Mode mode) => space.InModel([new(new(Ladder.Create(mode), Ladder.Annihilate(mode)), 1)]);
        double[] densities = [.. State.Expectations([.. space.Species.Select(Density)]).Select(value => value.Real)];
        return new(densities, lowest.BlockExcess, densities, FixesEveryCharge: false, lowest.IsDegenerate);
    }
}
