using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Solving;

/// <summary>A state just above the ground state, in its sector, that was converged together with it.</summary>
/// <param name="Excitation">Its energy above the ground state.</param>
/// <param name="Error">The error of that gap.</param>
internal sealed record Root(double Excitation, double Error)
{
    /// <summary>A gap is resolved when it is so many times its error, as that to a rival sector is.</summary>
    public const double Margin = 3;

    /// <summary>
    /// The errors of energies and measurements suppose that what a state lacks lies about the impurity's width above
    /// it. Their margins cover an excitation down to this share of that.
    /// </summary>
    private const double NearShare = 0.05;

    /// <summary>Two errors that add up to the one reported couple by at most half of it, and mostly by less.</summary>
    private const double CouplingShare = 0.3;

    /// <summary>
    /// A state is converged with the ground state if it is closer than this. Above the bath's own lowest excitation it
    /// would be no eigenstate, and would decay into those.
    /// </summary>
    public static double Window<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T> =>
        Math.Min(NearShare * space.Width, space.LowestExcitation);

    /// <summary>
    /// The error to which it has to be converged: that at which its gap is resolved and its <see cref="Mixing"/> is no
    /// more than the amplitude √(δ / width) that the ground state lacks anyway. That is never below the δ wanted there.
    /// </summary>
    public double Goal<T>(ActiveSpace<T> space, double groundGoal) where T : unmanaged, INumberBase<T>
    {
        double gap = Math.Max(Excitation - Margin * Error, 0);
        double unmixed = Math.Pow(gap / CouplingShare, 2) / space.Width;
        return Math.Max(Math.Min(unmixed, gap / (Margin * Margin)), groundGoal);
    }

    /// <summary>The normalised state with this amplitude on the second of two orthonormal ones.</summary>
    public static T[] Mix<T>(T[] ground, T[] root, Complex amplitude) where T : unmanaged, INumberBase<T>
    {
        double rest = Math.Sqrt(1 - amplitude.AbsSquared());
        return [.. ground.Zip(root, (own, other) => own.Times(rest) + Scalar.From<T>(amplitude) * other)];
    }

    /// <summary>
    /// The amplitude with which the ground state may be mixed with it. What the two lack is not orthogonal, and couples
    /// them by a share of the geometric mean of their errors. If that is more than their gap, any mixture may be true.
    /// </summary>
    public double Mixing(double groundError)
    {
        double coupling = CouplingShare * Math.Sqrt(groundError * Error);
        return Math.Sin(Math.Min(coupling / Math.Max(Excitation, double.Epsilon), Math.PI / 4));
    }
}
