using Sgs.LinearAlgebra;

namespace Sgs.Thermal;

/// <summary>A state of an ensemble.</summary>
/// <param name="Energy">Without the constants.</param>
/// <param name="Images">How many states it stands for by symmetry.</param>
/// <param name="Above">For the top state of a sector, what those that were not found may weigh beside it.</param>
internal readonly record struct Level(double Energy, int Images, double Above = 0);

/// <summary>
/// The Boltzmann weights of the states that were found, which stand for the missing ones too.
/// </summary>
/// <remarks>
/// The guesses at unsolved sectors err on the large side, so the best value takes half. The variants take more.
/// </remarks>
internal sealed class Population
{
    /// <summary>The missing states lie so many T above those that stand for them.</summary>
    private const double Higher = 1.3;

    /// <param name="found">The states.</param>
    /// <param name="unsolved">The lowest of the neighbouring sectors, at energies that err on the low side.</param>
    /// <param name="temperature">T.</param>
    /// <param name="variant">How much is taken to be missing.</param>
    public Population(Level[] found, Level[] unsolved, double temperature, Variant variant = Variant.Best)
    {
        (double inSectors, double ofUnsolved, double elsewhere) = variant switch
        {
            Variant.MoreAbove => (2.2, 0.5, 0),
            Variant.Hotter => (1, 1.5, 0.3),
            _ => (1.0, 0.5, 0.0),
        };
        double lowest = found.Min(level => level.Energy);
        double[] excitations = Array.ConvertAll(found, level => (level.Energy - lowest) / temperature);
        double Factor(Level level) => level.Images * Math.Exp((lowest - level.Energy) / temperature);
        double[] own = Array.ConvertAll(found, Factor);
        double[] above = Array.ConvertAll(found, level => level.Above * Factor(level));
        double beyond = ofUnsolved * unsolved.Sum(level => (1 + level.Above) * Factor(level)) + elsewhere * above.Sum();

        // At twice the temperature the highest states have the weight, or the lowest if there is no other.
        double[] hot =
            [.. found.Zip(excitations, (level, x) => level.Images * (x + double.Epsilon) * Math.Exp(-x / 2))];
        double ofHot = hot.Sum();
        double[] all = [.. own.Select((factor, i) => factor + inSectors * above[i] + beyond * (hot[i] / ofHot))];
        double z = all.Sum();
        Weights = Array.ConvertAll(all, factor => factor / z);
        Missing = Math.Max(1 - own.Sum() / z, 0);
        double excitation = Vectors.Dot<double>(Weights, excitations) + Higher * Missing;
        (Energy, Entropy) = (lowest + temperature * excitation, Math.Log(z) + excitation);
    }

    /// <summary>They sum to one.</summary>
    public double[] Weights { get; }

    /// <summary>The share of the weight that is not the states' own.</summary>
    public double Missing { get; }

    public double Energy { get; }
    public double Entropy { get; }
}
