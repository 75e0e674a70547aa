using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>
/// The poles of the impurity's Green's function. Its rows fall into <em>groups</em> of one charge, between which it
/// vanishes. Each group has its own tree, unless a symmetry makes it the image of another. For a mean over images all
/// share one, since copies of a degenerate state would drift apart.
/// </summary>
internal sealed class GreensStudy<T> : Study<T, GreensMatrix> where T : unmanaged, INumberBase<T>
{
    /// <summary>Poles of less weight are rounding.</summary>
    private const double NoWeight = 1e-22;

    private readonly List<Group> solved = [];

    /// <summary>For each tree its groups, and its response in each sector.</summary>
    private readonly (int[] Groups, Response<T>[] Responses)[] trees;

    /// <summary>For each wanted group, the solved ones that it is the mean of, each under a symmetry.</summary>
    private readonly List<(Ladder[] Rows, List<(int Group, Symmetry Map)> Parts)> wanted = [];
    private readonly BathOfGreens[] baths;

    /// <summary>Whether adding a particle tells all, since taking one is its image.</summary>
    private readonly bool addsOnly;

    /// <summary>The poles of each block in the last sweeps, the latest first.</summary>
    private PoleSet[][] steps = [];

    /// <summary>In a continued study, the last poles in the bath before. They stand in for a first sweep.</summary>
    private readonly PoleSet[][] before = [];
    private SweepResult? last;

    /// <param name="setup">The states and the frequencies.</param>
    /// <param name="rows">The model's rows that are wanted, each as its operator Ψ.</param>
    public GreensStudy(Setup<T> setup, Ladder[] rows) : base(setup.Ensemble)
    {
        baths = GreensBaths.Of(Space, Ensemble.Wells);
        addsOnly = Ensemble is { Use: SymmetryUse.Held, ParticleHole: not null } && !Ensemble.Sectors[0].Tree.IsExact;
        int Solve(Ladder[] group)
        {
            int known = solved.FindIndex(other => other.Rows.SequenceEqual(group));
            if (known >= 0) return known;
            solved.Add(GroupWith(group));
            return solved.Count - 1;
        }

        IEnumerable<Ladder> active = rows
            .SelectMany(row => Space.Parts(row.AdjointIf(Space.Partition.Locate(row).Adjoint)))
            .Select(part => part.Ladder);
        foreach (Ladder[] group in active.Select(GroupOf).DistinctBy(group => group[0]))
        {
            List<(Ladder[] Rows, Symmetry Map)> images = Orbit(group);
            int source = images.FindIndex(image => solved.Exists(known => known.Rows.SequenceEqual(image.Rows)));
            if (!IsAveraged) images = [images[Ensemble.Use == SymmetryUse.Held ? Math.Max(source, 0) : 0]];
            wanted.Add((group, images.ConvertAll(image => (Solve(image.Rows), image.Map))));
        }
        Response<T>[] Of(int[] groups) =>
            [.. Ensemble.Sectors.Select((sector, s) => new Response<T>(sector, SidesOf(groups, s), setup))];
        trees = [.. Indices.Range(solved.Count).Chunk(IsAveraged ? solved.Count : 1).Select(own => (own, Of(own)))];
    }

    private GreensStudy(GreensStudy<T> earlier, Ensemble<T> ensemble, Window window) : base(ensemble)
    {
        (wanted, addsOnly, before) = (earlier.wanted, earlier.addsOnly, earlier.steps[..1]);
        baths = GreensBaths.Of(Space, Ensemble.Wells);
        solved = earlier.solved.ConvertAll(group => GroupWith(group.Rows));
        Response<T>[] Continued(int[] groups, Response<T>[] responses) =>
            [.. responses.Select((one, s) => new Response<T>(one, Layout, SidesOf(groups, s), window))];
        trees = Array.ConvertAll(earlier.trees, tree => (tree.Groups, Continued(tree.Groups, tree.Responses)));
    }

