using Sgs.Baths;
using Sgs.Operators;

namespace Sgs.Solving;

/// <summary>A kind of state on one active problem: the source of the candidates, and of their results.</summary>
internal interface IMethod
{
    ErrorBudget Budget { get; }

    /// <summary>
    /// One candidate for each sector that has been listed, but for those that a symmetry makes equal.
    /// </summary>
    IReadOnlyList<ICandidate> Candidates { get; }

    /// <summary>By how much an energy may change when its state is saved and carried back.</summary>
    double Reproducibility { get; }

    /// <summary>Why a candidate cannot grow, as it completes "the solver stopped because …".</summary>
    string Limit { get; }

    /// <summary>Lists a candidate for each state of an earlier result that fits a sector here.</summary>
    void Resume(Snapshot saved);

    /// <summary>Lists the sectors of the first mean field.</summary>
    void ListFirst();

    /// <summary>Lists the sectors of mean fields that differ from the first by more than a neighbour does.</summary>
    void ListDistant();

    void ListNeighbours(ICandidate candidate);

    /// <summary>The result so far of a candidate, as if its sector were the only one.</summary>
    Summary Summarise(ICandidate candidate);

    /// <summary>Whether a symmetry or a free level shows that a candidate has partners of its energy.</summary>
    bool HasPartners(ICandidate candidate);

    /// <summary>The warnings that this kind of state calls for.</summary>
    IEnumerable<string> Warnings(ICandidate candidate);

    /// <summary>The states of the lowest candidate and of those that are degenerate with it.</summary>
    ISolution Solution(IReadOnlyList<ICandidate> lowest, double energyError);
}

/// <summary>A method that takes a step of all rivals that are due at once, to share them out.</summary>
internal interface IGrowsRivalsTogether
{
    void Grow(IReadOnlyList<ICandidate> rivals);
}

/// <summary>What a result needs of its states, whichever their kind and their type of number.</summary>
internal interface ISolution
{
    IState State { get; }
    ActiveRecipe Recipe { get; }
    SolverOptions Options { get; }

    bool IsInImpurity(Mode mode);

    GreensFunction Greens(Ladder a, Ladder b, bool averageMultiplet);

    Snapshot Snapshot(Summary summary);
}
