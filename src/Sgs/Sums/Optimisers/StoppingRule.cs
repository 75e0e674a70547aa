namespace Sgs.Sums;

/// <summary>
/// Decides when a rank has given what it will: when a stretch of steps gains little of the error that is left. On the way to the goal
/// it pays to move on early, since the next rank's steps also do this rank's work.
/// </summary>
/// <param name="exactEnergy">A guess at the exact energy, or null before there is one.</param>
/// <param name="goal">An error that is good enough.</param>
/// <param name="final">Whether no further rank will follow.</param>
/// <param name="effort">Scales the length of the stretch and the most steps.</param>
internal sealed class StoppingRule(double? exactEnergy, double goal, bool final, int effort = 1)
{
    private const int Stretch = 16, MaxSteps = 500;

    /// <summary>The share of the error that a stretch must gain: on the way, within reach of the goal, and at the last rank allowed.</summary>
    private const double Hurried = 0.1, Careful = 0.04, Thorough = 0.005;

    /// <summary>A new state starts with a tiny amplitude and gains nothing at first. It gets this many steps to win this share of the error.</summary>
    private const double Incubation = 100, Hatched = 0.25;

    private readonly List<double> energies = [];

    /// <summary>The error that is thought to be left.</summary>
    public double Error { get; private set; }

    public int Steps => energies.Count;

    public bool IsMet(double energy)
    {
        energies.Add(energy);

        // The guess may be overtaken, so the error is never taken to be less than a share of what has been gained.
        double gained = (exactEnergy is null ? 0.003 : 0.05) * (energies[0] - energy);
        Error = Math.Max(goal / 2, Math.Max(energy - (exactEnergy ?? energy), gained));
        double share = final ? Thorough : Error < 2 * goal ? Careful : Hurried;
        bool incubating = Steps < Incubation * effort && energies[0] - energy < Hatched * (energies[0] - exactEnergy) && Error > goal / 2;
        if (incubating) return false;
        return Steps > MaxSteps * effort || (Steps > Stretch * effort && energies[^(Stretch * effort + 1)] - energy < share * Error);
    }
}
