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

    /// <summary>
    /// The <see cref="ICandidate.Work"/> on all its candidates, and on any that it has tried beside them.
    /// </summary>
    double Work { get; }

    /// <summary>By how much an energy may change when its state is saved and carried back.</summary>
    double Reproducibility { get; }

    /// <summary>
    /// Whether the tolerance has room for all that a moment gains by melting. Many sectors may then agree within their
    /// errors, and are no multiplet. The sectors of the lowest wells are listed, and stand for the other wells.
    /// </summary>
    bool IsLoose => false;

    /// <summary>Why a candidate cannot grow, as it completes "the solver stopped because …".</summary>
    string Limit { get; }

    /// <summary>Lists a candidate for each state of an earlier result that fits a sector here.</summary>
    void Resume(Snapshot saved);

    /// <summary>Lists the sectors of the first mean field.</summary>
    void ListFirst();

    /// <summary>Lists the sectors of mean fields that differ from the first by more than a neighbour does.</summary>
    void ListDistant();

    void ListNeighbours(ICandidate candidate);

    /// <summary>
    /// Looks for states of a finished candidate's sector that lie close to it or below, and has it take them on.
    /// </summary>
    /// <returns>Whether the race has anything new to do.</returns>
    bool AddCloseRoots(ICandidate candidate);

    /// <summary>Looks in the sector of a rival that was ruled out for a configuration below the lowest.</summary>
    /// <returns>Whether the rival has changed, and has to be grown again.</returns>
    bool AddLowerWells(ICandidate rival, ICandidate lowest);

    /// <summary>Makes what the errors of measurements need beside the earlier steps, once the race is won.</summary>
    void AddWitnesses(ICandidate result) { }

    /// <summary>The result so far of a candidate, as if its sector were the only one.</summary>
    Summary Summarise(ICandidate candidate);

    /// <summary>Whether a symmetry or a free level shows that a candidate has partners of its energy.</summary>
    bool HasPartners(ICandidate candidate);

    /// <summary>The warnings that this kind of state calls for.</summary>
    IEnumerable<string> Warnings(ICandidate candidate);

    /// <summary>The states of the lowest candidate and of those that are degenerate with it.</summary>
    ISolution Solution(IReadOnlyList<ICandidate> lowest);
}

/// <summary>A method that takes a step of all rivals that are due at once, to share them out.</summary>
internal interface IGrowsRivalsTogether
{
    void Grow(IReadOnlyList<ICandidate> rivals);
}

/// <summary>A coarser state, and how far its energy lies above that of the result.</summary>
internal sealed record Witness(IState State, double Excess);

/// <summary>What a result needs of its states, whichever their kind and their type of number.</summary>
internal interface ISolution
{
    IState State { get; }
    ActiveRecipe Recipe { get; }
    SolverOptions Options { get; }

    /// <summary>Whether the bath's sites can be measured.</summary>
    bool HasSites => true;

    bool IsInImpurity(Mode mode);

    /// <summary>The <see cref="ActiveSpace{T}"/>, of real or of complex numbers.</summary>
    object Problem { get; }

    /// <summary>For finding the state again.</summary>
    SectorHint Hint();

    /// <summary>
    /// Coarser states of the same sector, whose measurements tell how far the state's own have settled.
    /// </summary>
    Witness[] Witnesses();

    /// <summary>The ground state with an amplitude of one of the <see cref="Summary.Roots"/>, normalised.</summary>
    IState Mixed(int root, Complex amplitude);

    /// <param name="summary">The result.</param>
    /// <param name="withWitnesses">A checkpoint does without them, since it is there to be continued.</param>
    Snapshot Snapshot(Summary summary, bool withWitnesses);
}
