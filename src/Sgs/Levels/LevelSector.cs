using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Solving;
using Sgs.Trees;

namespace Sgs.Levels;

/// <summary>The lowest states of one sector, refined a cut at a time.</summary>
/// <param name="layout">The tree.</param>
/// <param name="numbers">The particles of each species.</param>
/// <param name="surroundings">The spectators' fillings that go with it, the cheapest first.</param>
/// <param name="rng">For the noise.</param>
/// <param name="pool">The threads.</param>
internal sealed class LevelSector<T>(
    LevelTree<T> layout, int[] numbers, Surroundings[] surroundings, LinearAlgebra.Rng rng, WorkerPool pool)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>That of one cut to the next.</summary>
    private const double CutRatio = 10;

    /// <summary>The change before the last counts this much beside it, in case that was small by chance.</summary>
    private const double EarlierShare = 0.06;

    /// <summary>Two cuts may keep the same states, and then hide so many times the cut, in units of the band.</summary>
    private const double HiddenPerCut = 2;

    /// <summary>New states are swept until they rest, at least and at most so often.</summary>
    private const int FewestSweeps = 2, MostSweeps = 12;

    /// <summary>They do once they move by less than so many times the cut, in units of the band.</summary>
    private const double RestsPerCut = 100;

    /// <summary>An exact tree takes all the states of its sector once it needs this share of them.</summary>
    private const double WholeShare = 0.25;

    /// <summary>An exact tree is one tensor, which gets so many times the steps.</summary>
    private const int ExactEffort = 12;

    /// <summary>The tree after each cut, the last first.</summary>
    private Tree<T>[] steps = [];

    /// <summary>How far the first state that was forgotten lay above each of the others.</summary>
    private double[] gapToDropped = [];

    public int[] Numbers => numbers;
    public Surroundings[] Surroundings => surroundings;
    public Tree<T> Tree => steps[0];
    public Tree<T>[] Steps => steps;
    public int Count => Tree.Targets.Length;
    public double Cut { get; private set; }

    /// <summary>Whether it has no other state, or the others are known to lie too high.</summary>
    public bool IsComplete { get; private set; }

    /// <summary>So many states have proved too few, and one more.</summary>
    public int Needed { get; private set; }

    public bool CanRefine => !Schedule.Reaches(Cut, Schedule.FinestCut);

    /// <summary>An upper bound, without the constants and the spectators.</summary>
    public double Energy(int state) => Tree.Targets[state].Energy;

    public double Error(int state)
    {
        double Change(int k) =>
            k + 1 < steps.Length && state < steps[k + 1].Targets.Length
                ? Math.Abs(steps[k].Targets[state].Energy - steps[k + 1].Targets[state].Energy)
                : 0;
        double hidden = HiddenPerCut * Cut * layout.Space.Bandwidth;
        return layout.LeftOfChange * Math.Max(Change(0), EarlierShare * Change(1)) + hidden;
    }

    /// <summary>
    /// The amplitude that the steps at a tensor leave in a state, and which two sweeps may share. It is the root of the
    /// cut. But they are slow to part it from a close state that is not carried, which may hold all of its error.
    /// </summary>
    public double Amplitude(int state)
    {
        const double CloseShare = 0.05;
        bool hasGap = layout.Space.Recipe.LeastBinding is not null;
        double scale = hasGap ? layout.Space.LowestExcitation : layout.Space.Bandwidth;
        double gap = Math.Max(gapToDropped[state], Error(state)), distance = gap / (CloseShare * scale);
        return Math.Sqrt(Cut + Error(state) / gap / (1 + distance * distance));
    }

    /// <summary>Grows so many states anew, from products and, beyond those, from random states.</summary>
    public void Plant(bool[][][] products, int count, double cut)
    {
        if (steps is not []) Needed = Count + 1;
        Tree<T> tree = layout.Plant(products, cut, rng, pool);
        int room = tree.Ground.Amplitudes.Blocks.Sum(block => block.Rows * block.Columns);

        // One tensor has symmetries that its charges miss, and a product would keep those that it has.
        if (tree.IsExact && count >= WholeShare * room) count = room;
        if (tree.IsExact) tree = tree with { Targets = tree.WithRandomStates(count, rng).Targets[^count..] };
        for (int sweep = 1; sweep <= MostSweeps; sweep++)
        {
            Tree<T> before = tree;
            tree = Swept(tree.WithRandomStates(count - tree.Targets.Length, rng), cut);
            double moved = before.Targets.Zip(tree.Targets, (a, b) => Math.Abs(a.Energy - b.Energy)).Max();
            bool rests =
                tree.Targets.Length == before.Targets.Length && moved < RestsPerCut * cut * layout.Space.Bandwidth;
            if (rests && sweep >= FewestSweeps) break;
        }
        (steps, Cut) = ([Swept(tree, cut / CutRatio), tree], cut / CutRatio);
        gapToDropped = Array.ConvertAll(Tree.Targets, _ => double.PositiveInfinity);
        IsComplete = tree.IsExact ? count == room : Count < count;
    }

    public void Refine()
    {
        steps = [Swept(Tree, Cut / CutRatio), .. steps.Take(2)];
        Cut /= CutRatio;
    }

    /// <summary>A state with an amplitude of another, normalised.</summary>
    public Target<T> Mixed(int state, int other, Complex amplitude)
    {
        Target<T> own = Tree.Targets[state];
        T[] mixed = Root.Mix(own.Amplitudes.Data, Tree.Targets[other].Amplitudes.Data, amplitude);
        return own with { Amplitudes = own.Amplitudes.With(mixed) };
    }

    /// <summary>Forgets all but so many states.</summary>
    /// <param name="count">At least one.</param>
    /// <param name="areTooHigh">Whether the others will never be needed.</param>
    public void Keep(int count, bool areTooHigh)
    {
        IsComplete = areTooHigh || (IsComplete && count >= Count);
        if (count < Count) gapToDropped = Array.ConvertAll(Tree.Targets, state => Energy(count) - state.Energy);
        steps[0] = Tree with { Targets = Tree.Targets[..Math.Min(count, Count)] };
    }

    private Tree<T> Swept(Tree<T> tree, double cut)
    {
        int effort = tree.IsExact ? ExactEffort : 1;
        LowestStates<T> problem = new(tree.Targets.Length, new(cut * layout.Space.Bandwidth, cut), effort);
        tree = new Sweep<T>(tree, problem, cut, rng, pool).Run().Weighted;
        return tree with { Targets = [.. tree.Targets.OrderBy(target => target.Energy)] };
    }
}