    public override Response<T>[] Responses => [.. trees.SelectMany(tree => tree.Responses)];

    public override GreensMatrix Value
    {
        get
        {
            PoleSet[][] all = steps.Length > 1 ? steps : [.. steps, .. before];
            bool mayBreak = IsAveraged || Ensemble.HasPartners || last!.Gap <= Ensemble.Degeneracy;
            double asymmetry = mayBreak ? 0 : Ensemble.Asymmetry(last!.Densities);
            double polarisation = Ensemble.Polarisation(last!.Densities);
            BlockGreens Block(BathOfGreens bath, int b) =>
                new([.. all.Select(step => step[b])], bath, asymmetry) { Polarisation = polarisation };
            return new(Space.Partition, [.. baths.Select(Block)]);
        }
    }

    public override double[]? Densities => IsAveraged ? null : last?.Densities;

    private WilsonLayout<T> Layout => Ensemble.Layout;
    private ActiveSpace<T> Space => Ensemble.Space;
    private bool IsAveraged => Ensemble.Use == SymmetryUse.Averaged;

    public override Study<T, GreensMatrix> ContinuedIn(Ensemble<T> next, Window window) =>
        new GreensStudy<T>(this, next, window);

    public override void Record(SweepResult[] sweeps, double cut, bool replacesLast)
    {
        int sides = solved[0].Sides[0].Length;
        PoleSet[] ofGroups = [..
            from tree in trees.Zip(sweeps.Chunk(Ensemble.Sectors.Length))
            let members = tree.Second.SelectMany(sweep => sweep.Spectra)
            from own in tree.First.Groups.Index()
            select PolesOf([.. members.Select(all => all.Chunk(sides).ElementAt(own.Index))], solved[own.Item].Rows)];
        foreach ((Group group, PoleSet poles) in solved.Zip(ofGroups)) SubtractStaticPart(group, poles);
        ofGroups = [.. solved.Zip(ofGroups, ByDyson)];
        PoleSet[] ofBlocks = OfBlocks(ofGroups);

        // The exchanges do not lead from an empty shell to a full one.
        static bool IsHalfFilled(PoleSet set) =>
            set.Density().Copy().AddDiagonal(-0.5).LargestEntry() < Ensemble<T>.Symmetric;
        if (IsAveraged && Ensemble.ParticleHole is not null && !ofBlocks.All(IsHalfFilled))
            ofBlocks = OfBlocks([.. ofGroups.Zip(solved, (own, group) =>
                PoleSet.Mix([own, ParticleHoleImage(own, group.Rows)], 0.5))]);
        (steps, last) = (With(ofBlocks, steps, replacesLast), sweeps[0]);
    }

