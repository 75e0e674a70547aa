using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Levels;

/// <summary>Measures some operators in the states of a search, with their errors.</summary>
internal sealed class LevelValues<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>A neighbour that may mix in by less than this shows in the change with the cut.</summary>
    private const double Mixes = 1e-2;

    /// <summary>
    /// The compression changes a value by so many times the energy that it loses, over the lowest scale.
    /// </summary>
    private const double CompressionFactor = 3;

    private const double Rounding = 1e-12;

    private readonly Operator[] operators;
    private readonly WorkerPool pool;
    private readonly Dictionary<bool, Func<Tree<T>, bool[][], Complex[]>> measures = [];

    public LevelValues(ActiveSpace<T> space, Operator[] operators, WorkerPool pool) =>
        (Space, this.operators, this.pool) = (space, operators, pool);

    private ActiveSpace<T> Space { get; }

    public (Complex[] Values, double[] Errors) In(FoundState<T> state)
    {
        if (operators is []) return ([], []);
        if (!measures.TryGetValue(state.IsMirrored, out Func<Tree<T>, bool[][], Complex[]>? measure))
            measures[state.IsMirrored] = measure =
                Measuring(state.IsMirrored ? Array.ConvertAll(operators, SpinRotation.Reversed) : operators);
        Complex[] Of(Tree<T> tree, Target<T> target) =>
            measure(tree with { Targets = [target] }, state.Surroundings.Spectators.Filled);
        LevelSector<T> sector = state.Sector;
        Complex[][] steps = [.. sector.Steps.Take(2).Select(tree => Of(tree, tree.Targets[state.Place]))];
        double amplitude = sector.Amplitude(state.Place);
        double[] errors = [.. operators.Select((value, i) =>
            Math.Max(ErrorEstimate.Change(steps, (a, b) => (a[i] - b[i]).Magnitude), amplitude * value.Size)
            + OfCompression(value, steps[0][i]))];

        // Two states that are closer than their errors may be any two combinations of the true ones.
        Target<T> own = sector.Tree.Targets[state.Place];
        foreach ((int other, Target<T> partner) in sector.Tree.Targets.Index().Where(one => one.Index != state.Place))
        {
            double doubt = state.Error + sector.Error(other) + Space.CompressionError;
            double angle = Math.Min(doubt / Math.Abs(partner.Energy - own.Energy), Math.PI / 4);
            foreach (Complex phase in angle < Mixes ? [] : Phases)
            {
                Complex[] mixed = Of(sector.Tree, sector.Mixed(state.Place, other, Math.Sin(angle) * phase));
                for (int i = 0; i < mixed.Length; i++)
                    errors[i] = Math.Max(errors[i], 2 * (mixed[i] - steps[0][i]).Magnitude);
            }
        }
        return (steps[0], errors);
    }

    private static Complex[] Phases =>
        Scalar.IsReal<T>() ? [1, -1] : [1, -1, Complex.ImaginaryOne, -Complex.ImaginaryOne];

    /// <summary>A site of the bath feels the amplitude that is lost, and the impurity its weight.</summary>
    private double OfCompression(Operator value, Complex found)
    {
        double lost = Math.Min(CompressionFactor * Space.CompressionError / Space.LowestExcitation, 1);
        double share = Projection.Holds(Space, value) ? lost : Math.Sqrt(lost);
        return (Rounding + share) * Math.Max(value.Size, found.Magnitude);
    }

    /// <summary>Gives the values in a tree's first state, beside some spectators.</summary>
    private Func<Tree<T>, bool[][], Complex[]> Measuring(Operator[] all)
    {
        bool IsQuick(Operator value) =>
            Projection.Holds(Space, value) && value.Terms.All(term => term.Product.Length <= 2);
        Term[]?[] projected = Array.ConvertAll(all, value => IsQuick(value) ? Projection.Of(Space, value) : null);
        Operator[] others = [.. all.Where((_, i) => projected[i] is null)];
        return (tree, spectators) =>
        {
            TreeState<T> state = new(tree, spectators, pool);
            Queue<Complex> ofOthers = new(state.Expectations(others));
            return Array.ConvertAll(projected, terms => terms is null
                ? ofOthers.Dequeue()
                : Array.Find(terms, term => term.Product.Length == 0).Coefficient
                    + state.OfPairs(Array.FindAll(terms, term => term.Product.Length == 2)));
        };
    }
}
