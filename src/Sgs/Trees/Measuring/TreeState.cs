using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Measuring;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>The measurements on a tree. They share their environments, so they take turns.</summary>
internal sealed class TreeState<T>(Tree<T> tree, bool[][] spectators, WorkerPool pool)
    : ActiveState<T>(tree.Hamiltonian.Space, spectators, pool) where T : unmanaged, INumberBase<T>
{
    /// <summary>A part of a ladder operator, or a contraction, below this is rounding.</summary>
    private const double Noise = 1e-14;

    /// <summary>A product of no more words is summed word by word, since words share most of their work.</summary>
    private const int FewWords = 30;

    private readonly Lock turn = new();

    private Environments<T> Environments => field ??= new(tree, Sites.Pool);
    private LeafElements<T>[] Leaves => Environments.Leaves;
    private TreeDensities<T> Contractions => field ??= new(tree.Hamiltonian, Environments);

    private Matrix<T> Density => field ??= Contractions.OfActiveModes();

    private TreePurity<T> Purity => field ??= new(tree, Environments, Density, Sites.Pool);

    private ActiveSpace<T> Space => tree.Hamiltonian.Space;

    /// <summary>For each leaf, the active ladder operators as rows over its own.</summary>
    private Matrix<T>[] Embeddings => field ??= Array.ConvertAll(Leaves, leaf =>
    {
        T Entry(int k, int l) =>
            k % 2 != l % 2 ? T.Zero : k % 2 == 0 ? leaf.Embedding[k / 2, l / 2] : leaf.Embedding[k / 2, l / 2].Conj();
        return Matrix<T>.Of(Sites.Size, 2 * leaf.Modes, Entry);
    });

    /// <summary>{ψ_k, ψ_l} / 2 of the active ladder operators that are in leaves.</summary>
    private Matrix<T> HalfAnticommutators => field ??= Matrix<T>.Of(Sites.Size, Sites.Size, (k, l) =>
        Scalar.From<T>(k == (l ^ 1) && IsInLeaf(k) ? 0.5 : 0));

    public override Entropy[] EntropiesBesideCore(Cut<T>[] cuts, ActiveState<T>[] states, double precision)
    {
        lock (turn)
            return Purity.Of(cuts, [.. states.Skip(1).Cast<TreeState<T>>().Select(one => one.Purity)], precision);
    }

    /// <summary>The work on a cut is bounded, at a few seconds.</summary>
    public override TimeSpan Renyi2Time(EntropyRequest request) => TimeSpan.Zero;

    public override GaussianSum ToGaussians() =>
        throw new InputException("a tree has no covariance matrices; solve with the method lbfgs for those");

    /// <summary>
    /// That of products of two active ladder operators. Where most share one of a few, as in a current, this is far
    /// quicker than the whole density matrix.
    /// </summary>
    public Complex OfPairs(Term[] terms)
    {
        bool IsOfImpurity(Ladder ladder) => Space.Species.Contains(ladder.Mode);
        Complex Of(IGrouping<(Ladder Shared, bool IsFirst), Term> alike)
        {
            (Ladder shared, bool isFirst) = alike.Key;
            Complex Part(Func<Complex, Complex> of)
            {
                Matrix<Complex> rows = new(2, Sites.Size);
                rows[isFirst ? 0 : 1, shared] = 1;
                foreach (Term term in alike)
                    rows[isFirst ? 1 : 0, term.Product[isFirst ? 1 : 0]] = of(term.Coefficient);
                Matrix<T> own = Matrix<T>.From(rows);
                return Parts(own, 0).SelectMany(_ => Parts(own, 1), (left, right) =>
                    left.Weight * right.Weight * Environments.Expectation(left.Letter, right.Letter))
                    .Aggregate(T.Zero, (a, b) => a + b).ToComplex();
            }
            return Scalar.IsReal<T>()
                ? new(Part(value => value.Real).Real, Part(value => value.Imaginary).Real)
                : Part(value => value);
        }
        lock (turn)
            return terms.GroupBy(term =>
                IsOfImpurity(term.Product[0]) ? (term.Product[0], true) : (term.Product[1], false))
                .Select(Of).Aggregate(Complex.Zero, Complex.Add);
    }

    protected override Matrix<T>[] FindConnected(Matrix<T>[] products)
    {
        // A cumulant does not depend on the order of its operators, and has no part on a spectator.
        T Contraction(int k, int l) => IsInLeaf(k) ? Mean[k, l] + HalfAnticommutators[k, l] : T.Zero;
        Matrix<T> contractions = Matrix<T>.Of(Sites.Size, Sites.Size, Contraction);
        lock (turn)
        {
            return Array.ConvertAll(products, rows =>
            {
                Matrix<T> reach = rows * contractions;
                Matrix<T> first = reach.PickRows([0]);
                Matrix<T> second = reach.PickRows([1]);
                Matrix<T> cumulant = first.Transpose() * second - second.Transpose() * first;
                cumulant.Add(-Vectors.PlainDot<T>(reach.Row(0), rows.Row(1)), contractions);
                foreach ((Letter left, T a) in Parts(rows, 0))
                    foreach ((Letter right, T b) in Parts(rows, 1)) AddWithPairs(cumulant, a * b, left, right);
                return cumulant;
            });
        }
    }

    protected override Matrix<T> FindMean()
    {
        if (Space.Paired) return FindPairedMean();
        Matrix<T> density;
        lock (turn) density = Density;
        Matrix<T> Of(ActiveBlock<T> block) => density.Block(block.Offset, block.Rows, block.Offset, block.Rows);
        Matrix<T> mean = Sites.Active(Array.ConvertAll(Space.Blocks, Of));
        if (!Space.Partition.IsAnomalous) return mean;
        Matrix<T> pairs;
        lock (turn) pairs = Contractions.Anomalous();
        foreach (Mode k in Mode.Range(Space.Modes))
            foreach (Mode l in Mode.Range(Space.Modes))
            {
                mean[Ladder.Annihilate(k), Ladder.Annihilate(l)] = pairs[k, l];
                mean[Ladder.Create(l), Ladder.Create(k)] = pairs[k, l].Conj();
            }
        return mean;
    }

    protected override Complex[] ManyBody(Term[][] operators)
    {
        IEnumerable<Term> all = operators.SelectMany(terms => terms);
        Ladder[] ladders = [.. all.SelectMany(term => term.Product.ToArray()).Distinct()];
        Memory.Require(3.0 * Scalar.Bytes<T>() * ladders.Length * Sites.Size, "many-body terms on so many sites");
        Matrix<T> rows = Sites.ExpandFully(ladders);
        Dictionary<Ladder, int> rowOf = ladders.Index().ToDictionary(pair => pair.Item, pair => pair.Index);
        Dictionary<(Ladder, Ladder), T> frozen = FrozenContractions(operators, rows, rowOf);
        lock (turn)
        {
            Spread<T>[][] parts = [.. ladders.Select((_, row) => Spreads(Parts(rows, row)))];
            Dictionary<Word, T> known = [];
            Complex Value(Term term) => term.Coefficient * Wick(term.Product.ToArray(), []).ToComplex();
            return Array.ConvertAll(operators, terms => terms.Select(Value).Aggregate(Complex.Zero, Complex.Add));

            T ByWords(Spread<T>[] left, Letter[] chosen)
            {
                if (left.Length > 0)
                    return left[0].Parts.Aggregate(
                        T.Zero, (sum, part) => sum + part.Weight * ByWords(left[1..], [.. chosen, part.Letter]));
                (Word word, int sign) = Word.Of(chosen);
                if (!known.TryGetValue(word, out T value)) known[word] = value = Environments.Expectation(word);
                return value.Times(sign);
            }

            // Each operator acts on the leaves, or is contracted with a later one in what is frozen.
            T Wick(Ladder[] left, Spread<T>[] chosen)
            {
                RunControl.Poll();
                if (left.Length == 0)
                    return chosen.Aggregate(1.0, (words, factor) => words * factor.Parts.Length) > FewWords
                        ? new SpreadProduct<T>(tree, Environments, chosen).Expectation()
                        : ByWords(chosen, []);
                T sum = T.Zero;
                foreach (Spread<T> factor in parts[rowOf[left[0]]]) sum += Wick(left[1..], [.. chosen, factor]);
                for (int j = 1; j < left.Length; j++)
                {
                    if (!frozen.TryGetValue((left[0], left[j]), out T contraction)) continue;
                    Ladder[] others = [.. left[1..j], .. left[(j + 1)..]];
                    sum += contraction.Times(Scalar.Sign(j - 1)) * Wick(others, chosen);
                }
                return sum;
            }
        }
    }

    /// <summary>Only slices hold such a state, and their ports are active modes.</summary>
    private Matrix<T> FindPairedMean()
    {
        Matrix<T> identity = Matrix<T>.Identity(Sites.Size);
        lock (turn)
        {
            int rows = Space.Blocks[0].Rows;
            Letter[] letters = Array.ConvertAll(Indices.Range(rows), row => Parts(identity, row)[0].Letter);
            T Density(int i, int j) => Environments.Expectation(letters[j].Adjoint, letters[i]);
            return Sites.Active([Matrix<T>.Of(rows, rows, Density)]);
        }
    }

    private bool IsInLeaf(int ladder)
    {
        BlockRow at = Space.Locate(new Ladder(ladder));
        return at.Row < Space.Blocks[at.Block].Rows;
    }

    /// <summary>⟨o o'⟩ of the parts outside the leaves, for the pairs in which it does not vanish.</summary>
    private Dictionary<(Ladder, Ladder), T> FrozenContractions(
        Term[][] operators, Matrix<T> rows, Dictionary<Ladder, int> rowOf)
    {
        static IEnumerable<(Ladder, Ladder)> PairsOf(Ladder[] product) =>
            product.SelectMany((left, i) => product.Skip(i + 1).Select(right => (left, right)));
        (Ladder Left, Ladder Right)[] pairs =
            [.. operators.SelectMany(terms => terms).SelectMany(term => PairsOf(term.Product.ToArray())).Distinct()];

        // With the leaves half filled, their part of a contraction is half the anticommutator.
        Matrix<T> halfFilled = Sites.Active([.. Space.Blocks.Select(block => 0.5 * Matrix<T>.Identity(block.Rows))]);
        Matrix<T> withoutLeaves = halfFilled - HalfAnticommutators;
        T[] whole = Sites.Contract(withoutLeaves, pairs.Length, e => pairs[e].Left, e => pairs[e].Right);
        return pairs.Zip(whole).Where(pair => pair.Second.Abs() > Noise).ToDictionary();
    }

    /// <summary>An operator's row over the active ladder operators, as a combination of letters.</summary>
    private List<(Letter Letter, T Weight)> Parts(Matrix<T> rows, int row)
    {
        List<(Letter, T)> parts = [];
        foreach ((int f, LeafElements<T> leaf) in Leaves.Index())
        {
            T[] own = (rows.PickRows([row]) * Embeddings[f]).Data;
            if (tree.Hamiltonian.Leaves[f].Kind == LeafKind.Moment)
            {
                int[] present = Indices.Where(own.Length, k => own[k].Abs() > Noise);
                parts.AddRange(present.Select(k => (leaf.LetterOf(k), own[k])));
                continue;
            }
            T[] annihilating = Array.ConvertAll(Indices.Range(leaf.Modes), p => own[2 * p]);
            T[] creating = Array.ConvertAll(Indices.Range(leaf.Modes), p => own[2 * p + 1].Conj());
            if (Vectors.Norm<T>(annihilating) > Noise) parts.Add((leaf.Port(annihilating), T.One));
            if (Vectors.Norm<T>(creating) > Noise) parts.Add((leaf.Port(creating).Adjoint, T.One));
        }
        return parts;
    }

    private Spread<T>[] Spreads(List<(Letter Letter, T Weight)> parts) =>
        [.. parts.GroupBy(part => tree.Hamiltonian.ChargeOf(Word.Of(part.Letter).Word))
            .Select(alike => new Spread<T>([.. alike], alike.Key))];

    /// <summary>Adds weight · ⟨left right ψ_k ψ_l⟩.</summary>
    private void AddWithPairs(Matrix<T> sum, T weight, Letter left, Letter right)
    {
        (Word word, int order) = Word.Of(left, right);
        for (int g = 0; g < Leaves.Length; g++)
            for (int f = 0; f <= g; f++)
            {
                if (!IsAllowed(left, right, f, g)) continue;
                if (f == g)
                {
                    (Word inside, Word outside, int sign) = word.Split(1UL << f);
                    Matrix<T> own = Leaves[f].Pairs(inside, Environments.InRest(f, outside));
                    sum.Add(weight.Times(order * sign), Embeddings[f] * own * Embeddings[f].Transpose());
                    continue;
                }
                T Entry(int k, int l) =>
                    Environments.Expectation(left, right, Leaves[f].LetterOf(k), Leaves[g].LetterOf(l));
                Matrix<T> across = Matrix<T>.Of(2 * Leaves[f].Modes, 2 * Leaves[g].Modes, Entry);
                across = Embeddings[f] * across * Embeddings[g].Transpose();
                sum.Add(weight, across - across.Transpose());
            }
    }

    /// <summary>
    /// Whether the charges let two letters have a value with a ladder operator of each of two leaves.
    /// </summary>
    private bool IsAllowed(Letter left, Letter right, int f, int g)
    {
        // A flavour's ladder operators have two charges, and a moment's four.
        IEnumerable<Letter> Kinds(int leaf) =>
            Indices.Range(2 * tree.Hamiltonian.Leaves[leaf].PlainPorts).Take(4).Select(Leaves[leaf].LetterOf);
        bool IsNeutral(Letter k, Letter l) => tree.Hamiltonian.ChargeOf(Word.Of(left, right, k, l).Word) == default;
        return Kinds(f).Any(k => Kinds(g).Any(l => IsNeutral(k, l)));
    }
}
