using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Spectra;

namespace Sgs.Responses;

/// <summary>Solves one impurity in a row of continuous baths, each from the state of the one before.</summary>
/// <param name="options">The tolerance, the accuracy, the seed and the threads.</param>
/// <param name="processes">Those that share the trees.</param>
internal sealed class WarmImpurity(SolverOptions options, IProcesses? processes = null)
{
    /// <summary>Those of all its problems, if they are known beforehand. If not, each problem has its own.</summary>
    public ImpurityAxes? Axes { get; init; }

    /// <summary>The last study, of real or of complex numbers.</summary>
    private object? last;

    /// <summary>
    /// The start of a schedule that goes on from the last state. Its bath is finer than most, since that state is only
    /// continued while the compression keeps its number of levels.
    /// </summary>
    public static Schedule Continuing(double aim) => new(aim) { Continues = true, Hybridisation = 3e-4 };

    /// <param name="problem">The impurity and its bath.</param>
    /// <param name="goal">What is wanted of the Green's function of all its modes.</param>
    /// <param name="schedule">Without one it is found afresh, as the options ask.</param>
    public Judged<GreensMatrix> Solve(ImpurityProblem problem, Goal<GreensMatrix> goal, Schedule? schedule = null)
    {
        Model model = problem.ToModel().InAxes(Axes);
        return model.IsReal ? Solve<double>(model, goal, schedule) : Solve<Complex>(model, goal, schedule);
    }

    /// <summary>Expectation values in the last ensemble, of operators that have its symmetries.</summary>
    public Complex[] Expectations(Operator[] operators) => last is GreensStudy<double> real
        ? Expectations(real, operators)
        : Expectations((GreensStudy<Complex>)last!, operators);

    /// <summary>That of the last ensemble; see <see cref="ManyBodyDensity.Of"/>.</summary>
    public Matrix<Complex>[] ManyBodyDensityMatrix() => last switch
    {
        GreensStudy<double> real => DensityOf(real),
        GreensStudy<Complex> other => DensityOf(other),
        _ => throw new InvalidOperationException("Nothing has been solved."),
    };

    private Matrix<Complex>[] DensityOf<T>(GreensStudy<T> study) where T : unmanaged, INumberBase<T> =>
        ManyBodyDensity.Of(
            study.Ensemble.Space, study.Ensemble.ParticleHole, study.Responses[0].Tree, new(options.Threads));

    private Complex[] Expectations<T>(GreensStudy<T> study, Operator[] operators) where T : unmanaged, INumberBase<T> =>
        study.Ensemble.StateOf(study.Responses[0].Tree, new WorkerPool(options.Threads)).Expectations(operators);

    private Judged<GreensMatrix> Solve<T>(Model model, Goal<GreensMatrix> goal, Schedule? schedule)
        where T : unmanaged, INumberBase<T>
    {
        ActiveSpace<T> space = ActiveSpace<T>.OfShell(model);
        SolverOptions own = options.For(model);
        schedule = schedule?.On(space) ?? Schedule.For(space, own, goal.OnRealAxis);
        Ladder[] rows = Array.ConvertAll(Mode.Range(2 * model.StarOrbitals), Ladder.Annihilate);
        Driver<T> driver = new(space, null, own, processes);
        (Judged<GreensMatrix> result, last) =
            driver.Run(goal, schedule, setup => new GreensStudy<T>(setup, rows), last as GreensStudy<T>);
        return result;
    }
}