    /// <summary>The poles of each block, over the model's impurity rows. Rows that were not wanted have none.</summary>
    private PoleSet[] OfBlocks(PoleSet[] ofGroups)
    {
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
        foreach (Excitation<T>[] sides in group.Sides)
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
        if (Space.IsClosedShell) sigma = sigma.WithoutSpuriousPoles(lowest, group.Rows.Min(Gamma));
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

    /// <summary>The exchange turns Ψ into ±Ψ†, and q + h Ψ, which is [Ψ, H] on the impurity, into ∓ that.</summary>
    private PoleSet ParticleHoleImage(PoleSet added, Ladder[] rows)
    {
        Symmetry map = Ensemble.ParticleHole!;
        int m = rows.Length, count = added.Energies.Length;
        Matrix<Complex> h = OneBody(rows).Block(0, m, 0, m);
        Matrix<Complex> signs = Matrix<Complex>.Of(m, m, (a, b) => a == b ? map.Signs[rows[a]] : 0);
        Matrix<Complex> own = added.Amplitudes.ColumnRange(0, m);
        Matrix<Complex> whole = added.Amplitudes.ColumnRange(m, m) + own * h;
        Matrix<Complex> ofInteraction = -1.0 * (whole * signs + own * signs * h);
        Matrix<Complex> amplitudes = Matrix<Complex>.Beside(count, own * signs, ofInteraction);
        return new PoleSet(Array.ConvertAll(added.Energies, energy => -energy), amplitudes);
    }

    private Group GroupWith(Ladder[] rows) => new(rows, Array.ConvertAll(Ensemble.Sectors, _ => Excitations(rows)));

    private Excitation<T>[] SidesOf(int[] groups, int sector) => [.. groups.SelectMany(g => solved[g].Sides[sector])];

    private Ladder[] GroupOf(Ladder row)
    {
        ActiveBlock<T> block = Space.Blocks[Space.Locate(row).Block];
        return [.. Indices.Range(block.ImpurityRows).Select(block.LadderOf)
            .Where(other => Array.IndexOf(Space.Species, other.Mode) < Space.Flavours)
            .Where(other => ChargeOf(other) == ChargeOf(row))];
    }

    private Charge ChargeOf(Ladder row) =>
        (row.Creates ? 1 : -1) * Layout.Hamiltonian.Charges[Array.IndexOf(Space.Species, row.Mode)];

    /// <summary>A group, and the others that symmetries map it to.</summary>
    private List<(Ladder[] Rows, Symmetry Map)> Orbit(Ladder[] group)
    {
        List<(Ladder[] Rows, Symmetry Map)> orbit = [(group, Symmetry.Identity(Space.Modes))];
        for (int next = 0; next < orbit.Count; next++)
            foreach (Symmetry map in Ensemble.Exchanges.Select(orbit[next].Map.Then))
            {
                Ladder[] image = GroupOf(map.Targets[group[0]]);
                bool isWhole = image.Length == group.Length && group.All(row => image.Contains(map.Targets[row]));

                // The mean over a broken symmetry also needs the maps that permute the rows of one group.
                bool IsKnown((Ladder[] Rows, Symmetry Map) other) => IsAveraged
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
        Excitation<T> Of(IEnumerable<Operator> operators, Charge flux, double threshold)
        {
            Probe<T>? ProbeOf(Operator one) => Array.Find(Layout.Probes(one.Terms), probe => probe.Flux == flux);
            Probe<T>?[] probes = [.. operators.Select(ProbeOf)];
            Branch anchor = Layout.NodeOf(Array.IndexOf(Space.Species, rows[0].Mode));
            return new Excitation<T>(probes, flux, anchor) { Threshold = Math.Min(threshold, 0), Rough = rows.Length };
        }
        double fermiLevel = Space.Blocks[Space.Locate(rows[0]).Block].FermiLevel;
        Excitation<T> adding = Of(taking.Select(one => one.Adjoint()), -1 * ChargeOf(rows[0]), fermiLevel);
        return Space.Paired || addsOnly ? [adding] : [adding, Of(taking, ChargeOf(rows[0]), -fermiLevel)];
    }

    /// <summary>The mean over the members, with the weights of the rows summing to one exactly.</summary>
    private PoleSet PolesOf(Spectrum[][] members, Ladder[] rows)
    {
        PoleSet Of(Spectrum[] sides)
        {
            PoleSet added = new(sides[0].Energies, sides[0].Amplitudes.Conjugate());
            PoleSet taken = Space.Paired ? added.NambuConjugate()
                : addsOnly ? ParticleHoleImage(added, rows)
                : new(Array.ConvertAll(sides[1].Energies, energy => -energy), sides[1].Amplitudes);
            return PoleSet.Mix([added, taken], 1);
        }
        PoleSet Weighted(Spectrum[] sides, double weight) => PoleSet.Mix([Of(sides)], weight);
        PoleSet[] sets = [.. members.Zip(Ensemble.Weights.SelectMany(ofSector => ofSector), Weighted)];
        return PoleSet.Mix(sets, 1).Without(NoWeight).Normalised();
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

    /// <summary>Some rows, and for each sector the excitations that add a particle to them and that take one.</summary>
    private sealed record Group(Ladder[] Rows, Excitation<T>[][] Sides);
}
