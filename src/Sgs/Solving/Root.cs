using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Solving;

/// <summary>A state just above the ground state, in its sector, that was converged together with it.</summary>
/// <param name="Excitation">Its energy above the ground state.</param>
/// <param name="Error">The error of that gap.</param>
internal sealed record Root(double Excitation, double Error)
{
    /// <summary>
    /// The errors of energies and measurements suppose that what a state lacks lies about the impurity's width above
    /// it. Their margins cover an excitation down to this share of that.
    /// </summary>
    private const double NearShare = 0.05;

    /// <summary>
    /// A state is converged with the ground state if it is closer than this. Above the bath's own lowest excitation it
    /// would be no eigenstate, and would decay into those.
    /// </summary>
    public static double Window<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T> =>
        Math.Min(NearShare * space.Width, space.LowestExcitation);

    /// <summary>The normalised state with this amplitude on the second of two orthonormal ones.</summary>
    public static T[] Mix<T>(T[] ground, T[] root, Complex amplitude) where T : unmanaged, INumberBase<T>
    {
        double rest = Math.Sqrt(1 - amplitude.AbsSquared());
        return [.. ground.Zip(root, (own, other) => own.Times(rest) + Scalar.From<T>(amplitude) * other)];
    }

    /// <summary>
    /// The amplitude with which the ground state may be mixed with it. The errors of the two are not orthogonal, and
    /// couple them by up to their size. Within that size any mixture may be the true one.
    /// </summary>
    public double Mixing => Math.Sin(Math.Min(Tune.Of("MIX", 0.3) * Error / Math.Max(Excitation, double.Epsilon), Math.PI / 4));
}
