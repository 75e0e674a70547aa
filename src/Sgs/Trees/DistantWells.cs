using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Trees;

/// <summary>Looks for what a tree has missed of the wells of its impurity.</summary>
internal sealed class DistantWells<T>(TreeMethod<T> method, Wells<T> wells) where T : unmanaged, INumberBase<T>
{
    /// <summary>So many wells are mixed into a tree, and they are judged after so many sweeps.</summary>
    private const int MixedWells = 3, MixingSweeps = 3;

    /// <summary>
    /// A partner at a distance Δ gains at most the variance over Δ, and in practice less than this share of that. One
    /// within so many errors is near too.
    /// </summary>
    private const double NearShare = 0.1, Margin = 3;

    /// <summary>A state with this probability of a well's configuration is in that well.</summary>
    private const double InWell = 0.05;

    /// <summary>The opposite superposition gets so many steps at the root.</summary>
    private const int OppositeSteps = 8;

    /// <summary>
    /// A close state that surely lies higher only widens the errors. It is converged to narrow them if a sweep takes
    /// no more <see cref="ICandidate.Work"/> than this, since two states take several times as long as one.
    /// </summary>
    private const double LittleWork = 0.1;

    private WorkerPool Pool => method.Pool;

    /// <summary>
    /// A tree with its own well and the unvisited ones, if one of those is near enough in energy to matter.
    /// </summary>
    public TreeCandidate<T>? WithOtherWells(TreeCandidate<T> own, long seed)
    {
        (Well home, Well[] others) = wells.Unvisited(new Environments<T>(own.Tree, Pool).WeightIn);
        bool Fits(Well well) => method.Hamiltonian.ChargeOf(method.InWell(own.Sector, well)) == own.Sector.Charges[0];
        others = [.. others.Where(Fits).Take(MixedWells)];
        if (others.Length == 0 || !Fits(home)) return null;

        TreeCandidate<T> together = Mixed(own.Sector, [home, .. others], seed);
        if (together.Energy - Margin * together.Error > own.Energy) return null;
        Tree<T> tree = together.Tree;
        double reach = Math.Max(NearShare * own.Variance / method.Budget.Goal, Margin * together.Error + method.Window);
        bool Matters(Target<T> state) => state.Energy - tree.Energy < reach
            && others.Any(well => new Environments<T>(tree with { Targets = [state] }, Pool).WeightIn(well) > InWell);
        return together.Energy < own.Energy - own.Error || tree.Targets.Any(Matters) ? together : null;
    }

    /// <summary>
    /// A rival was ruled out in the wells that it has been in. These are the wells whose Hartree energies let it reach
    /// the lowest candidate, in one of them or by tunnelling. Its own counts only if it should be as low as that: the
    /// tree may have slid into it with the wrong filling of the baths.
    /// </summary>
    public Well[] Promising(TreeCandidate<T> rival, TreeCandidate<T> lowest)
    {
        double? Hartree(Well well) => method.Sectors.In(rival.Sector, well)?.Energy;
        (Well home, Well[] others) = wells.Unvisited(new Environments<T>(rival.Tree, Pool).WeightIn);
        if (others.Length == 0) return [];
        double reach = lowest.Energy - rival.Energy + Math.Sqrt(rival.Variance);
        double? ofLowest = wells.All.Take(MixedWells + 1).Min(well => method.Sectors.In(lowest.Sector, well)?.Energy);
        bool IsAsLow(Well well) => Hartree(well) < ofLowest + method.Window;
        bool MayReach(Well well) => Hartree(well) < (Hartree(home) + reach ?? double.PositiveInfinity) || IsAsLow(well);
        Well[] low = [.. others.Append(home).Where(MayReach).OrderBy(Hartree).Take(MixedWells + 1)];
        return low.Any(well => well != home || IsAsLow(well)) ? low : [];
    }

    /// <summary>A tree that is grown from some wells, if it may come below a ceiling.</summary>
    public TreeCandidate<T>? Below(double ceiling, TreeSector sector, Well[] starts, long seed) =>
        Mixed(sector, starts, seed) is var tree && tree.Energy - Margin * tree.Error < ceiling ? tree : null;

    /// <summary>
    /// A tree that is in two wells may have them in the wrong proportion, or with the wrong sign, which neither its
    /// variance nor a sweep shows. The difference of their densities makes the opposite superposition of it.
    /// </summary>
    /// <returns>Whether that is close, and has to be converged further by being carried from now on.</returns>
    public bool JoinOpposite(TreeCandidate<T> own)
    {
        Tree<T> tree = own.Tree.Weighted;
        if (tree.Targets.Length > 1) return false;
        Environments<T> environments = new(tree, Pool);
        Well[] heaviest = [.. wells.All.Take(2 * MixedWells).OrderByDescending(environments.WeightIn)];
        List<WordTerm<T>> terms = [];
        foreach ((int index, Leaf<T> leaf) in tree.Hamiltonian.Leaves.Index())
            for (int port = 0; port < leaf.Blocks.Length; port++)
            {
                int species = leaf.SpeciesOf(port);
                double difference = heaviest[0].Densities[species] - heaviest[1].Densities[species];
                terms.Add(new(Word.Of(new Letter(index, port, LetterKind.Density)).Word, T.CreateChecked(difference)));
            }

        Centre<T> centre = new(tree.Root, tree.Third, Pool);
        Probe<T> imbalance = new(tree.Hamiltonian, [.. terms]);
        Target<T> start = centre.Apply(imbalance, tree.Ground) with { Energy = tree.Energy };
        Target<T> opposite = Davidson.Lowest(centre, start, [tree.Ground.Amplitudes.Data], default, OppositeSteps);
        double gap = opposite.Energy - tree.Energy;
        if (opposite.Weight == 0 || gap > Math.Max(method.Window, Margin * method.Budget.Goal)) return false;

        double variance = new Residual<T>(tree with { Targets = [opposite] }, new Rng(own.Level), Pool).Variance();
        Root root = new(gap, own.Error * Math.Max(variance / own.Variance, 1));
        bool isAbove = gap > Margin * root.Error + method.Budget.Goal;
        if (method.Multiplets.Triplet(own, heaviest[0], heaviest[1]) is { } triplet
            && triplet.Energy - triplet.Error - own.Energy is double least && least > method.Budget.Goal)
            (root, isAbove) = (root with { Error = Math.Min(root.Error, Math.Max(gap - least, own.Error)) }, true);
        bool isSharp = gap > Margin * method.Budget.Goal && root.Error <= root.Goal(method.Space, method.Budget.Goal);
        bool isResolved = isSharp || (isAbove && own.LastWork > LittleWork);
        if (isResolved) own.Note(opposite, root.Error);
        else own.Join([tree.Ground, opposite]);
        return !isResolved;
    }

    private TreeCandidate<T> Mixed(TreeSector sector, Well[] starts, long seed)
    {
        TreeCandidate<T> together = new(method, sector, seed) { Wells = starts };
        while (together.Level < MixingSweeps && together.CanGrow) together.Grow(_ => false);
        return together;
    }
}
