using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Thermal;

/// <summary>What tells the states of an ensemble apart, as far as a response of one species feels it.</summary>
internal sealed class StateFeatures<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// A response changes altogether with these changes of its species' density, of the electrons in its bath, and of
    /// its bath's energy and the whole energy in units of T.
    /// </summary>
    private const double Density = 0.5, Electrons = 3, OwnEnergy = 15, WholeEnergy = 20;

    /// <summary>A level further than so many T from zero is excited no more than one at that distance.</summary>
    private const double Thermal = 8;

    private readonly ThermalEnsemble<T> ensemble;
    private readonly (int[] Species, double Strength)[] products;
    private readonly Dictionary<int, (double[] Electrons, double[] Energy)> ofBaths = [];

    public StateFeatures(ThermalEnsemble<T> ensemble)
    {
        this.ensemble = ensemble;
        double[][] bySpecies = Array.ConvertAll(Space.Species, mode => Measure([mode], _ => 1));
        Densities = [.. Indices.Range(ensemble.Count).Select(state => Array.ConvertAll(bySpecies, own => own[state]))];
        products = [.. Well.DiagonalPart(Space.Interaction, Space.Species)];
    }

    /// <summary>For each state, that of each species.</summary>
    public double[][] Densities { get; }

    private ActiveSpace<T> Space => ensemble.Impurity.Space;
    private double Temperature => ensemble.Impurity.Temperature;

    /// <summary>Those that every species feels.</summary>
    public double[] Of(int state) =>
    [
        (ensemble.Levels[state].Energy - ensemble.Lowest) / (WholeEnergy * Temperature),
        Densities[state].Sum() / (2 * Density),
    ];

    /// <summary>Those of the impurity as a whole, whichever way its moment points.</summary>
    public double[] OfImpurity(int state) => [.. Of(state), .. Densities[state].Order().Select(own => own / Density)];

    /// <summary>Those of a species and its own bath.</summary>
    public double[] Of(int state, int species)
    {
        if (!ofBaths.TryGetValue(species, out (double[] Electrons, double[] Energy) bath))
        {
            Mode[] levels = ensemble.Impurity.Layout.Baths[species];
            ofBaths[species] = bath = (
                Measure(levels, _ => 1),
                Measure(levels, level => Thermal * Math.Tanh(Space.LevelOf(level) / (Thermal * Temperature))));
        }
        double Energy(double density) =>
            Well.ValueOf(products, [.. Densities[state].Select((own, s) => s == species ? density : own)]);
        double strongest = products.Select(one => Math.Abs(one.Strength)).Append(double.Epsilon).Max();
        return
        [
            Densities[state][species] / Density,
            (Energy(1) - Energy(0)) / strongest,
            bath.Electrons[state] / Electrons,
            bath.Energy[state] / OwnEnergy,
        ];
    }

    private double[] Measure(Mode[] modes, Func<Mode, double> factor) => Array.ConvertAll(
        ensemble.InEachState(
            [.. modes.Select(mode => new Term(new(Ladder.Create(mode), Ladder.Annihilate(mode)), factor(mode)))]),
        value => value.Real);
}
