using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Baths;

/// <summary>An eigenstate of an atom.</summary>
/// <param name="Energy">Its energy.</param>
/// <param name="Determinants">A bit for each species. They are created in that order, from the left.</param>
/// <param name="Amplitudes">Theirs, the largest first.</param>
internal sealed record AtomicState<T>(double Energy, int[] Determinants, T[] Amplitudes);

/// <summary>The Hamiltonian of an impurity's species alone, diagonalised exactly.</summary>
internal sealed class Atom<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>More species have too many determinants.</summary>
    public const int MostSpecies = 16;

    private readonly ActiveSpace<T> space;
    private readonly AtomicTerm[] terms;
    private readonly Dictionary<int, AtomicState<T>[]> known = [];

    /// <param name="space">The active problem, without pairing.</param>
    /// <param name="shifts">Added to the levels of each block.</param>
    public Atom(ActiveSpace<T> space, Matrix<T>[]? shifts = null)
    {
        this.space = space;
        IEnumerable<Term> Levels(ActiveBlock<T> block, int b) =>
            from i in Indices.Range(block.ImpurityRows)
            from j in Indices.Range(block.ImpurityRows)
            let level = block.Hamiltonian[i, j] + (shifts?[b][i, j] ?? T.Zero)
            where !T.IsZero(level)
            select new Term(new Monomial(block.LadderOf(i).Adjoint, block.LadderOf(j)), level.ToComplex());
        terms = [.. space.Interaction.Concat(space.Blocks.SelectMany(Levels)).Select(OnSpecies)];
    }

    /// <summary>That of the most strongly coupled species to its whole bath.</summary>
    public double Coupling =>
        Math.Sqrt(space.Blocks.Select(CouplingsOf).Max(own => own.AdjointTimes(own).LargestEntry()));

    /// <summary>The lowest energy with so many electrons.</summary>
    public double Energy(int valence) => Lowest(valence) is [var lowest, ..] ? lowest.Energy : double.PositiveInfinity;

    /// <summary>The number of electrons that is reached from the best guess by lowering the energy.</summary>
    public int Valence(IEnumerable<int> guesses)
    {
        int valence = guesses.MinBy(Energy);
        while (new[] { valence, valence - 1, valence + 1 }.MinBy(Energy) is int next && next != valence) valence = next;
        return valence;
    }

    /// <summary>The lowest state of each set of determinants that the terms connect, ascending.</summary>
    public AtomicState<T>[] Lowest(int valence)
    {
        if (known.TryGetValue(valence, out AtomicState<T>[]? found)) return found;
        int[] places = [.. Enumerable.Repeat(-1, 1 << space.Species.Length)];
        List<AtomicState<T>> states = [];
        for (int determinant = 0; determinant < places.Length; determinant++)
            if (int.PopCount(determinant) == valence && places[determinant] < 0)
                states.Add(LowestFrom(determinant, places));
        return known[valence] = [.. states.OrderBy(state => state.Energy)];
    }

    /// <summary>
    /// What the bath adds to each block's levels in second order, beside a valence. An electron may visit an empty
    /// level, and a filled level's may visit a hole. Neither costs less than the coupling.
    /// </summary>
    public Matrix<T>[] LigandField(int valence)
    {
        double Cost(int other) => Math.Max(Energy(other) - Energy(valence), Coupling);
        (double removal, double addition) = (Cost(valence - 1), Cost(valence + 1));
        double PerWeight(double level) => double.Lerp(
            1 / (addition + Math.Abs(level)), -1 / (removal + Math.Abs(level)), (1 + Math.Sign(level)) / 2.0);
        return Array.ConvertAll(space.Blocks, block =>
        {
            Matrix<T> couplings = CouplingsOf(block);
            double Factor(int k) => PerWeight(space.LevelOf(block.LadderOf(block.ImpurityRows + k).Mode));
            return couplings.AdjointTimes(couplings.ScaleRows([.. Indices.Range(couplings.Rows).Select(Factor)]));
        });
    }

    /// <summary>A row for each level of the bath.</summary>
    private static Matrix<T> CouplingsOf(ActiveBlock<T> block) =>
        block.Hamiltonian.Block(block.ImpurityRows, block.Rows - block.ImpurityRows, 0, block.ImpurityRows);

    /// <param name="first">One determinant of the set.</param>
    /// <param name="places">That of each determinant in its set, or −1 until it is reached.</param>
    private AtomicState<T> LowestFrom(int first, int[] places)
    {
        List<int> set = [first];
        places[first] = 0;
        SparseMatrix<T>.Builder matrix = new();
        for (int column = 0; column < set.Count; column++)
        {
            RunControl.Poll();
            foreach (AtomicTerm term in terms)
            {
                int from = set[column], to = from ^ term.Taken | term.Added;
                if ((from & (term.Taken | term.Added)) != term.Taken) continue;
                if (places[to] < 0)
                {
                    places[to] = set.Count;
                    set.Add(to);
                }
                matrix.Add(places[to], column, term.Value.Times(Scalar.Sign(int.PopCount(from & term.Passed))));
            }
        }
        (double energy, T[] vector) = Lanczos.Lowest(matrix.Build(set.Count), new Rng(first));
        int[] order = [.. Indices.Range(set.Count).OrderByDescending(k => vector[k].AbsSquared())];
        return new(energy, Array.ConvertAll(order, k => set[k]), Array.ConvertAll(order, k => vector[k]));
    }

    private AtomicTerm OnSpecies(Term term)
    {
        Ladder[] ladders = term.Product.ToArray();
        int Bit(Ladder ladder) => 1 << Array.IndexOf(space.Species, ladder.Mode);
        (int changed, int passed, int swaps) = (0, 0, 0);
        foreach (int bit in ladders.Select(Bit).Reverse())
            (changed, passed, swaps) = (changed ^ bit, passed ^ bit - 1, swaps + int.PopCount(changed & bit - 1));
        return new(
            ladders.Where(ladder => !ladder.Creates).Sum(Bit),
            ladders.Where(ladder => ladder.Creates).Sum(Bit),
            passed,
            Scalar.From<T>(Scalar.Sign(swaps) * term.Coefficient));
    }

    /// <summary>A normal-ordered term as bits. Each electron among those that it passes changes its sign.</summary>
    private readonly record struct AtomicTerm(int Taken, int Added, int Passed, T Value);
}
