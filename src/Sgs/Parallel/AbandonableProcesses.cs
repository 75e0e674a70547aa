namespace Sgs.Parallel;

/// <summary>
/// Processes of which any may abandon the common work without leaving the others waiting. Each sum is preceded by a
/// vote, and one that has given up casts the last vote in <see cref="Leave"/>.
/// </summary>
internal sealed class AbandonableProcesses(IProcesses processes) : IProcesses
{
    public int Index => processes.Index;
    public int Count => processes.Count;

    /// <summary>Whether a process has left, after which none makes another call.</summary>
    public bool HaveParted { get; private set; }

    /// <exception cref="OperationCanceledException">Another process has left.</exception>
    public void Sum(Span<double> values)
    {
        if (HaveParted || Vote(leaving: false)) throw new OperationCanceledException();
        processes.Sum(values);
    }

    /// <summary>Ends the common work, whether it was completed or not.</summary>
    public void Leave()
    {
        if (!HaveParted) Vote(leaving: true);
    }

    private bool Vote(bool leaving)
    {
        Span<double> votes = [leaving ? 1 : 0];
        processes.Sum(votes);
        return HaveParted = votes[0] > 0;
    }
}
