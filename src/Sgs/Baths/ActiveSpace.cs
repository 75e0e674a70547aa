using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Baths;

/// <summary>Everything beside the model that determines an active space.</summary>
/// <param name="Form">The form of the states.</param>
/// <param name="Sector">The sector asked for, checked.</param>
/// <param name="Budget">What the compression may lose.</param>
/// <param name="KeptModes">Modes that stay out of the bath although they do not interact.</param>
/// <param name="Recombine">Whether impurity modes may be recombined to separate channels.</param>
internal sealed record ActiveRecipe(
    StateForm Form, Sector Sector, CompressionBudget Budget, Mode[] KeptModes, bool Recombine)
{
    /// <summary>The modes of each block, if the blocks are finer than the spins.</summary>
    public Mode[][]? Blocks { get; init; }

    /// <inheritdoc cref="FermiWindow.LeastBinding"/>
    public double? LeastBinding { get; init; }

    /// <summary>
    /// Whether channels that only the impurity's own hopping connects are compressed apart. Each of a tree's leaves
    /// then has a bath of its own, but the symmetries of the channels no longer show.
    /// </summary>
    public bool SeparatesBaths { get; init; }

    /// <summary>So many more levels on each side of the Fermi level are kept whole, for excited states.</summary>
    public int KeptLevels { get; init; }

    /// <summary>Those that share the set-up, whose result does not depend on them.</summary>
    public int Threads { get; init; } = 1;
}

