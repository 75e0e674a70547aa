using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Baths;

/// <summary>Everything beside the model that determines an active space.</summary>
/// <param name="Form">The form of the states.</param>
/// <param name="Sector">The sector asked for, checked.</param>
/// <param name="Budget">What the compression may lose.</param>
/// <param name="KeptModes">Modes that stay out of the bath although they do not interact.</param>
/// <param name="Recombine">Whether impurity modes may be recombined to separate channels.</param>
internal sealed record ActiveRecipe(StateForm Form, Sector Sector, CompressionBudget Budget, int[] KeptModes, bool Recombine);

/// <summary>A model reduced to its impurity and a few bath orbitals, with the rest frozen, and the way back to its sites.</summary>
internal sealed class ActiveSpace<T> where T : unmanaged, INumberBase<T>
{
    private readonly Lazy<bool> coreIsOdd;

    public ActiveSpace(Model model, ActiveRecipe recipe)
    {
        (Model, Recipe, Partition) = (model, recipe, new Partition(model, recipe.Form, recipe.KeptModes));
        double largest = 0;
        foreach (Term term in model.Hamiltonian.Terms)
            if (term.Product.Length > 0) largest = Math.Max(largest, term.Coefficient.Magnitude);
        if (largest == 0) largest = 1;
        if (largest < 1 / Limits.Coefficient)
            throw new InputException($"every coefficient is below the limit of {1 / Limits.Coefficient}; choose a smaller unit of energy") { Key = "model.hamiltonian" };

        int count = Partition.Blocks;
        QuadraticPart<T>[] parts = Array.ConvertAll(Indices.Range(count), block => new QuadraticPart<T>(Partition, block));
        Bath<T>[] baths = new Bath<T>[count];
        for (int b = 0; b < count; b++)
            baths[b] = b == 1 && parts[1].Bath.SameAs(parts[0].Bath) ? baths[0] : Bath<T>.Of(parts[b].Bath, Paired, largest, recipe.Budget.Energy == 0);
        FermiWindow[] windows = Windows(baths);
        Blocks = new ActiveBlock<T>[count];
        CompressionBudget share = recipe.Budget with { Energy = recipe.Budget.Energy / count };
        Constant = model.Hamiltonian.CoefficientOf(default).Real;
        for (int b = 0; b < count; b++)
        {
            CompressedBath<T> bath = b == 1 && baths[1] == baths[0] && windows[1] == windows[0] && parts[1].SameCouplings(parts[0])
                ? Blocks[0].Bath
                : new CompressedBath<T>(baths[b].Diagonalise(parts[b].Couplings, windows[b]), parts[b].Impurity, share, recipe.Recombine);
            Blocks[b] = new ActiveBlock<T>(Partition, b, Modes, bath);
            Modes += Blocks[b].Modes + Blocks[b].Spectators;
            Constant += parts[b].Constant + Blocks[b].CoreEnergy;
            CompressionError += bath.Error;
        }

        Interaction = ToActive(Array.FindAll(model.Hamiltonian.Terms, term => term.Product.Length > 2));
        foreach (ActiveBlock<T> block in Blocks) Scale = Math.Max(Scale, block.Hamiltonian.LargestEntry());
        foreach (Term term in Interaction)
            if (term.Product.Length > 0) Scale = Math.Max(Scale, term.Coefficient.Magnitude);
        if (Scale == 0) Scale = largest;
        double highest = Blocks.Max(block => block.Bath.Levels.Take(block.Bath.Count).Select(level => Math.Abs(level - block.Bath.Star.Window.Level)).DefaultIfEmpty().Max());
        Bandwidth = Math.Max(highest, 0.02 * Scale) is var width && highest > 0 ? Math.Min(width, Scale) : Scale;
        coreIsOdd = new Lazy<bool>(() => Blocks[0].Bath.Star.SeaIsOdd());
    }

