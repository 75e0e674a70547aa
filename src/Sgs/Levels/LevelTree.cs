using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Trees;

namespace Sgs.Levels;

/// <summary>A level of a species' own bath.</summary>
/// <param name="Energy">From the Fermi level.</param>
/// <param name="Coupling">Its size.</param>
/// <param name="InSea">Whether the bath alone has it filled.</param>
internal readonly record struct OwnLevel(double Energy, double Coupling, bool InSea);

/// <summary>
/// The tree on which levels are found. A <em>product</em> says, for each species, which are filled of its impurity mode
/// and then of its bath's levels.
/// </summary>
internal abstract class LevelTree<T> where T : unmanaged, INumberBase<T>
{
    public abstract TreeHamiltonian<T> Hamiltonian { get; }
    public ActiveSpace<T> Space => Hamiltonian.Space;

    /// <summary>What is left of an energy's error, as a share of its change in a sweep at a tenth of the cut.</summary>
    public abstract double LeftOfChange { get; }

    /// <summary>For each species, from the bottom up.</summary>
    public abstract OwnLevel[][] Baths { get; }

    /// <summary>
    /// One orbital takes a Wilson tree, which resolves every scale. For several, a leaf for each flavour needs far
    /// smaller bonds, but it holds neither Bogoliubov states nor an irrep.
    /// </summary>
    public static LevelTree<T> Of(ActiveSpace<T> space, double[] densities, double gap)
    {
        bool wantsFlavours = space.Flavours > 2 && !space.Paired && space.Recipe.Sector.Spatial is null;
        List<Matrix<T>> bases = wantsFlavours ? Flavours.Find(space) : [];
        if (wantsFlavours && bases.All(basis => basis.Columns <= Determinant.Capacity))
            return new OfFlavours(TreeHamiltonian<T>.OfFlavours(space, bases));

        // On two chains a particle near the edge of a gap would stay in the flavour that does not bind it. And under a
        // gap that is far below the impurity's width, one chain keeps the singlet out of the bonds.
        const double Shallow = 0.1;
        bool sharesChain = space.Flavours == 2 && double.IsFinite(gap)
            && (space.Recipe.LeastBinding < Shallow * gap || IsNarrow(space, gap));
        return new OfSlices(new(space, densities, sharedScale: sharesChain ? gap : null));
    }

    public Tree<T> Plant(bool[][][] products, double cut, Rng rng, WorkerPool pool) =>
        new Planting<T>(Hamiltonian, Array.ConvertAll(products, Determinants), cut, rng, pool) { Orbitals = OrbitalsOf }
            .Plant().Weighted;

    /// <summary>Whether a product has the irrep that was asked for, if one was.</summary>
    public virtual bool HasIrrep(bool[][] product) => true;

    protected abstract Determinant[] Determinants(bool[][] product);

    /// <summary>Whether −Im Δ is still above the frequency at ten gaps.</summary>
    private static bool IsNarrow(ActiveSpace<T> space, double gap)
    {
        const double Gaps = 10;
        return -space.Blocks[0].OwnHybridisation(0, Gaps * gap).Imaginary > Gaps * gap;
    }

    /// <summary>
    /// A flavour's impurity mode, and then its bath from the bottom up. The levels near the Fermi energy that the
    /// states may differ in stay as they are. The others are combined, with those that the impurity excites most next
    /// to them.
    /// </summary>
    private Matrix<T> OrbitalsOf(Leaf<T> leaf)
    {
        Matrix<T> levels = NaturalOrbitals.Levels(leaf), h = levels.AdjointTimes(leaf.OneBody * levels);
        Matrix<T> hopping = Matrix<T>.Of(1, leaf.Modes, (_, j) => leaf.OneBody[0, j]);
        double fermi = Space.Blocks[leaf.Blocks[0]].FermiLevel;
        double Cost(int k) => Math.Abs(h[k, k].Re() - fermi) + Hamiltonian.LeastGap;
        Matrix<T> Combined(int first, int end) =>
            NaturalOrbitals.Ranked(levels.ColumnRange(first, end - first), hopping, k => Cost(first + k));
        (int empty, int kept) = (1 + SeaOf(leaf), Space.Recipe.KeptLevels);
        (int low, int high) = (Math.Max(empty - kept, 1), Math.Min(empty + kept, leaf.Modes));
        Matrix<T> above = Combined(high, leaf.Modes);
        return Matrix<T>.Beside(leaf.Modes,
            levels.ColumnRange(0, 1), Combined(1, low), levels.ColumnRange(low, high - low),
            above.PickColumns([.. Indices.Range(above.Columns).Reverse()]));
    }

    private int SeaOf(Leaf<T> leaf) => (int)Math.Round(Space.SeaIn(leaf.Basis));

    private sealed class OfSlices(WilsonLayout<T> layout) : LevelTree<T>
    {
        private readonly Mode[][] ascending =
            [.. layout.Baths.Select(bath => bath.OrderBy(layout.Space.LevelOf).ToArray())];

        public override TreeHamiltonian<T> Hamiltonian => layout.Hamiltonian;

        /// <summary>The error falls by five to ten.</summary>
        public override double LeftOfChange => 0.5;

        public override OwnLevel[][] Baths => field ??= [.. ascending.Select(LevelsOf)];

        public override bool HasIrrep(bool[][] product) => ConservedParities.HasWantedIrrep(Space, Occupied(product));

        protected override Determinant[] Determinants(bool[][] product) => layout.Determinants(Occupied(product));

        private OwnLevel[] LevelsOf(Mode[] bath, int species) => Array.ConvertAll(bath, level =>
            new OwnLevel(Space.LevelOf(level), layout.Coupling(level, species).Magnitude, Space.IsInSea(level)));

        private bool[] Occupied(bool[][] product)
        {
            bool[] occupied = new bool[Space.Modes];
            foreach ((int s, bool[] own) in product.Index())
                foreach ((Mode mode, bool isFilled) in ascending[s].Prepend(Space.Species[s]).Zip(own))
                    occupied[mode] = isFilled;
            return occupied;
        }
    }

    private sealed class OfFlavours(TreeHamiltonian<T> hamiltonian) : LevelTree<T>
    {
        public override TreeHamiltonian<T> Hamiltonian => hamiltonian;

        /// <summary>The leaves' determinants lag behind, so it may fall by only two.</summary>
        public override double LeftOfChange => 1.3;

        public override OwnLevel[][] Baths => field ??=
            [.. Space.Species.Select((_, s) => s < Space.Flavours ? LevelsOf(hamiltonian.Leaves[s]) : [])];

        protected override Determinant[] Determinants(bool[][] product) => Array.ConvertAll(hamiltonian.Leaves, leaf =>
            Determinant.Filling(Indices.Where(leaf.Modes, mode =>
                leaf.Kind == LeafKind.Flavour ? product[leaf.FirstSpecies][mode] : product[leaf.SpeciesOf(mode)][0])));

        private OwnLevel[] LevelsOf(Leaf<T> leaf)
        {
            Matrix<T> orbitals = OrbitalsOf(leaf), h = orbitals.AdjointTimes(leaf.OneBody * orbitals);
            int sea = SeaOf(leaf);
            double fermi = Space.Blocks[leaf.Blocks[0]].FermiLevel;
            return Array.ConvertAll(Indices.Range(leaf.Modes - 1, 1), k =>
                new OwnLevel(h[k, k].Re() - fermi, h[0, k].Abs(), k <= sea));
        }
    }
}
