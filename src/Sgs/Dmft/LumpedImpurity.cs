using Sgs.GroundStates;
using Sgs.Solving;
using static Sgs.Fermions;

namespace Sgs.SelfConsistency;

/// <summary>One Anderson impurity of a self-consistency.</summary>
internal static class LumpedImpurity
{
    /// <summary>Merging the poles below this share of a frequency changes a metal's bath there by that error.</summary>
    private const double LumpedBelow = 0.1, LumpedError = 2e-4;

    /// <summary>A first moment below this share of its scale is what rounding left of a symmetric bath's.</summary>
    private const double Symmetric = 1e-12;

    public static GroundState Solve(
        Hybridisation bath, double u, double epsD, SolverOptions options, SolveContext context)
    {
        if (options.LowestFrequency is double lowest) bath = Lumped(bath, lowest);
        return Solver.Run(bath.Impurity(u, epsD), options with { GreensFunctionSites = [0] }, context);
    }

    public static GreensFunction GreensFunctionOf(GroundState ground) =>
        ground.GreensFunction(C(0, Up), Cdag(0, Up), averageMultiplet: true);

    /// <summary>
    /// Poles far below the lowest frequency act as one. Left apart they would crowd the ground state with rival
    /// sectors, each of which has to be solved to tell it from the others.
    /// </summary>
    private static Hybridisation Lumped(Hybridisation bath, double lowest)
    {
        ILookup<bool, (double Energy, double Weight)> byLowness =
            bath.Energies.Zip(bath.Weights).ToLookup(pole => Math.Abs(pole.First) < LumpedBelow * lowest);
        double weight = byLowness[true].Sum(pole => pole.Weight);
        double moment = byLowness[true].Sum(pole => pole.Energy * pole.Weight);
        double centre = Math.Abs(moment) < Symmetric * weight * lowest ? 0 : moment / weight;

        // In an insulator the first scale vanishes, and the second keeps noise from counting as a pole.
        double inverseGreens = lowest + bath.At(new Complex(0, lowest)).Magnitude;
        double noise = LumpedError * LumpedError * Math.Sqrt(bath.Weights.Sum());
        bool matters = weight / lowest > LumpedError * inverseGreens + noise;
        Curve kept = Curve.Of(matters ? byLowness[false].Append((centre, weight)) : byLowness[false]);
        return new Hybridisation(kept.X, kept.Y);
    }
}