    public Model Model { get; }
    public ActiveRecipe Recipe { get; }
    public Partition Partition { get; }
    public bool Paired => Partition.Paired;
    public ActiveBlock<T>[] Blocks { get; }

    /// <summary>The modes of all blocks, spectators included.</summary>
    public int Modes { get; }

    /// <summary>The terms outside the blocks' one-body matrices, in the active problem's ladder operators.</summary>
    public Term[] Interaction { get; }

    /// <summary>The energy of the frozen core and the Hamiltonian's own constant.</summary>
    public double Constant { get; }

    /// <summary>The estimated energy lost by freezing.</summary>
    public double CompressionError { get; }

    /// <summary>The largest coefficient of the active problem, and the unit of every threshold in it.</summary>
    public double Scale { get; }

    /// <summary>The energy of a typical excitation: the bath's width, which a strong interaction may far exceed.</summary>
    public double Bandwidth { get; }

    /// <summary>For Bogoliubov states, whether the vacuum of the bath has an odd number of fermions.</summary>
    public bool CoreIsOdd => coreIsOdd.Value;

    /// <summary>The block and the row of an active ladder operator.</summary>
    public (int Block, int Row) Locate(int ladder)
    {
        int block = Blocks.Length > 1 && Ladder.Mode(ladder) >= Blocks[1].Offset ? 1 : 0;
        return (block, Paired ? ladder : Ladder.Mode(ladder) - Blocks[block].Offset);
    }

    /// <summary>The active mode that stands in the place of one of the impurity's, or −1 for a mode of the bath.</summary>
    public int ActiveMode(int modelMode)
    {
        (int block, int row, _) = Partition.Locate(Ladder.Annihilate(modelMode));
        return Partition.Place(block, row) is >= 0 and int place ? Ladder.Mode(Blocks[block].LadderOf(place)) : -1;
    }

    /// <summary>Terms on the impurity's modes, in the active problem's operators.</summary>
    public Term[] ToActive(Term[] terms)
    {
        TermSum sum = new();
        int[] ladders = new int[Limits.Weight + 2];
        bool recombined = false;
        foreach (Term term in terms) Substitute(term.Product, 0, term.Coefficient);
        Term[] result = sum.ToArray();
        if (!recombined) return result;

        // Recombined modes leave rounding errors where a symmetry has zeros.
        double noise = 1e-13 * terms.Max(term => term.Coefficient.Magnitude);
        return Array.FindAll(result, term => term.Coefficient.Magnitude > noise);

        void Substitute(Monomial product, int at, Complex coefficient)
        {
            if (at == product.Length)
            {
                sum.AddUnordered([.. ladders.AsSpan(0, at)], coefficient);
                return;
            }
            (int block, int row, bool adjoint) = Partition.Locate(product[at]);
            Span<T> weights = Blocks[block].Bath.Rotation.Row(Partition.Place(block, row));
            for (int a = 0; a < weights.Length; a++)
            {
                if (T.IsZero(weights[a])) continue;
                recombined |= weights[a] != T.One;
                ladders[at] = Blocks[block].LadderOf(a) ^ (adjoint ? 1 : 0);
                Substitute(product, at + 1, coefficient * (adjoint ? weights[a].Conj() : weights[a]).ToComplex());
            }
        }
    }

    private FermiWindow[] Windows(Bath<T>[] baths)
    {
        Sector sector = Recipe.Sector;
        if (sector is { Up: int up, Down: int down } && baths.Length == 2)
        {
            FermiWindow first = FermiWindow.For([baths[0]], Partition.ImpurityRows[0].Length, up);
            return [first, up == down && baths[1] == baths[0] ? first : FermiWindow.For([baths[1]], Partition.ImpurityRows[1].Length, down)];
        }
        FermiWindow shared = sector.Particles is int particles
            ? FermiWindow.For(baths, Partition.ImpurityModes.Length, particles)
            : new FermiWindow(0, sector.Parity is null ? 0 : 2);
        return Array.ConvertAll(baths, _ => shared);
    }
}
