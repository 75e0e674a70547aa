using Sgs.Solving;

namespace Sgs.Jobs;

/// <summary>
/// Writes checkpoints beside the solver. If they come faster than the disk takes them, the newest is written next. None
/// replaces a better state.
/// </summary>
/// <param name="folder">Where they go.</param>
/// <param name="incumbent">Gives the numbers of the state that the folder holds for the same problem, if any.</param>
/// <param name="resumed">Whether the run continues that state, and leaves the results beside it until it ends.</param>
/// <param name="observer">Told if a checkpoint fails.</param>
internal sealed class Checkpoints(OutputFolder folder, Func<Summary?> incumbent, bool resumed, IRunObserver observer)
{
    /// <summary>
    /// The first write compiles the HDF5 library, which would hold up a solve with nothing to lose yet.
    /// </summary>
    private const double FirstWriteSeconds = 1;

    /// <summary>
    /// Every checkpoint holds the Hamiltonian. A pause of this for each term is several times what writing that takes.
    /// </summary>
    private const double PausePerTerm = 1e-6;

    private readonly Lock gate = new();
    private readonly Lazy<Summary?> earlier = new(incumbent);
    private Summary? saved;
    private GroundState? waiting;
    private Thread? writer;
    private bool warned;
    private double lastWritten = ProcessClock.Seconds;

    public void Offer(Outcome outcome)
    {
        lock (gate)
        {
            waiting = new GroundState(outcome);
            if (writer is not null) return;
            writer = new Thread(Drain) { IsBackground = true };
            writer.Start();
        }
    }

    /// <summary>Waits for the checkpoint under way, and writes the last state. Its failure is the run's.</summary>
    public void Finish(GroundState? ground)
    {
        Thread? running;
        lock (gate) (running, waiting) = (writer, null);
        running?.Join();
        if (ground is not null) Save(ground, isLast: true);
    }

    private void Save(GroundState ground, bool isLast)
    {
        if (!ground.Converged && (saved ?? earlier.Value) is { } held && !ground.Summary.Supersedes(held)) return;
        if (!resumed) folder.Claim(keepState: false);
        folder.Write(ResultNames.State, StateFile.Content(ground.Snapshot(withWitnesses: isLast)));
        saved = ground.Summary;
    }

    private void Drain()
    {
        while (Take() is { } next)
        {
            try
            {
                Save(next, isLast: false);
            }
            catch (Exception error)
            {
                // The solve goes on: the disk may have room again by the time it ends.
                if (!warned) observer.Note($"warning: no checkpoint: {Failures.Explain(error).Message}");
                warned = true;
            }
            lastWritten = ProcessClock.Seconds;
        }
    }

    private GroundState? Take()
    {
        double Due(GroundState next) =>
            Math.Max(FirstWriteSeconds, lastWritten + PausePerTerm * next.State.Model.Hamiltonian.Terms.Length);
        while (Volatile.Read(ref waiting) is { } offered && ProcessClock.Seconds < Due(offered)) Thread.Sleep(10);
        lock (gate)
        {
            GroundState? next = waiting;
            waiting = null;
            if (next is null) writer = null;
            return next;
        }
    }
}
