using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// A tree for many decades of energy. Each impurity mode's bath is a chain of <em>slices</em>, from the levels far from
/// the Fermi energy to those at it. Every bond then has one scale, as in the renormalisation group, and its energies
/// precondition that scale. It needs no conservation law but parity.
/// </summary>
internal sealed class WilsonLayout<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>A slice has the fewest levels, between these, that leave a bit for each leaf.</summary>
    private const int FewestLevels = 3, MostLevels = 7, MostLeaves = 64;

    /// <summary>Rounding leaves this share of the scale in a difference of energies.</summary>
    private const double SmallestGap = 1e-13;

    /// <summary>With so few modes, the sides up to this size are kept whole, which makes the tree exact.</summary>
    public const int FewModes = 12;
    private const int WholeSide = 256;

    /// <summary>A level that couples to several species stays on its chain while the bath drifts by less.</summary>
    private const double SmallDrift = 0.01;

    private readonly List<Leaf<T>> leaves = [];
    private readonly double? sharedScale;
    private readonly WordWriter<T> writer;

    /// <param name="space">The active problem.</param>
    /// <param name="densities">About the density of each species.</param>
    /// <param name="like">A layout whose order of levels and shape are kept, if it has the same levels.</param>
    /// <param name="sharedScale">
    /// If given, the two flavours of one orbital share one chain, and their poles are found at this energy.
    /// </param>
    public WilsonLayout(
        ActiveSpace<T> space, double[] densities, WilsonLayout<T>? like = null, double? sharedScale = null)
    {
        Space = space;
        this.sharedScale = sharedScale;
        Limits.Require(space.Species.Length, Limits.TreeModes, "impurity modes for a response");
        ILookup<int, Mode> owned = space.CoupledModes().Except(space.Species).ToLookup(space.SpeciesOf);
        Mode[] BathOf(int s) => [.. owned[s].OrderBy(level => -Math.Abs(space.LevelOf(level)))];
        Baths = Array.ConvertAll(Indices.Range(space.Species.Length), BathOf);
        if (like?.sharedScale is null != sharedScale is null) like = null;
        if (like is not null && Drift(like) < SmallDrift) Baths = like.Baths;
        else if (like is not null && HasLevelsOf(like)) Baths = [.. Baths.Select((bath, s) => InOrderOf(like, s))];
        else like = null;
        List<int[]> chains = AddLeaves(densities);

        writer = new WordWriter<T>([.. leaves]);
        List<WordTerm<T>> all = Words([.. space.Interaction, .. OneBodyTerms()]);
        double noise = LeafTerms<T>.Noise * space.Width;
        List<WordTerm<T>> terms = all.FindAll(term => !term.Word.IsEmpty && term.Coefficient.Abs() > noise);
        Hamiltonian = new TreeHamiltonian<T>(space, [.. leaves], terms, like?.Hamiltonian.Root ?? Shape(chains, terms))
        {
            Constant = all.Find(term => term.Word.IsEmpty)?.Coefficient.Re() ?? 0,
            LeastGap = SmallestGap * space.Scale,
            KeptWhole = space.ActiveModes <= FewModes ? WholeSide : 0,
        };
        Continues = like is not null && like.Hamiltonian.Charges.SequenceEqual(Hamiltonian.Charges);
        if (Continues) Displacement = Admixtures().Zip(like!.Admixtures(), (a, b) => (a - b).AbsSquared()).Sum();
    }

    public ActiveSpace<T> Space { get; }

    /// <summary>The levels of each species, those furthest from the Fermi energy first.</summary>
    public Mode[][] Baths { get; }

    public TreeHamiltonian<T> Hamiltonian { get; }

    /// <summary>The active modes, in the order in which a product of the leaves' states creates them.</summary>
    public Mode[] Order => field ??= [..
        from branch in Hamiltonian.Root.Upwards
        where branch.IsLeaf
        from j in Indices.Range(leaves[branch.Index].Modes)
        select Flavours.ImpurityMode(leaves[branch.Index].Basis, j)];

    /// <summary>Whether the trees of the layout that was given can be carried over.</summary>
    public bool Continues { get; }

    /// <summary>If so, about the weight by which the moves of the levels change the state.</summary>
    public double Displacement { get; }

    /// <summary>An operator on the impurity as a probe for each charge that it has, without its constant.</summary>
    public Probe<T>[] Probes(IEnumerable<Term> terms) => Probe<T>.Of(Hamiltonian, Words(terms));

    /// <summary>That of an operator on the impurity in a tree's ground state.</summary>
    public Complex Expectation(Term[] terms, Tree<T> tree, WorkerPool pool) =>
        Measuring(terms, pool)(tree with { Targets = [tree.Ground] })[0];

    /// <summary>Gives the same in each state of any tree.</summary>
    public Func<Tree<T>, Complex[]> Measuring(Term[] terms, WorkerPool pool)
    {
        Func<Centre<T>, Target<T>, double> Of(Func<Complex, Complex> part)
        {
            List<WordTerm<T>> words = Words(terms.Select(term => term with { Coefficient = part(term.Coefficient) }));
            Probe<T>[] probes = Array.FindAll(Probe<T>.Of(Hamiltonian, words), probe => probe.Flux == default);
            double constant = words.Where(term => term.Word.IsEmpty).Sum(term => term.Coefficient.Re());
            return (centre, state) => probes.Sum(probe =>
                Vectors.Dot<T>(state.Amplitudes.Data, centre.Apply(probe, state).Amplitudes.Data).Re()) + constant;
        }
        bool isHermitian = new Operator(terms, null).FindNonHermitianTerm() is null;
        var real = Of(value => value);
        var imaginary = isHermitian ? (_, _) => 0 : Of(value => -Complex.ImaginaryOne * value);
        return tree =>
        {
            Centre<T> centre = new(tree.Root, tree.Third, pool);
            return Array.ConvertAll(tree.Targets, state => new Complex(real(centre, state), imaginary(centre, state)));
        };
    }

    /// <summary>
    /// The node at which a species' poles are found. On its own chain that joins the impurity mode to the bath.
    /// </summary>
    public Branch NodeOf(int species)
    {
        if (Baths[species].Length == 0) return Hamiltonian.Root;
        if (sharedScale is double scale)
            return Hamiltonian.Root.Upwards
                .Where(node => node.Children.Length == 2)
                .FirstOrDefault(node => ScaleOf(node.Children[0].Index) > scale, Hamiltonian.Root);
        int[] own = Indices.Where(leaves.Count, leaf => leaves[leaf].FirstSpecies == species);
        ulong chain = own.Aggregate(0UL, (all, leaf) => all | 1UL << leaf);
        return Hamiltonian.Root.Upwards.First(node => node.Leaves == chain);
    }

    /// <summary>
    /// The active modes that are filled if the impurity is as given, and each bath makes up the difference to its
    /// species' particles beyond the sea as far as it can.
    /// </summary>
    public bool[] Occupation(int[] excess, Func<int, bool> isFilled)
    {
        bool[] occupied = new bool[Space.Modes];
        foreach ((int s, Mode[] bath) in Baths.Index())
        {
            occupied[Space.Species[s]] = isFilled(s);
            int missing = excess[s] - (isFilled(s) ? 1 : 0);
            int count = Space.Paired ? missing & 1 : bath.Count(Space.IsInSea) + missing;
            foreach (Mode level in bath.OrderBy(Space.LevelOf).Take(count)) occupied[level] = true;
        }
        return occupied;
    }

    /// <summary>That of a level to the impurity mode of a species.</summary>
    public Complex Coupling(Mode level, int species)
    {
        (int block, int row, _) = Space.Locate(level);
        (int own, int column, _) = Space.Locate(Space.Species[species]);
        return own == block ? Space.Blocks[block].Hamiltonian[column, row].ToComplex() : 0;
    }

    /// <summary>What an operator of the impurity adds to the charge.</summary>
    public Charge ChargeOf(Ladder row) =>
        (row.Creates ? 1 : -1) * Hamiltonian.Charges[Array.IndexOf(Space.Species, row.Mode)];

    public Determinant[] Determinants(bool[] occupied) => [.. leaves.Select(leaf =>
        Determinant.Filling(Indices.Where(leaf.Modes, j => occupied[Flavours.ImpurityMode(leaf.Basis, j)])))];

    private List<WordTerm<T>> Words(IEnumerable<Term> terms) => writer.Expand(terms.Select(writer.Plain));

    /// <summary>How far a slice reaches from the Fermi energy. It is rounded, so that the two spins tie.</summary>
    private float ScaleOf(int leaf) => (float)Math.Abs(Space.LevelOf(Flavours.ImpurityMode(leaves[leaf].Basis, 0)));

    private bool HasLevelsOf(WilsonLayout<T> other)
    {
        static IEnumerable<(int, int)> Sizes(WilsonLayout<T> one) =>
            one.Baths.Select(bath => (bath.Length, bath.Count(one.Space.IsInSea)));
        return Sizes(this).SequenceEqual(Sizes(other));
    }

    /// <summary>How much the admixtures of each level to all species differ, if both have the same levels.</summary>
    private double Drift(WilsonLayout<T> other)
    {
        static IEnumerable<(Mode, int, bool)> Levels(ActiveSpace<T> own) =>
            own.CoupledModes().Select(mode => (mode, own.Locate(mode).Block, own.IsInSea(mode)));
        if (!Space.Species.SequenceEqual(other.Space.Species) || !Levels(Space).SequenceEqual(Levels(other.Space)))
            return double.PositiveInfinity;
        return Baths.SelectMany(bath => bath).Sum(level =>
            Indices.Range(Baths.Length).Sum(s => (Admixture(level, s) - other.Admixture(level, s)).AbsSquared()));
    }

    private IEnumerable<Complex> Admixtures() =>
        Baths.SelectMany((bath, s) => bath.Select(level => Admixture(level, s)));

    /// <summary>The amplitude with which a level mixes into a species, to first order.</summary>
    private Complex Admixture(Mode level, int species) =>
        Coupling(level, species) / (Math.Abs(Space.LevelOf(level)) + Space.Width);

    private Mode[] InOrderOf(WilsonLayout<T> other, int species)
    {
        Mode[] own = [.. Baths[species].OrderBy(Space.LevelOf)];
        Mode[] theirs = [.. other.Baths[species].OrderBy(other.Space.LevelOf)];
        return Array.ConvertAll(other.Baths[species], level => own[Array.IndexOf(theirs, level)]);
    }

    /// <summary>Returns the leaves of each flavour, from the impurity on, and then each other leaf alone.</summary>
    private List<int[]> AddLeaves(double[] densities)
    {
        const int RootLegs = 3;
        int tips = Space.Flavours + Space.Model.Spins.Count;
        int Needed(int size) => Math.Max(tips, RootLegs) + Baths.Sum(bath => (bath.Length + size - 1) / size);
        Limits.Require(Needed(MostLevels), MostLeaves, "slices of the bath for a response at this accuracy");
        int levels = Indices.Range(MostLevels, FewestLevels).First(size => Needed(size) <= MostLeaves);
        List<int[]> chains = [];
        for (int s = 0; s < Space.Flavours; s++)
        {
            int impurity = AddSlice([Space.Species[s]], s, densities[s]);
            chains.Add([impurity, .. Baths[s].Chunk(levels).Select(slice => AddSlice(slice, s, 0))]);
        }
        if (sharedScale is not null)
        {
            int[] slices = [.. chains.SelectMany(chain => chain[1..]).OrderByDescending(ScaleOf)];
            chains = [.. chains.Select(chain => chain[..1]), slices];
        }
        foreach (Leaf<T> other in Flavours.Leaves(Space, []))
        {
            if (other.Kind == LeafKind.Vacant && chains.Count >= RootLegs) break;
            int firstSpecies = Space.Flavours + other.FirstSpecies;
            leaves.Add(new Leaf<T>(other.Kind, other.Basis, other.Blocks, firstSpecies) { Complete = other.Complete });
            chains.Add([leaves.Count - 1]);
        }
        return chains;
    }

    private int AddSlice(Mode[] modes, int species, double density)
    {
        Matrix<T> basis = Matrix<T>.Of(Space.Modes, modes.Length, (mode, j) => mode == modes[j] ? T.One : T.Zero);
        Determinant[] all = [.. Indices.Range(1 << modes.Length).Select(bits => new Determinant((ulong)bits, 0, 0, 0))];
        leaves.Add(new Leaf<T>(LeafKind.Slice, basis, [], species) { Complete = all, Density = density });
        return leaves.Count - 1;
    }

    private Branch Shape(List<int[]> chains, List<WordTerm<T>> terms)
    {
        int next = leaves.Count;
        Branch Join(Branch first, Branch rest) => new(next++, [first, rest]);
        Branch Chain(int[] chain) => chain is [int last] ? new(last, []) : Join(new(chain[0], []), Chain(chain[1..]));
        (Branch, double)[] tips = [.. chains.Select(chain => (Chain(chain), Branch.SizeOf(leaves[chain[0]])))];
        return Branch.Root(tips, terms, next);
    }

    /// <summary>With pairing the matrix counts every term twice.</summary>
    private Term[] OneBodyTerms()
    {
        TermSum sum = new();
        foreach (ActiveBlock<T> block in Space.Blocks)
            for (int i = 0; i < block.Rows; i++)
                for (int j = 0; j < block.Rows; j++)
                {
                    Complex coefficient = block.Hamiltonian[i, j].ToComplex() / block.RowsPerMode;
                    if (coefficient != 0) sum.AddUnordered([block.LadderOf(i).Adjoint, block.LadderOf(j)], coefficient);
                }
        return sum.ToArray();
    }
}
