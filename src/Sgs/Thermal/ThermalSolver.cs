using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Solving;
using Sgs.Spectra;

namespace Sgs.Thermal;

/// <summary>Solves impurities at a temperature, each from the states of the one before.</summary>
internal sealed class ThermalSolver
{
    /// <summary>Without an accuracy one orbital is solved to this relative error, and several to the second.</summary>
    private const double AimOfOne = 3e-3, AimOfSeveral = Schedule.LoosestAim;

    /// <summary>States that lack more than this share of the weight do not show what the others would do.</summary>
    private const double TooWarm = 0.4;

    /// <summary>No effort lowers the error of a table's data, so the rest is left at this share of it.</summary>
    private const double BesideData = 0.25;

    /// <summary>No more efforts than these are made, however little each costs.</summary>
    private const int MostRounds = 40;

    private IThermalStudy? last;

    /// <summary>Those of all its problems, if they are known beforehand. If not, each problem has its own.</summary>
    public ImpurityAxes? Axes { get; init; }

    /// <summary>The states of the next problem, from a file.</summary>
    public SavedEnsemble? Saved { get; set; }

    /// <summary>Whether no problem's star has fewer levels than the last one's, lest a self-consistency jump.</summary>
    public bool KeepsLevels { get; init; }

    public static double AimOf(Model model, SolverOptions options) =>
        options.Accuracy ?? (model.Continuum!.Orbitals > 1 ? AimOfSeveral : AimOfOne);

    /// <summary>With one effort.</summary>
    public ThermalResult Solve(Model model, ThermalGoal goal, Effort effort, ThermalContext context)
    {
        IThermalStudy study = Begin(model, goal, effort, context);
        study.FindStates(effort);
        study.Measure(effort);
        return (last = study).Result(Variants.Shares(study.Problem.Orbitals));
    }

    /// <summary>
    /// With more and more, of whatever limits the error. A stop ends it with the last result, if it has one.
    /// </summary>
    /// <param name="model">An impurity in a continuous bath, at a temperature.</param>
    /// <param name="goal">What is wanted.</param>
    /// <param name="context">The accuracy, the seed, and those that share the work.</param>
    /// <param name="first">The first effort, if not the usual one.</param>
    public Judged<ThermalResult> Refine(Model model, ThermalGoal goal, ThermalContext context, Effort? first = null)
    {
        (double? accuracy, double aim) = (context.Options.Accuracy, AimOf(model, context.Options));
        double budget = accuracy is null && !goal.MustBeMet
            ? Effort.ModerateWork(model.Continuum!.Orbitals)
            : double.PositiveInfinity;
        Effort effort = first ?? Effort.First(model, aim, model.EnergyUnit());
        if (Saved is { } saved && saved.Misfit <= effort.Misfit)
            effort = effort with { Misfit = saved.Misfit, Cut = saved.Cut };
        else Saved = null;
        Judged<ThermalResult>? found = null;
        try
        {
            IThermalStudy study = Begin(model, goal, effort, context);
            for (int round = 1; ; round++)
            {
                study.FindStates(effort);
                last = study;
                context.Checkpoint?.Invoke(() => study.Saved(effort));
                Verdict ofWarmth = study.Missing > TooWarm ? Verdict.Missed(Warning(study.Missing)) : Verdict.Met;
                if (round == 1 && !ofWarmth.IsMet)
                    context.Note?.Invoke("warning: it is too warm; the run will be rough");
                study.Measure(effort);
                ThermalResult result = study.Result(Variants.Shares(study.Problem.Orbitals));
                NamedError[] errors = [.. goal.Errors(result)];
                found = new(result, ofWarmth + Verdict.Of(errors, accuracy));
                if (!ofWarmth.IsMet || errors.All(IsDone)) return found;

                Refinement refinement =
                    new(effort, study.Costs, study.Missing, Parts(study, goal), study.Problem.Orbitals > 1);
                if (round == MostRounds || refinement.Next(aim, budget - study.Costs.Total) is not { } next)
                {
                    if (double.IsFinite(budget)) return found;
                    return found with { Verdict = Missed(refinement.Obstacle) + found.Verdict };
                }
                if (next.Misfit < effort.Misfit)
                    (budget, study) = (budget - study.Costs.Total, Begin(model, goal, next, context));
                effort = next;
            }
        }
        catch (OperationCanceledException) when (found is not null)
        {
            return found with { Verdict = (Missed("the run was stopped") + found.Verdict) with { WasStopped = true } };
        }

        bool IsDone(NamedError error) =>
            error.Cure is not null || error.Relative.Total <= Math.Max(aim, (1 + BesideData) * error.Relative.OfData);

        static Verdict Missed(string cause) =>
            Verdict.Missed($"the result is not as accurate as it should be, because {cause}");
    }

    /// <summary>That of the last ensemble; see <see cref="ManyBodyDensity.Of"/>.</summary>
    public Matrix<Complex>[] ManyBodyDensityMatrix() => last!.ManyBodyDensityMatrix();

    private static string Warning(double missing) =>
        $"it is too warm for this method: the states that can be summed lack about {100 * missing:F0}% of the weight, "
        + "so the results and their errors are rough; Monte Carlo is quick at such a temperature";

    /// <summary>The largest relative error from each limit alone.</summary>
    private static Dictionary<Limit, double> Parts(IThermalStudy study, ThermalGoal goal) =>
        Enum.GetValues<Limit>().ToDictionary(limit => limit, limit =>
        {
            ErrorEstimate worst =
                NamedError.Worst(goal.Errors(study.Result(Variants.Shares(study.Problem.Orbitals, limit))));
            return limit == Limit.Fit ? worst.OfBath : worst.OfCut;
        });

    private IThermalStudy Begin(Model model, ThermalGoal goal, Effort effort, ThermalContext context)
    {
        RunControl.Report("fitting the bath");
        StarLevel[]? like = Saved?.Levels ?? (KeepsLevels ? last?.Problem.Fit.Star.Levels : null);
        ThermalProblem problem = ThermalProblem.Of(model, Axes, effort.Misfit, like, goal.Between);
        SharedWork shared = new(new(context.Options.Threads), context.Processes);
        StudyStart start = new(shared, new(context.Options.Seed), Saved is null ? last : null, Saved);
        Saved = null;
        return problem.IsReal
            ? new ThermalStudy<double>(problem, goal, effort, start)
            : new ThermalStudy<Complex>(problem, goal, effort, start);
    }
}

/// <summary>What a solve at a temperature runs with.</summary>
/// <param name="Options">The accuracy, the seed and the threads.</param>
/// <param name="Processes">Those that share the states.</param>
internal sealed record ThermalContext(SolverOptions Options, IProcesses? Processes = null)
{
    /// <summary>Is told a line for the user.</summary>
    public Action<string>? Note { get; init; }

    /// <summary>Is offered the states whenever they may have changed.</summary>
    public Action<Func<SavedEnsemble>>? Checkpoint { get; init; }
}
