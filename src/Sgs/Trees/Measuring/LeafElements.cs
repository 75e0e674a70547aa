using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// Matrix elements of any product of a leaf's ladder operators between its states. Half of a product acts on each
/// state, and no image is truncated. The first ports here are the leaf's orbitals, and more can be added.
/// </summary>
internal sealed class LeafElements<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>Where states are weighted by their amplitudes, contributions below this weight are rounding.</summary>
    private const double Negligible = 1e-24;

    private readonly Renormalised<T> side;
    private readonly LeafInterior<T> leaf;
    private readonly List<T[]> ports;
    private readonly Dictionary<Word, BlockOperator<T>> known = [];
    private readonly Dictionary<Word, LeafVectors<T>[]> bras = [];
    private readonly WorkerPool pool;

    public LeafElements(Renormalised<T> side, WorkerPool pool)
    {
        this.side = side;
        this.pool = pool;
        leaf = (LeafInterior<T>)side.Interior;
        Matrix<T> identity = Matrix<T>.Identity(Modes);
        ports = [.. Indices.Range(Modes).Select(p => identity.Row(p).ToArray())];
    }

    public int Modes => leaf.Orbitals.Leaf.Modes;

    /// <summary>An active mode is c = Σ_p Embedding[mode, p] b_p, summed over the leaves.</summary>
    public Matrix<T> Embedding => field ??= leaf.Orbitals.Leaf.Basis * leaf.Orbitals.Orbitals;

    /// <summary>The letter of Σ u_p b_p, on a flavour.</summary>
    public Letter Port(T[] combination)
    {
        int port = ports.FindIndex(other => other.AsSpan().SequenceEqual(combination));
        if (port < 0) ports.Add(combination);
        return new Letter(leaf.Orbitals.Index, port < 0 ? ports.Count - 1 : port, LetterKind.Annihilate);
    }

    /// <summary>The leaf's ladder operators, numbered as a <see cref="Ladder"/> is.</summary>
    public Letter LetterOf(int ladder) =>
        new(leaf.Orbitals.Index, ladder / 2, ladder % 2 == 1 ? LetterKind.Create : LetterKind.Annihilate);

    public BlockOperator<T> Of(Word word)
    {
        if (known.TryGetValue(word, out BlockOperator<T>? result)) return result;
        result = new BlockOperator<T>(side.Space, leaf.Hamiltonian.ChargeOf(word));
        BlockMatrix<T> matrix = result.Matrix;
        Letter[] onBra = word.Letters[..(word.Letters.Length / 2)];
        Letter[] onKet = word.Letters[onBra.Length..];
        LeafVectors<T>[] images = Bras(onBra);

        // Longer halves are too many to remember.
        LeafVectors<T>[]? kets = onBra.Length == 1 && onKet.Length == 1 ? Bras(Adjoint(onKet)) : null;
        pool.For(side.Space.Count, (s, _) =>
        {
            if (!matrix.Has(s)) return;
            LeafVectors<T> bra = images[matrix.RowSectors[s]];
            Panel<T> ket = Panel<T>.Zero(bra.Count, side.Space.Sizes[s]);
            (kets?[s] ?? Apply(onKet, States(s), 0)).CopyTo(bra.Determinants, ket);
            PanelProduct.AddAdjoint(matrix.Blocks[s], bra.Amplitudes, ket);
        });
        return known[word] = result;
    }

    /// <summary>A flavour's ρ_pq = ⟨b†_q b_p⟩, given the overlaps of the rest's states.</summary>
    public Matrix<T> Density(BlockOperator<T> overlaps)
    {
        Matrix<T> Part(int s) => leaf.Density(side.Isometry.RowSectors[s], Bra(overlaps, s), side.Isometry.Blocks[s]);
        return pool.Map(side.Space.Count, Part).Aggregate((sum, part) => sum + part);
    }

    /// <summary>⟨word ψ_k ψ_l R⟩ for all ladder operators of this leaf, given the elements of R in the rest.</summary>
    public Matrix<T> Pairs(Word word, BlockOperator<T> rest) => pool.Map(side.Space.Count, s =>
    {
        Matrix<T> values = new(2 * Modes, 2 * Modes);
        if (!rest.Matrix.Has(s)) return values;
        DeterminantSet rows = leaf.Sectors[side.Isometry.RowSectors[rest.Matrix.RowSectors[s]]];
        LeafVectors<T> bra = Apply(Adjoint(word.Letters), LeafVectors<T>.Of(rows, Bra(rest, s)), Negligible);
        AddPairs(values, bra, States(s));
        return rest.Flux.Exchange(side.Space.Charges[s]) * values;
    }).Aggregate((sum, part) => sum + part);

    private static Letter[] Adjoint(Letter[] product) => [.. Enumerable.Reverse(product).Select(one => one.Adjoint)];

    /// <summary>The adjoint of a product on the states of each sector.</summary>
    private LeafVectors<T>[] Bras(Letter[] product)
    {
        Word key = Word.Of(product).Word;
        if (bras.TryGetValue(key, out LeafVectors<T>[]? images)) return images;
        return bras[key] = pool.Map(side.Space.Count, s => Apply(Adjoint(product), States(s), 0));
    }

    private LeafVectors<T> States(int sector) =>
        LeafVectors<T>.Of(leaf.Sectors[side.Isometry.RowSectors[sector]], side.Isometry.Blocks[sector]);

    /// <summary>For each state of a sector, the combination of states that the rest pairs it with.</summary>
    private Panel<T> Bra(BlockOperator<T> rest, int sector) => side.Isometry.Blocks[rest.Matrix.RowSectors[sector]]
        .Times(Panel<T>.Of(rest.Matrix.Blocks[sector].ToMatrix().Conjugate()));

    private LeafVectors<T> Apply(Letter[] product, LeafVectors<T> states, double negligible)
    {
        foreach (Letter letter in Enumerable.Reverse(product))
        {
            LadderSum<T> annihilator = new(ports[letter.Port], creates: false);
            LeafVectors<T> image = new(states.Amplitudes.Columns, states.Count + 1);
            LadderSum<T> applied = letter.Kind == LetterKind.Create ? annihilator.Adjoint() : annihilator;
            image.AddImage(applied, 1, states.Determinants, states.Amplitudes, negligible);
            states = image;
        }
        return states;
    }

    /// <summary>⟨ψ†_k bra | ψ_l ket⟩, through the determinants that both reach.</summary>
    private void AddPairs(Matrix<T> values, LeafVectors<T> bra, LeafVectors<T> ket)
    {
        DeterminantSet reached = new(ket.Count * Modes / 2);
        List<int> latest = [];
        int[] earlier = new int[ket.Count * Modes];
        for (int flip = 0; flip < earlier.Length; flip++)
        {
            int between = reached.Add(ket.Determinants[flip / Modes].Flip(flip % Modes));
            if (between == latest.Count) latest.Add(-1);
            earlier[flip] = latest[between];
            latest[between] = flip;
        }
        for (int row = 0; row < bra.Count; row++)
        {
            RunControl.Poll();
            Determinant left = bra.Determinants[row];
            for (int p = 0; p < Modes; p++)
            {
                int between = reached.Find(left.Flip(p));
                for (int flip = between < 0 ? -1 : latest[between]; flip >= 0; flip = earlier[flip])
                {
                    (int column, int q) = Math.DivRem(flip, Modes);
                    Determinant right = ket.Determinants[column];
                    T overlap = Vectors.Dot<T>(bra.Row(row), ket.Row(column)).Times(left.SignAt(p) * right.SignAt(q));
                    values[2 * p + (left.Has(p) ? 1 : 0), 2 * q + (right.Has(q) ? 0 : 1)] += overlap;
                }
            }
        }
    }
}
