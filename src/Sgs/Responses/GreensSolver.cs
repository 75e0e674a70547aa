using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>
/// The poles of the impurity's Green's function. Its rows fall into <em>groups</em> of one charge, between which it
/// vanishes. Each group has its own tree, unless a symmetry makes it the image of another.
/// </summary>
internal sealed class GreensSolver<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>A state whose densities break a symmetry by more than this does not have it.</summary>
    private const double Symmetric = 2e-2;

    /// <summary>Poles of less weight are rounding.</summary>
    private const double NoWeight = 1e-22;

    private readonly ShellLayout<T> layout;
    private readonly List<Group> solved = [];

    /// <summary>For each wanted group, the solved ones that it is the mean of, each under a symmetry.</summary>
    private readonly List<(Ladder[] Rows, List<(int Group, Symmetry Map)> Parts)> wanted = [];
    private readonly WorkerPool pool;

    /// <param name="ground">The states.</param>
    /// <param name="rows">The active rows that are wanted, each as its operator Ψ.</param>
    /// <param name="window">The frequencies.</param>
    /// <param name="average">
    /// Whether the mean over the multiplet is wanted. On a continuous bath, where none is searched for, that is the
    /// mean over the images of the state.
    /// </param>
    /// <param name="rng">For the spare states.</param>
    /// <param name="pool">The threads.</param>
    public GreensSolver(ShellGround<T> ground, Ladder[] rows, Window window, bool average, Rng rng, WorkerPool pool)
    {
        layout = ground.Layout;
        this.pool = pool;
        Symmetries = SymmetriesOf(ground, average);
        bool isMultiplet = average && !Space.IsGapless;
        Tree<T> tree = ground.Sectors[0].Tree;
        IsSymmetrised = average && Space.IsGapless;
        bool IsSymmetric() => Asymmetry(Response<T>.DensitiesOf(tree, pool)) < Symmetric;
        bool copies = !IsSymmetrised && (isMultiplet || Space.IsGapless || IsSymmetric());
        Mirror = copies && !isMultiplet ? MirrorOf(ground, tree) : null;
        int Solve(Ladder[] group)
        {
            int known = solved.FindIndex(other => other.Rows.SequenceEqual(group));
            if (known >= 0) return known;
            Branch anchor = layout.NodeOf(Array.IndexOf(Space.Species, group[0].Mode));
            Response<T> In(SectorStates<T> sector) => new(sector, Excitations(group), anchor, window, rng.Fork(), pool);
            solved.Add(new Group(group, Array.ConvertAll(ground.Sectors, In)));
            return solved.Count - 1;
        }

        foreach (Ladder[] group in rows.Select(GroupOf).DistinctBy(group => group[0]))
        {
            List<(Ladder[] Rows, Symmetry Map)> images = Orbit(group);
            int source = images.FindIndex(image => solved.Exists(known => known.Rows.SequenceEqual(image.Rows)));
            if (!IsSymmetrised) images = [images[copies ? Math.Max(source, 0) : 0]];
            wanted.Add((group, images.ConvertAll(image => (Solve(image.Rows), image.Map))));
        }
    }

    /// <summary>Continues the trees of another bath, under a layout that continues theirs.</summary>
    public GreensSolver(GreensSolver<T> earlier, ShellLayout<T> layout)
    {
        this.layout = layout;
        (pool, wanted) = (earlier.pool, earlier.wanted);
        (Symmetries, IsSymmetrised, Mirror) = (earlier.Symmetries, earlier.IsSymmetrised, earlier.Mirror);
        foreach ((Ladder[] rows, Response<T>[] responses) in earlier.solved)
            solved.Add(new(rows, Array.ConvertAll(responses, one => new Response<T>(one, layout, Excitations(rows)))));
    }

    public ShellLayout<T> Layout => layout;
    public Response<T>[] Responses => [.. solved.SelectMany(group => group.Responses)];

    /// <summary>Whether the state breaks a symmetry, and the result is the mean over its images.</summary>
    public bool IsSymmetrised { get; }

    private ActiveSpace<T> Space => layout.Space;
    private Symmetry[] Symmetries { get; }

    /// <summary>An exchange of particles and holes that the state has, so that adding a particle tells all.</summary>
    private Symmetry? Mirror { get; }

    /// <summary>Whether another bath has the symmetries that this solver relies on.</summary>
    public bool Suits(ShellLayout<T> other)
    {
        static IEnumerable<Ladder> OnImpurity(ActiveSpace<T> space) => new SymmetryFinder<T>(space).Exchanges()
            .SelectMany(exchange => space.Species.Select(mode => exchange.Symmetry.Targets[Ladder.Annihilate(mode)]));
        bool hasSameSpecies = other.Space.Species.SequenceEqual(Space.Species);
        return hasSameSpecies && OnImpurity(other.Space).SequenceEqual(OnImpurity(Space));
    }

    /// <summary>By how much a state's densities break the symmetries of its sector.</summary>
    public double Asymmetry(double[] densities)
    {
        if (IsSymmetrised) return 0;
        Mode Image(Symmetry map, int s) => map.Targets[Ladder.Annihilate(Space.Species[s])].Mode;
        double Change(Symmetry map, int s) => densities[s] - densities[Array.IndexOf(Space.Species, Image(map, s))];
        IEnumerable<double> changes = Symmetries.SelectMany(map => densities.Select((_, s) => Change(map, s)));
        IEnumerable<double> ofMirror = Mirror is null ? [] : densities.Select(density => 2 * density - 1);
        return changes.Concat(ofMirror).Append(0).Max(Math.Abs);
    }

    /// <summary>The poles of each block, over the model's impurity rows. Rows that were not wanted have none.</summary>
    /// <param name="readings">For each of <see cref="Responses"/>.</param>
    public PoleSet[] Poles(Reading[] readings)
    {
        Spectrum[][][] spectra = Array.ConvertAll(readings, reading => reading.Spectra);
        int sectors = solved[0].Responses.Length;
        PoleSet OfGroup(Spectrum[][][] own, Group group) => PolesOf([.. own.SelectMany(one => one)], group.Rows);
        PoleSet[] ofGroups = [.. spectra.Chunk(sectors).Zip(solved, OfGroup)];
        foreach ((Group group, PoleSet poles) in solved.Zip(ofGroups)) SubtractStaticPart(group, poles);
        ofGroups = [.. solved.Zip(ofGroups, ByDyson)];
        List<PoleSet>[] parts = Array.ConvertAll(Space.Blocks, _ => new List<PoleSet>());
        foreach ((Ladder[] rows, List<(int Group, Symmetry Map)> images) in wanted)
        {
            PoleSet Part((int Group, Symmetry Map) image) =>
                ofGroups[image.Group].Transformed(Embedding(rows, solved[image.Group].Rows, image.Map));
            parts[Space.Locate(rows[0]).Block].Add(PoleSet.Mix(images.ConvertAll(Part), 1.0 / images.Count));
        }
        PoleSet OfBlock(List<PoleSet> sets, int b) =>
            sets.Count == 0 ? PoleSet.Empty(Space.Blocks[b].ImpurityRows) : PoleSet.Mix(sets, 1);
        return [.. parts.Select(OfBlock)];
    }

    /// <summary>The exchanges that keep what is measured: the whole multiplet, or the state's sector.</summary>
    private static Symmetry[] SymmetriesOf(ShellGround<T> ground, bool average)
    {
        bool[] sample = ground.Catalogue.Plain(ground.Sectors[0].Excess);
        bool KeepsSector(Symmetry map) =>
            ground.Catalogue.ChargeOf(map.Image(sample)) == ground.Catalogue.ChargeOf(sample);
        bool keepsAll = average && ground.Space.Recipe.Sector is { Up: null, Spatial: null };
        return [.. new SymmetryFinder<T>(ground.Space).Exchanges()
            .Select(exchange => exchange.Symmetry)
            .Where(map => !map.Targets[0].Creates && (keepsAll || KeepsSector(map)))];
    }

    /// <summary>
    /// In a Fermi liquid q − Σ(0) Ψ makes no quasiparticle, so its correction vectors are those of the self-energy
    /// itself, and no difference of large ones. Where Σ has a pole at zero, the Hartree term is taken out instead.
    /// </summary>
    private void SubtractStaticPart(Group group, PoleSet poles)
    {
        double lowest = Space.Recipe.Budget.LowestFrequency;
        double fermiLevel = Space.Blocks[Space.Locate(group.Rows[0]).Block].FermiLevel;
        Matrix<Complex> sigma = poles.SelfEnergy(new Complex(fermiLevel, lowest));
        double strongest = Space.Interaction.Select(term => term.Coefficient.Magnitude).Append(0).Max();
        bool isRegular = (sigma - poles.Hartree).LargestEntry() < 2 * strongest;
        Matrix<Complex> part = isRegular ? 0.5 * (sigma + sigma.Adjoint()) : poles.Hartree;
        foreach (Excitation<T>[] sides in group.Responses.Select(response => response.Excitations))
        {
            sides[0].Subtracted = Matrix<T>.From(part);
            if (sides.Length > 1) sides[1].Subtracted = Matrix<T>.From(part.Transpose());
        }
    }

    private PoleSet ByDyson(Group group, PoleSet poles)
    {
        PoleSum sigma = poles.SelfEnergyPoles();
        double lowest = Space.Recipe.Budget.LowestFrequency;
        double Gamma(Ladder row) =>
            -Space.Blocks[Space.Locate(row).Block].OwnHybridisation(Space.Locate(row).Row, lowest).Imaginary;
        if (Space.IsGapless) sigma = sigma.WithoutStrays(lowest, group.Rows.Min(Gamma));
        return poles.ByDyson(OneBody(group.Rows), sigma).Without(NoWeight);
    }

    /// <summary>The one-body matrix of a group's rows, and after them of the levels that couple to those.</summary>
    private Matrix<Complex> OneBody(Ladder[] rows)
    {
        ActiveBlock<T> block = Space.Blocks[Space.Locate(rows[0]).Block];
        int[] own = Array.ConvertAll(rows, row => Space.Locate(row).Row);
        bool Couples(int level) =>
            level >= block.ImpurityRows && own.Any(row => !T.IsZero(block.Hamiltonian[level, row]));
        int[] all = [.. own, .. Indices.Where(block.Rows, Couples)];
        return block.Hamiltonian.Pick(all, all).ToComplex();
    }

    private Symmetry? MirrorOf(ShellGround<T> ground, Tree<T> tree)
    {
        bool[] sample = ground.Catalogue.Plain(ground.Sectors[0].Excess);
        Environments<T> environments = new(tree, pool);
        bool IsHalfFilled(int s) => Math.Abs(environments.Density(s) - 0.5) < Symmetric;
        bool IsMirror(Symmetry map) =>
            Space.Species.All(mode => map.Targets[Ladder.Annihilate(mode)] == Ladder.Create(mode))
            && ground.Catalogue.ChargeOf(map.Image(sample)) == ground.Catalogue.ChargeOf(sample)
            && (Space.IsGapless || Indices.Range(Space.Species.Length).All(IsHalfFilled));
        if (tree.IsExact || !Scalar.IsReal<T>()) return null;
        return new SymmetryFinder<T>(Space).Exchanges().Select(one => one.Symmetry).FirstOrDefault(IsMirror);
    }

    /// <summary>The mirror turns Ψ into ±Ψ†, and q + h Ψ, which is [Ψ, H] on the impurity, into the opposite.</summary>
    private PoleSet Mirrored(PoleSet added, Ladder[] rows)
    {
        int m = rows.Length, count = added.Energies.Length;
        Matrix<Complex> h = OneBody(rows).Block(0, m, 0, m);
        Matrix<Complex> signs = Matrix<Complex>.Of(m, m, (a, b) => a == b ? Mirror!.Signs[rows[a]] : 0);
        Matrix<Complex> own = added.Amplitudes.ColumnRange(0, m);
        Matrix<Complex> whole = added.Amplitudes.ColumnRange(m, m) + own * h;
        Matrix<Complex> ofInteraction = -1.0 * (whole * signs + own * signs * h);
        Matrix<Complex> amplitudes = Matrix<Complex>.Beside(count, own * signs, ofInteraction);
        return new PoleSet(Array.ConvertAll(added.Energies, energy => -energy), amplitudes);
    }

    private Ladder[] GroupOf(Ladder row)
    {
        ActiveBlock<T> block = Space.Blocks[Space.Locate(row).Block];
        return [.. Indices.Range(block.ImpurityRows).Select(block.LadderOf)
            .Where(other => Array.IndexOf(Space.Species, other.Mode) < Space.Flavours)
            .Where(other => ChargeOf(other) == ChargeOf(row))];
    }

    private Charge ChargeOf(Ladder row) =>
        (row.Creates ? 1 : -1) * layout.Hamiltonian.Charges[Array.IndexOf(Space.Species, row.Mode)];

    /// <summary>A group, and the others that symmetries map it to.</summary>
    private List<(Ladder[] Rows, Symmetry Map)> Orbit(Ladder[] group)
    {
        List<(Ladder[] Rows, Symmetry Map)> orbit = [(group, Symmetry.Identity(Space.Modes))];
        for (int next = 0; next < orbit.Count; next++)
            foreach (Symmetry map in Symmetries.Select(orbit[next].Map.Then))
            {
                Ladder[] image = GroupOf(map.Targets[group[0]]);
                bool isWhole = image.Length == group.Length && group.All(row => image.Contains(map.Targets[row]));

                // The mean over a broken symmetry also needs the maps that permute the rows of one group.
                bool IsKnown((Ladder[] Rows, Symmetry Map) other) => IsSymmetrised
                    ? group.All(row => other.Map.Targets[row] == map.Targets[row])
                    : other.Rows[0] == image[0];
                if (isWhole && !orbit.Exists(IsKnown)) orbit.Add((image, map));
            }
        return orbit;
    }

    /// <summary>A particle added by Ψ† and by q† = [Ψ, V]†, and one taken. With pairing the first gives both.</summary>
    private Excitation<T>[] Excitations(Ladder[] rows)
    {
        Operator interaction = new(Space.Interaction, null);
        Operator[] own = Array.ConvertAll(rows, row => new Operator([new Term(new Monomial(row), 1)], null));
        Operator[] taking = [.. own, .. own.Select(row => row * interaction - interaction * row)];
        Excitation<T> Of(IEnumerable<Operator> operators, Charge shift, double threshold)
        {
            Probe<T>? ProbeOf(Operator one) => Array.Find(layout.Probes(one.Terms), probe => probe.Shift == shift);
            Probe<T>?[] probes = [.. operators.Select(ProbeOf)];
            return new Excitation<T>(probes, shift) { Threshold = Math.Min(threshold, 0), Rough = rows.Length };
        }
        double fermiLevel = Space.Blocks[Space.Locate(rows[0]).Block].FermiLevel;
        Excitation<T> adding = Of(taking.Select(one => one.Adjoint()), -1 * ChargeOf(rows[0]), fermiLevel);
        return Space.Paired || Mirror is not null ? [adding] : [adding, Of(taking, ChargeOf(rows[0]), -fermiLevel)];
    }

    /// <summary>The mean over the members, with the weights of the rows summing to one exactly.</summary>
    private PoleSet PolesOf(Spectrum[][] members, Ladder[] rows)
    {
        PoleSet Of(Spectrum[] sides)
        {
            PoleSet added = new(sides[0].Energies, sides[0].Amplitudes.Conjugate());
            PoleSet taken = Space.Paired ? added.NambuConjugate()
                : Mirror is not null ? Mirrored(added, rows)
                : new(Array.ConvertAll(sides[1].Energies, energy => -energy), sides[1].Amplitudes);
            return PoleSet.Mix([added, taken], 1);
        }
        return PoleSet.Mix(Array.ConvertAll(members, Of), 1.0 / members.Length).Without(NoWeight).Normalised();
    }

    /// <summary>From the amplitudes of a solved group to those of the model's rows, through a wanted group.</summary>
    private Matrix<Complex> Embedding(Ladder[] rows, Ladder[] source, Symmetry map)
    {
        ActiveBlock<T> block = Space.Blocks[Space.Locate(rows[0]).Block];
        Matrix<Complex> toActive = new(source.Length, block.ImpurityRows);
        foreach (Ladder row in rows)
            toActive[Array.IndexOf(source, map.Targets[row]), Space.Locate(row).Row] = map.Signs[row];
        return toActive * block.Bath.Rotation.Transpose().ToComplex();
    }

    private sealed record Group(Ladder[] Rows, Response<T>[] Responses);
}