/// <summary>
/// A model reduced to its impurity and a few bath orbitals, with the rest frozen, and the way back to its sites.
/// </summary>
internal sealed class ActiveSpace<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>Recombined modes leave rounding errors of this share where a symmetry has zeros.</summary>
    private const double RecombinationNoise = 1e-13;

    /// <summary>However narrow the bath, excitations are taken to cost this share of the largest coefficient.</summary>
    private const double NarrowestBand = 0.02;

    /// <summary>
    /// The variance of a bath narrower than this share of it is lost in the rounding of the interaction's.
    /// </summary>
    private const double NarrowestResolved = 2e-4;

    /// <summary>A smaller model is set up before a second thread has woken.</summary>
    private const int ManyModes = 20_000;

    private readonly Lazy<bool> coreIsOdd;

    private readonly QuadraticPart<T>[] parts;

    public ActiveSpace(Model model, ActiveRecipe recipe) : this(model, recipe, null, 0, null) { }

    private ActiveSpace(
        Model model, ActiveRecipe recipe, ActiveSpace<T>? earlier, double lumpedBelow, ActiveSpace<T>? like)
    {
        RunControl.Report("compressing the bath");
        Model = model;
        Recipe = recipe;
        Partition = new Partition(model, recipe.Form, recipe.KeptModes, recipe.Blocks);
        double largest = LargestCoefficient(model.Hamiltonian.Terms) is > 0 and double size ? size : 1;
        if (largest < 1 / Limits.Coefficient)
            throw new InputException(
                $"every coefficient is below the limit of {1 / Limits.Coefficient}; choose a smaller unit of energy",
                Input.Hamiltonian);

        int[] blocks = Indices.Range(Partition.Blocks);
        WorkerPool pool = new(model.Modes < ManyModes ? 1 : recipe.Threads);
        parts = earlier?.parts ?? pool.Map(blocks.Length, block => new QuadraticPart<T>(Partition, block));
        CompressedBath<T>[] baths =
            earlier is null ? Compress(largest, pool) : CompressAgain(earlier, lumpedBelow, like);
        Blocks = new ActiveBlock<T>[blocks.Length];
        Constant = model.Hamiltonian.CoefficientOf(default).Real;
        foreach (int b in blocks)
        {
            Blocks[b] = new ActiveBlock<T>(Partition, b, Modes, baths[b]);
            Modes += Blocks[b].Modes + Blocks[b].Spectators;
            Constant += parts[b].Constant + Blocks[b].CoreEnergy;
            CompressionError += baths[b].Error;
        }
        Limits.Require(ActiveModes, Limits.ActiveModes, "active modes", Input.Compress);

        bool Interacts(Term term) => term.Product.Length > 2 || (Partition.IsAnomalous && IsPairing(term));
        bool IsPairing(Term term) => term.Product.Length == 2 && !Partition.IsOneBody(term);
        Interaction = ToActive(Array.FindAll(model.Hamiltonian.Terms, Interacts));
        Scale = Math.Max(Blocks.Max(block => block.Hamiltonian.LargestEntry()), LargestCoefficient(Interaction));
        if (Scale == 0) Scale = largest;
        double highest = Blocks.Max(HighestLevel);
        Bandwidth = highest > 0 ? Math.Clamp(highest, NarrowestBand * Scale, Scale) : Scale;
        BathWidth = highest > 0 ? Math.Clamp(highest, NarrowestResolved * Scale, Scale) : Scale;
        coreIsOdd = earlier?.coreIsOdd ?? new Lazy<bool>(() => Blocks[0].Bath.Star.SeaIsOdd());
        Mode[] ofMoments = [.. model.Spins.SelectMany(ActiveModesOf)];
        IEnumerable<Mode> impurity = Blocks.SelectMany(block =>
            Indices.Range(block.ImpurityRows).Select(row => block.LadderOf(row).Mode));
        Species = [.. impurity.Except(ofMoments), .. ofMoments];
        Width = ImpurityScale.Width(this);
    }

    public Model Model { get; }
    public ActiveRecipe Recipe { get; }
    public Partition Partition { get; }
    public bool Paired => Partition.Paired;
    public ActiveBlock<T>[] Blocks { get; }

    /// <summary>The modes of all blocks, spectators included.</summary>
    public int Modes { get; }

    /// <summary>The modes of all blocks, without the spectators.</summary>
    public int ActiveModes => Blocks.Sum(block => block.Modes);

    /// <summary>The terms outside the blocks' one-body matrices, in the active problem's ladder operators.</summary>
    public Term[] Interaction { get; }

    /// <summary>The energy of the frozen core and the Hamiltonian's own constant.</summary>
    public double Constant { get; }

    /// <summary>The estimated energy lost by freezing.</summary>
    public double CompressionError { get => HasOneSector ? field + Ambiguity : field; private init; }

    /// <summary>The largest coefficient of the active problem, and the unit of every threshold in it.</summary>
    public double Scale { get; }

    /// <summary>The energy of a typical excitation: the bath's width, which an interaction may far exceed.</summary>
    public double Bandwidth { get; }

    /// <summary>
    /// The same without regard to the interaction, since what a state lacks may lie in the bath alone.
    /// </summary>
    public double BathWidth { get; }

    /// <summary>For Bogoliubov states, whether the vacuum of the bath has an odd number of fermions.</summary>
    public bool CoreIsOdd => coreIsOdd.Value;

    /// <summary>The impurity's active modes: those of the flavours, and then the two of each moment.</summary>
    public Mode[] Species { get; }

    /// <summary>How many of the species are flavours.</summary>
    public int Flavours => Species.Length - 2 * Model.Spins.Count;

    /// <summary>Whether a continuous bath with weight at the Fermi level decides the sector by itself.</summary>
    public bool IsClosedShell =>
        Recipe.Sector.Parity is null && Model.ConservesNumber && Species.Length > 0
        && Partition.ImpurityModes.All(mode => Model.SiteOf(mode) < Model.ClosedShellOrbitals);

    /// <summary>Whether it is a closed shell of several orbitals, for which only coarse cuts are in reach.</summary>
    public bool IsCoarse => IsClosedShell && Flavours > 2;

    /// <summary>Whether it is a closed shell only by its reservoir, which has no weight.</summary>
    public bool IsInsulator => Model.Problem is { IsInsulator: true, HasReservoir: true };

    /// <summary>
    /// By how much the <see cref="ClosedShell"/> may lie above other sectors. On a continuous bath those differ from it
    /// by particles at the Fermi level, and are one physical state with it.
    /// </summary>
    public double Ambiguity =>
        IsClosedShell || IsFreeSea ? Species.Sum(mode => NearestLevels(mode) / 2) : double.PositiveInfinity;

    /// <summary>Whether nothing interacts in a continuous bath, and any level at zero is one of its band.</summary>
    private bool IsFreeSea => Species.Length == 0 && Recipe.Sector.Parity is null && Model.ConservesNumber
        && Model.Problem is { BindsAtZero: false };

    /// <summary>The energy of the bath's slowest excitation, which reaches furthest; at most the width.</summary>
    public double LowestExcitation => Species.Select(NearestLevels).Where(level => level > 0).Append(Width).Min();

    /// <summary>Whether the closed shell is taken for the ground state, with no race of sectors.</summary>
    public bool HasOneSector { get; set; }

    /// <summary>The impurity's own scale, see <see cref="ImpurityScale.Width"/>.</summary>
    public double Width { get; }

    /// <summary>A closed shell in the axes of its symmetries, with all its orbitals and as yet no bath.</summary>
    public static ActiveSpace<T> OfShell(Model own) => new(own, new(
        Partition.CheapestForm(own), new(), new(double.MaxValue), Mode.Range(2 * own.StarOrbitals), Recombine: false));

    /// <summary>The same baths, compressed to another budget.</summary>
    /// <param name="budget">The budget.</param>
    /// <param name="lumpedBelow">
    /// If positive, the levels this close to zero become a <see cref="LumpedStar{T}"/>.
    /// </param>
    /// <param name="like">
    /// A similar problem, whose numbers of levels are kept where they nearly meet the budget.
    /// </param>
    public ActiveSpace<T> Recompressed(CompressionBudget budget, double lumpedBelow, ActiveSpace<T>? like = null) =>
        new(Model, Recipe with { Budget = budget }, this, lumpedBelow, like);

    /// <summary>A block's hybridisation anywhere off the real axis, on the model's rows.</summary>
    public Matrix<Complex> UncompressedHybridisation(int block, Complex z) =>
        Blocks[block].Bath.Star.Bath.Hybridisation(parts[block].Couplings, z) ?? Blocks[block].WholeHybridisation(z);

    /// <summary>The sea with a filled impurity, which has the numbers and the symmetry of a Fermi liquid.</summary>
    public bool[] ClosedShell() => [.. Mode.Range(Modes).Select(mode => IsInSea(mode) || Species.Contains(mode))];

    /// <summary>The species to whose impurity mode an active mode couples most.</summary>
    public int SpeciesOf(Mode mode)
    {
        (int b, int row, _) = Locate(mode);
        ActiveBlock<T> block = Blocks[b];
        int orbital = (row - block.ImpurityRows) / block.RowsPerMode;
        int owner = row < block.ImpurityRows ? row : block.Bath.StrongestCoupling(orbital);
        return Array.IndexOf(Species, block.LadderOf(owner).Mode);
    }

    /// <summary>The active modes without the spectators.</summary>
    public IEnumerable<Mode> CoupledModes() =>
        Blocks.SelectMany(block => Indices.Range(block.Modes, block.Offset)).Select(index => new Mode(index));

    public bool IsInSea(Mode mode) => Blocks[Locate(mode).Block].InSea[Locate(mode).Row];

    /// <summary>The particles that the sea has in some orbitals, which are columns over the active modes.</summary>
    public double SeaIn(Matrix<T> orbitals) =>
        CoupledModes().Where(IsInSea).Sum(mode => Vectors.SquaredNorm(orbitals.Row(mode)));

    /// <summary>The particles of each block, from those of each species.</summary>
    public int[] BlockNumbers(int[] numbers)
    {
        int[] sums = new int[Blocks.Length];
        for (int s = 0; s < numbers.Length; s++) sums[Locate(Species[s]).Block] += numbers[s];
        return sums;
    }

    /// <summary>The energy of a mode above the Fermi level.</summary>
    public double LevelOf(Mode mode)
    {
        (int block, int row, _) = Locate(mode);
        return Blocks[block].Hamiltonian[row, row].Re() - Blocks[block].FermiLevel;
    }

    /// <summary>The block and the row of an active ladder operator.</summary>
    public BlockRow Locate(Ladder ladder)
    {
        int block = Blocks.Length - 1;
        while (ladder.Mode < Blocks[block].Offset) block--;
        return new BlockRow(block, Paired ? ladder.Index : ladder.Mode - Blocks[block].Offset);
    }

    public BlockRow Locate(Mode mode) => Locate(Ladder.Annihilate(mode));

    /// <summary>The active mode that stands in the place of one of the impurity's; null for one of the bath.</summary>
    public Mode? ActiveMode(Mode modelMode)
    {
        BlockRow at = Partition.Locate(Ladder.Annihilate(modelMode));
        RowPlace place = Partition.Place(at.Block, at.Row);
        return place.InImpurity ? Blocks[at.Block].LadderOf(place.Index).Mode : null;
    }

    /// <summary>The inverse of that.</summary>
    public Mode ModelMode(Mode species) => Partition.ImpurityModes.First(mode => ActiveMode(mode) == species);

    /// <summary>The active modes of a site of the impurity.</summary>
    public Mode[] ActiveModesOf(int site) => Array.ConvertAll(Model.ModesOf(site), mode => ActiveMode(mode)!.Value);

    /// <summary>The conserved numbers of the whole system, from those of the blocks and the spectators.</summary>
    public Sector SectorOf(int[] numbers, bool[][] spectators)
    {
        int Particles(int b) => numbers[b] + Blocks[b].CoreCount + spectators[b].Count(filled => filled);
        int total = Indices.Range(Blocks.Length).Sum(Particles);
        int up = Partition.BlocksOf(Spin.Up).Sum(Particles), down = total - up;
        int sites = Model.Sites;
        Sector counted = new() { Particles = total, Parity = (Parity)(total % 2) };
        int holes = Partition.Form == StateForm.DownHoles ? sites : 0;
        return Partition.Form switch
        {
            _ when Partition.IsAnomalous => new() { Parity = (Parity)((total + holes) % 2) },
            StateForm.SpinBlocks => counted with { Up = up, Down = down, Sz = (up - down) / 2.0 },
            StateForm.Determinant => counted,
            StateForm.DownHoles => new() { Parity = (Parity)((total + sites) % 2), Sz = (total - sites) / 2.0 },
            _ => new() { Parity = (Parity)((total + (CoreIsOdd ? 1 : 0)) % 2) },
        };
    }

    /// <summary>Whether the Hamiltonian is invariant under all rotations of spin.</summary>
    public bool ConservesTotalSpin()
    {
        const double Commutes = 1e-11;
        if (Blocks is not [{ } up, { } down] || up.Bath != down.Bath) return false;
        TermSum raise = new(), commutator = new();
        for (int a = 0; a < up.ImpurityRows; a++) raise.Add(new Monomial(up.LadderOf(a).Adjoint, down.LadderOf(a)), 1);
        Term[] terms = raise.ToArray();
        commutator.AddProduct(terms, Interaction);
        commutator.AddProduct(Interaction, Array.ConvertAll(terms, term => term with { Coefficient = -1 }));
        return Array.TrueForAll(commutator.ToArray(), term => term.Coefficient.Magnitude < Commutes * Scale);
    }

    private static double LargestCoefficient(Term[] terms)
    {
        double largest = 0;
        foreach (Term term in terms)
            if (term.Product.Length > 0) largest = Math.Max(largest, term.Coefficient.Magnitude);
        return largest;
    }

    /// <summary>The distance within which a species has a level on each side of the Fermi level.</summary>
    private double NearestLevels(Mode impurity)
    {
        Mode[] own = [.. CoupledModes().Except(Species).Where(mode => Species[SpeciesOf(mode)] == impurity)];
        double Nearest(bool filled) => own.Where(mode => IsInSea(mode) == filled)
            .Select(mode => Math.Abs(LevelOf(mode))).Append(double.PositiveInfinity).Min();
        return Math.Max(Nearest(true), Nearest(false));
    }

    private static double HighestLevel(ActiveBlock<T> block) =>
        block.Bath.Levels.Take(block.Bath.Count).Select(level => Math.Abs(level - block.FermiLevel)).Append(0).Max();

    /// <summary>Blocks that are alike, as the two spins mostly are, share their bath and the work on it.</summary>
    private CompressedBath<T>[] Compress(double fallbackScale, WorkerPool pool)
    {
        Bath<T>[] baths = new Bath<T>[parts.Length];
        for (int b = 0; b < parts.Length; b++)
        {
            int twin = Array.FindIndex(parts, 0, b, earlier => earlier.Bath.SameAs(parts[b].Bath));
            bool everyLevel = Recipe.Budget.Energy == 0 || Recipe.LeastBinding is not null;
            baths[b] = twin >= 0 ? baths[twin] : Bath<T>.Of(parts[b].Bath, Paired, fallbackScale, everyLevel, pool);
        }

        FermiWindow[] windows = Windows(baths);
        CompressionBudget share = Recipe.Budget with { Energy = Recipe.Budget.Energy / parts.Length };
        CompressedBath<T>[] compressed = new CompressedBath<T>[parts.Length];
        for (int b = 0; b < parts.Length; b++)
        {
            bool IsTwin(int a) => baths[a] == baths[b] && windows[a] == windows[b] && parts[a].SameCouplings(parts[b]);
            compressed[b] = Indices.Where(b, IsTwin) is [int twin, ..]
                ? compressed[twin]
                : new(baths[b].Diagonalise(parts[b].Couplings, windows[b]), parts[b].Impurity, share, Recipe);
        }
        return compressed;
    }

    private CompressedBath<T>[] CompressAgain(ActiveSpace<T> earlier, double lumpedBelow, ActiveSpace<T>? like)
    {
        CompressionBudget share = Recipe.Budget with { Energy = Recipe.Budget.Energy / parts.Length };
        CompressedBath<T>[] compressed = new CompressedBath<T>[parts.Length];
        for (int b = 0; b < parts.Length; b++)
        {
            int twin = Array.FindIndex(earlier.Blocks, block => block.Bath == earlier.Blocks[b].Bath);
            Star<T> whole = earlier.Blocks[b].Bath.Star.Whole;
            Star<T> star = lumpedBelow > 0 && twin == b ? LumpedStar<T>.Of(whole, lumpedBelow) : whole;
            int[]? counts = like?.Blocks.ElementAtOrDefault(b)?.Bath.Counts;
            compressed[b] = twin < b ? compressed[twin] : new(star, parts[b].Impurity, share, Recipe, counts);
        }
        return compressed;
    }

    private FermiWindow[] Windows(Bath<T>[] baths)
    {
        if (Recipe.LeastBinding is double binding)
            return Array.ConvertAll(baths, _ => new FermiWindow(0, 0) { LeastBinding = binding });

        // A fixed parity may force a particle or a hole into the level on either side.
        FermiWindow unconstrained = new(0, Recipe.Sector.Parity is null ? 0 : 2);
        FermiWindow[] windows = new FermiWindow[baths.Length];
        foreach ((int[] blocks, int? particles) in Partition.Groups(Recipe.Sector))
        {
            int impurityRows = blocks.Sum(block => Partition.ImpurityRows[block].Length);
            int impurityModes = impurityRows / (Paired ? 2 : 1);
            Bath<T>[] own = Array.ConvertAll(blocks, block => baths[block]);
            FermiWindow window = particles is int count ? FermiWindow.For(own, impurityModes, count) : unconstrained;
            foreach (int block in blocks) windows[block] = window with { Keep = window.Keep + Recipe.KeptLevels };
        }
        return windows;
    }

    /// <summary>Terms on the impurity's modes, in the active problem's operators.</summary>
    public Term[] ToActive(Term[] terms)
    {
        double Expansions(Term term) => term.Product.ToArray().Aggregate(1.0, (count, one) => count * Parts(one).Count);
        double expanded = terms.Sum(Expansions);
        Limits.Require(expanded, Limits.Terms, "interaction terms once equivalent channels are mixed", Input.Project);

        TermSum sum = new();
        Ladder[] ladders = new Ladder[Limits.Weight + 2];
        bool recombined = false;
        foreach (Term term in terms) Substitute(term.Product, 0, term.Coefficient);
        Term[] result = sum.ToArray();
        if (!recombined) return result;
        double noise = RecombinationNoise * LargestCoefficient(terms);
        return Array.FindAll(result, term => term.Coefficient.Magnitude > noise);

        void Substitute(Monomial product, int at, Complex coefficient)
        {
            if (at == product.Length)
            {
                sum.AddUnordered([.. ladders.AsSpan(0, at)], coefficient);
                return;
            }
            foreach ((Ladder ladder, Complex weight) in Parts(product[at]))
            {
                recombined |= weight != Complex.One;
                ladders[at] = ladder;
                Substitute(product, at + 1, coefficient * weight);
            }
        }
    }

    /// <summary>The inverse of <see cref="ToActive"/>.</summary>
    public Operator InModel(Term[] terms)
    {
        Ladder[] all =
            [.. Partition.ImpurityModes.SelectMany(mode => new[] { Ladder.Annihilate(mode), Ladder.Create(mode) })];
        static Operator Of(Monomial product, Complex coefficient) => new([new Term(product, coefficient)], null);
        Operator Expanded(Ladder active) => all
            .SelectMany(Parts, (own, part) => (Own: own, part.Ladder, part.Weight))
            .Where(part => part.Ladder == active)
            .Select(part => Of(new(part.Own), part.Weight.Conj()))
            .Aggregate((a, b) => a + b);
        Operator Product(Term term) =>
            term.Product.ToArray().Aggregate(Of(default, term.Coefficient), (product, one) => product * Expanded(one));
        return terms.Select(Product).Aggregate((Operator)0, (a, b) => a + b);
    }

    /// <summary>An operator of the model's impurity as a combination of the active problem's.</summary>
    public List<(Ladder Ladder, Complex Weight)> Parts(Ladder modelLadder)
    {
        (int block, int row, bool adjoint) = Partition.Locate(modelLadder);
        Span<T> weights = Blocks[block].Bath.Rotation.Row(Partition.Place(block, row).Index);
        List<(Ladder, Complex)> parts = [];
        for (int a = 0; a < weights.Length; a++)
        {
            T weight = adjoint ? weights[a].Conj() : weights[a];
            if (!T.IsZero(weight)) parts.Add((Blocks[block].LadderOf(a).AdjointIf(adjoint), weight.ToComplex()));
        }
        return parts;
    }
}
