using System.Collections.Concurrent;
using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>Two sets of leaves that meet at a node.</summary>
/// <param name="Between">The terms that act on both and on no other.</param>
/// <param name="Outgoing">The operators of their union's <see cref="BondBasis{T}"/>.</param>
internal sealed record Junction<T>(ProductSum<T> Between, ProductSum<T>[] Outgoing) where T : unmanaged, INumberBase<T>;

/// <summary>What each operator of a set of leaves is coupled to in the rest.</summary>
internal sealed record Bond<T>(BondBasis<T> Basis, Charge[] Fluxes, Combination<T>[] Partners)
    where T : unmanaged, INumberBase<T>;

/// <summary>
/// The active Hamiltonian on a tree: the leaves, their charges, the shape, and the operators on each bond.
/// </summary>
internal sealed class TreeHamiltonian<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>A problem of so few modes has exact symmetries that its charges miss, and costs little.</summary>
    public const int FewModes = 20;

    private readonly Dictionary<ulong, Bond<T>> bonds = [];
    private readonly Dictionary<(ulong, ulong), Junction<T>> junctions = [];
    private readonly ConcurrentDictionary<Word, Probe<T>> words = [];

    /// <param name="space">The active problem.</param>
    /// <param name="leaves">Its modes.</param>
    /// <param name="terms">What the leaves' one-body parts leave of the Hamiltonian, but for the constant.</param>
    /// <param name="root">The shape.</param>
    /// <param name="charges">Those of each species, if they are to be fewer than the terms conserve.</param>
    public TreeHamiltonian(
        ActiveSpace<T> space, Leaf<T>[] leaves, List<WordTerm<T>> terms, Branch root, Charge[]? charges = null)
    {
        Space = space;
        Leaves = leaves;
        Terms = terms;
        Root = root;
        int species = space.Partition.ImpurityModes.Length;
        Charges = charges ?? ConservedCharges.Find(species, Terms.Select(term => Changes(term.Word, species)));
        foreach (Branch branch in Root.Upwards.SkipLast(1)) AddBonds(branch.Leaves, Root.Leaves & ~branch.Leaves);
        foreach (Branch node in Root.Upwards.Where(branch => !branch.IsLeaf))
        {
            ulong[] legs = [.. node.Children.Select(child => child.Leaves), Root.Leaves & ~node.Leaves];
            for (int leg = 0; leg < 3; leg++) AddJunction(legs[leg], legs[(leg + 1) % 3]);
        }
    }

    public ActiveSpace<T> Space { get; }
    public Leaf<T>[] Leaves { get; }
    public List<WordTerm<T>> Terms { get; }
    public required double Constant { get; init; }

    /// <summary>No excitation is taken to cost less than this when a residual is preconditioned.</summary>
    public required double LeastGap { get; init; }

    /// <summary>A side with no more states than this is not truncated.</summary>
    public int KeptWhole { get; init; }

    public Branch Root { get; }

    /// <summary>The charge of a particle of each species.</summary>
    public Charge[] Charges { get; }

    /// <summary>A leaf for each flavour and each moment.</summary>
    /// <param name="space">The active problem.</param>
    /// <param name="flavours">The basis of each flavour.</param>
    /// <param name="shape">The root of a saved tree, or null to choose the shape.</param>
    public static TreeHamiltonian<T> OfFlavours(
        ActiveSpace<T> space, IEnumerable<Matrix<T>> flavours, Branch? shape = null)
    {
        // Natural orbitals mix the energies, so their diagonal says nothing below this share of the bandwidth.
        const double Resolved = 1e-3;

        // A side this small is kept whole in a small problem, whose eigenstates a truncated basis would not leave.
        const int SmallSide = 64;
        RunControl.Report("laying out the tree");
        Leaf<T>[] leaves = Flavours.Leaves(space, flavours);
        LeafTerms<T> written = new(space, leaves);
        IEnumerable<(Branch, double)> tips = leaves.Select((leaf, f) => (new Branch(f, []), Branch.SizeOf(leaf)));
        return new(space, leaves, written.Terms, shape ?? Branch.Root(tips, written.Terms, leaves.Length))
        {
            Constant = written.Constant,
            LeastGap = Resolved * space.Bandwidth,
            KeptWhole = space.ActiveModes <= FewModes ? SmallSide : 0,
        };
    }

    /// <summary>
    /// The same tree with only the terms that move no particle to another species; itself if none does.
    /// </summary>
    public TreeHamiltonian<T> WithoutTransfers()
    {
        List<WordTerm<T>> kept =
            Terms.FindAll(term => !Changes(term.Word, Charges.Length).AsSpan().ContainsAnyExcept(0));
        return kept.Count == Terms.Count ? this : new(Space, Leaves, kept, Root, Charges)
        {
            Constant = Constant,
            LeastGap = LeastGap,
            KeptWhole = KeptWhole,
        };
    }

    public Bond<T> BondOf(ulong leaves) => bonds[leaves];

    public Junction<T> JunctionOf(ulong first, ulong second) => junctions[(first, second)];

    /// <summary>There is one for each word, so that a side finds its matrix only once.</summary>
    public Probe<T> ProbeOf(Word word) => words.GetOrAdd(word, own => new(this, [new(own, T.One)]));

    public Charge ChargeOf(Word word)
    {
        Charge sum = default;
        foreach (Letter letter in word.Letters)
            sum += letter.Change * Charges[Leaves[letter.Leaf].SpeciesOf(letter.Port)];
        return sum;
    }

    public Charge ChargeOf(int leaf, Determinant determinant)
    {
        int first = Leaves[leaf].FirstSpecies;
        if (Leaves[leaf].Kind == LeafKind.Vacant) return default;
        if (Leaves[leaf].Kind != LeafKind.Moment) return determinant.Count * Charges[first];
        return (determinant.Has(0) ? Charges[first] : default) + (determinant.Has(1) ? Charges[first + 1] : default);
    }

    public Charge ChargeOf(Determinant[] product) =>
        product.Index().Aggregate(default(Charge), (sum, leaf) => sum + ChargeOf(leaf.Index, leaf.Item));

    private int[] Changes(Word word, int species)
    {
        int[] changes = new int[species];
        foreach (Letter letter in word.Letters) changes[Leaves[letter.Leaf].SpeciesOf(letter.Port)] += letter.Change;
        return changes;
    }

    private IEnumerable<WordTerm<T>> Joining(ulong first, ulong second)
    {
        bool Joins(ulong leaves) => (leaves & first) != 0 && (leaves & second) != 0;
        return Terms.Where(term => Joins(term.Word.Leaves) && (term.Word.Leaves & ~(first | second)) == 0);
    }

    private void AddBonds(ulong below, ulong above)
    {
        bool isFlavour = ulong.IsPow2(below) && Leaves[BitOperations.Log2(below)].Kind == LeafKind.Flavour;
        BondBasis<T> lower = new(Terms, below, isFlavour), upper = new(Terms, above, isFlavour: false);
        bonds[below] = Seen(below, lower, upper);
        bonds[above] = Seen(above, upper, lower);

        Bond<T> Seen(ulong from, BondBasis<T> own, BondBasis<T> other)
        {
            List<ProductSum<T>.Entry> entries = ProductSum<T>.Entries(Joining(below, above), from, own, other);
            Combination<T> Partner(int index) =>
                new([.. entries.Where(entry => entry.First == index).Select(entry => (entry.Second, entry.Value))]);
            Charge[] fluxes = Array.ConvertAll(own.Operators, terms => ChargeOf(terms[0].Word));
            return new Bond<T>(own, fluxes, Array.ConvertAll(Indices.Range(fluxes.Length), Partner));
        }
    }

    private void AddJunction(ulong first, ulong second)
    {
        ProductSum<T> Factored(IEnumerable<WordTerm<T>> terms) =>
            new(ProductSum<T>.Entries(terms, first, bonds[first].Basis, bonds[second].Basis));
        ProductSum<T>[] outgoing = [.. bonds[first | second].Basis.Operators.Select(Factored)];
        junctions[(first, second)] = new Junction<T>(Factored(Joining(first, second)), outgoing);
    }
}
