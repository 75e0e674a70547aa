using Sgs.Baths;
using Sgs.Parallel;
using Sgs.Solving;
using Sgs.Trees;

namespace Sgs.GroundStates;

/// <summary>
/// Checks a sum of many flavours against a coarse tree. Such a sum can rest on a plateau with a small variance, in its
/// own sector or in a rival's. The tree's energy is variational too, so a lower one proves that.
/// </summary>
internal static class SecondOpinion
{
    /// <summary>The tree is solved to this share of the bandwidth, and to no more than so many entries.</summary>
    private const double CoarseTolerance = 1e-4, MostWork = 3e6;

    /// <summary>It must be lower by so many times the sum's error.</summary>
    private const double Margin = 3;

    public static Outcome Checked(Outcome outcome, RunControl control)
    {
        (ISolution solution, Summary summary) = outcome;
        if (!summary.Converged || summary.Method != SolverMethod.Lbfgs) return outcome;
        double? lowest = solution.Problem is ActiveSpace<double> real
            ? EnergyOfTree(real, solution.Options, control)
            : EnergyOfTree((ActiveSpace<Complex>)solution.Problem, solution.Options, control);
        if (summary.Energy - lowest is not double excess || excess <= Margin * summary.EnergyError) return outcome;
        string warning = $"the sum has missed the ground state: a tree is lower by {excess:0.0e0}; use the method tree";
        Summary doubted = summary with
        {
            Converged = false,
            EnergyError = summary.EnergyError + excess,
            Warnings = [warning, .. summary.Warnings],
        };
        return outcome with { Summary = doubted };
    }

    /// <summary>Null where a tree is not the better method, or if the run was stopped before it had a state.</summary>
    private static double? EnergyOfTree<T>(ActiveSpace<T> space, SolverOptions options, RunControl control)
        where T : unmanaged, INumberBase<T>
    {
        using RunControl.Scope scope = control.Enforce(RunControl.StepGrace);
        try
        {
            bool isSmall = space.ActiveModes <= TreeHamiltonian<T>.FewModes;
            if (isSmall || MethodChoice.Faster(space, null) != SolverMethod.Tree) return null;
            RunControl.Report("comparing with a coarse tree");
            double tolerance = Math.Max(options.Tolerance, CoarseTolerance * space.Bandwidth);
            TreeMethod<T> method = new(space, options with { Tolerance = tolerance }, null, null);
            SectorRace race = new(method);
            bool IsEnough() => control.ShouldStop || method.Candidates.Sum(candidate => candidate.Work) > MostWork;
            race.Run(_ => false, IsEnough, _ => { });
            return race.Lowest.Energy + method.Budget.Rounding;
        }
        catch (OperationCanceledException)
        {
            return null;
        }
    }
}
