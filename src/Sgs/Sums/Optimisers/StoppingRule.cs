namespace Sgs.Sums;

/// <summary>
/// Decides when a rank has given what it will: when a stretch of steps gains little of the error that is left. On the
/// way to the goal it pays to move on early, since the next rank's steps also do this rank's work.
/// </summary>
/// <param name="exactEnergy">A guess at the exact energy, or null before there is one.</param>
/// <param name="goal">An error that is good enough.</param>
/// <param name="final">Whether no further rank will follow.</param>
/// <param name="effort">Scales the length of the stretch and the most steps.</param>
internal sealed class StoppingRule(double? exactEnergy, double goal, bool final, int effort = 1)
{
    private const int Stretch = 16, MaxSteps = 500;

    /// <summary>The share of the error that a stretch must gain, by how close the end is.</summary>
    private const double GainOnTheWay = 0.1, GainNearGoal = 0.04, GainAtLastRank = 0.005;

    /// <summary>
    /// A new state has a tiny amplitude and gains nothing at first. It has so many steps for this gain.
    /// </summary>
    private const double StartingSteps = 100, StartingGain = 0.25;

    /// <summary>The guess may be overtaken, so the error is never taken to be below a share of the gain.</summary>
    private const double ErrorPerGain = 0.05, ErrorPerGainWithoutGuess = 0.003;

    private readonly List<double> energies = [];

    /// <summary>The error that is thought to be left.</summary>
    public double Error { get; private set; }

    public int Steps => energies.Count;

    public bool IsMet(double energy)
    {
        energies.Add(energy);
        double gain = energies[0] - energy;
        double byGain = (exactEnergy is null ? ErrorPerGainWithoutGuess : ErrorPerGain) * gain;
        Error = Math.Max(goal / 2, Math.Max(energy - (exactEnergy ?? energy), byGain));

        bool isStarting = Steps < StartingSteps * effort && gain < StartingGain * (energies[0] - exactEnergy);
        if (isStarting && Error > goal / 2) return false;
        if (Steps > MaxSteps * effort) return true;
        double share = final ? GainAtLastRank : Error < 2 * goal ? GainNearGoal : GainOnTheWay;
        return Steps > Stretch * effort && energies[^(Stretch * effort + 1)] - energy < share * Error;
    }
}
