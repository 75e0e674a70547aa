using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Sums;

namespace Sgs.Baths;

/// <summary>A symmetry that permutes modes.</summary>
/// <param name="Symmetry">The map.</param>
/// <param name="Project">
/// Whether projecting on it pays. For particle-hole exchange it does not: the best states are symmetric by themselves, so their
/// images only double the cost. Such a symmetry still tells which sectors are equivalent.
/// </param>
internal sealed record Exchange(Symmetry Symmetry, bool Project);

/// <summary>Reads the discrete symmetries off an active Hamiltonian. Each one is verified on every term before it is returned.</summary>
internal sealed class SymmetryFinder<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
{
    /// <summary>Terms of the impurity, and hybridisation functions, that agree to this share of the scale are equal.</summary>
    private const double Equal = 1e-11;

    /// <summary>Weak compressed orbitals are fixed only this well by their eigenproblem, so it is how closely partners are matched.</summary>
    private const double Alike = 1e-3;

    private readonly Lazy<Term[]> impurityTerms = new(() =>
    {
        TermSum sum = new();
        sum.Add(space.Interaction, 1);
        foreach (ActiveBlock<T> block in space.Blocks)
            for (int i = 0; i < block.ImpurityRows; i++)
                for (int j = 0; j < block.ImpurityRows; j++)
                    sum.Add(new Monomial(Ladder.Adjoint(block.LadderOf(i)), block.LadderOf(j)), block.Hamiltonian[i, j].ToComplex());
        return sum.ToArray();
    });

    /// <summary>
    /// Independent sets of modes whose parity is conserved and not fixed by the sector's numbers. The first <c>Spins</c> are the
    /// sites that are held at one electron.
    /// </summary>
    public (List<bool[]> Sets, int Spins) Parities()
    {
        BinarySystem known = new(space.Modes), conserved = new(space.Modes);
        foreach (ActiveBlock<T> block in space.Blocks)
        {
            known.Add((BinarySystem.Bit(block.Modes) - 1) << block.Offset, false);
            for (int s = 0; s < block.Spectators; s++) conserved.Add(BinarySystem.Bit(block.Offset + block.Modes + s), false);
            for (int i = 0; i < block.Rows; i++)
                for (int j = 0; j < Math.Min(i, block.ImpurityRows); j++)
                    if (!T.IsZero(block.Hamiltonian[i, j])) conserved.Add(ModesOf(new Monomial(block.LadderOf(i), block.LadderOf(j))), false);
        }
        foreach (Term term in space.Interaction) conserved.Add(ModesOf(term.Product), false);

        List<bool[]> sets = [];
        foreach (int site in space.Model.Spins) Offer(BinarySystem.Bit(space.ActiveMode(2 * site)) | BinarySystem.Bit(space.ActiveMode(2 * site + 1)));
        int spins = sets.Count;
        foreach (BigInteger set in conserved.NullSpace()) Offer(set);
        return (sets, spins);

        void Offer(BigInteger set)
        {
            int before = known.IndependentEquations;
            known.Add(set, false);
            if (known.IndependentEquations > before) sets.Add(Array.ConvertAll(Indices.Range(space.Modes), mode => BinarySystem.Has(set, mode)));
        }
    }

    /// <summary>
    /// Spin flip, particle-hole exchange and swaps of two impurity sites, where they hold. The blocks' one-body matrices are then made
    /// exactly symmetric, which changes no matrix element between projected states.
    /// </summary>
    public List<Exchange> Exchanges()
    {
        List<Exchange> found = [];
        if (space.Paired) return found;
        int perSite = space.Model.ModesPerSite;
        bool flips = perSite == 2 && Try(mode => mode ^ 1, false, true), conjugates = Try(mode => mode, true, false);
        if (perSite == 2 && !flips && !conjugates) Try(mode => mode ^ 1, true, space.Partition.Form == StateForm.DownHoles);
        int[] sites = [.. Array.ConvertAll(space.Partition.ImpurityModes, mode => mode / perSite).Distinct()];
        for (int i = 0; i < sites.Length; i++)
            for (int j = i + 1; j < sites.Length; j++)
            {
                int apart = (sites[j] - sites[i]) * perSite;
                if (space.Model.Spins.Contains(sites[i]) == space.Model.Spins.Contains(sites[j])
                    && Try(mode => mode / perSite == sites[i] ? mode + apart : mode / perSite == sites[j] ? mode - apart : mode, false, true)) break;
            }

        // Swaps that do not commute disturb each other's symmetry, by less each round.
        for (int round = 0; round < (found.Count > 2 ? 30 : 1); round++)
            foreach ((Symmetry symmetry, _) in found)
                foreach ((ActiveBlock<T> block, Matrix<T> image) in space.Blocks.Zip(Transform(symmetry)))
                    (0.5 * (block.Hamiltonian + image)).Data.CopyTo(block.Hamiltonian.Data, 0);
        return found;

        bool Try(Func<int, int> modelMode, bool particleHole, bool project)
        {
            if (Complete(modelMode, particleHole) is not { } symmetry || !KeepsHybridisation(symmetry)) return false;
            found.Add(new Exchange(symmetry, project));
            return true;
        }
    }

    private static BigInteger ModesOf(Monomial product)
    {
        BigInteger set = 0;
        for (int i = 0; i < product.Length; i++) set ^= BinarySystem.Bit(Ladder.Mode(product[i]));
        return set;
    }

    /// <summary>Extends a map of the impurity's modes to the bath, and solves for signs that leave every term as it is.</summary>
    private Symmetry? Complete(Func<int, int> modelMode, bool particleHole)
    {
        int[] targets = Indices.Range(space.Modes);
        foreach (int mode in space.Partition.ImpurityModes)
            if ((targets[space.ActiveMode(mode)] = space.ActiveMode(modelMode(mode))) < 0) return null;
        BinarySystem signs = new(space.Modes);
        if (!MatchImpurity(targets, particleHole, signs)) return null;
        foreach (ActiveBlock<T> block in space.Blocks)
            if (block.Rows > 0 && !MatchBath(block, targets, particleHole, signs)) return null;
        BigInteger negative = signs.Solution();
        int[] ladders = Indices.Range(2 * space.Modes);
        bool IsSpectator(int ladder) => space.Locate(ladder) is var (b, row) && row >= space.Blocks[b].Rows;
        Symmetry symmetry = new(
            Array.ConvertAll(ladders, ladder => IsSpectator(ladder) ? ladder : Map(ladder, targets, particleHole)),
            Array.ConvertAll(ladders, ladder => BinarySystem.Has(negative, Ladder.Mode(ladder)) ? -1 : 1));
        return Array.TrueForAll(ladders, ladder => symmetry.Targets[symmetry.Targets[ladder]] == ladder) ? symmetry : null;
    }

    private static int Map(int ladder, int[] targets, bool particleHole) => 2 * targets[Ladder.Mode(ladder)] + (Ladder.Creates(ladder) != particleHole ? 1 : 0);

    private bool MatchImpurity(int[] targets, bool particleHole, BinarySystem signs)
    {
        TermSum sum = new();
        foreach (Term term in impurityTerms.Value)
            sum.AddUnordered(Array.ConvertAll(term.Product.ToArray(), ladder => Map(ladder, targets, particleHole)), term.Coefficient);
        Operator original = new(impurityTerms.Value, null), image = new(sum.ToArray(), null);
        foreach (Term term in original.Terms.Concat(image.Terms))
        {
            (Complex before, Complex after) = (original.CoefficientOf(term.Product), image.CoefficientOf(term.Product));
            bool same = (before - after).Magnitude <= Equal * space.Scale / 10, opposite = (before + after).Magnitude <= Equal * space.Scale / 10;
            if (term.Product.Length == 0 || (same && opposite)) continue;

            // The candidates are their own inverses, so the map also leads back to the modes whose signs this term carries.
            Monomial source = new(Array.ConvertAll(term.Product.ToArray(), ladder => Map(ladder, targets, false)));
            if (!(same || opposite) || !signs.Add(ModesOf(source), opposite)) return false;
        }
        return true;
    }

    private bool MatchBath(ActiveBlock<T> block, int[] targets, bool particleHole, BinarySystem signs)
    {
        int m = block.ImpurityRows;
        if (m == 0) return false;
        ActiveBlock<T> other = space.Blocks[space.Locate(Ladder.Annihilate(targets[block.Offset])).Block];
        int[] columns = Array.ConvertAll(Indices.Range(m), a => targets[block.Offset + a] - other.Offset);
        if (other.Rows != block.Rows || other.ImpurityRows != m || columns.Any(column => column < 0 || column >= m)) return false;
        T Image(int row, int column) => particleHole ? -block.Hamiltonian[row, column].Conj() : block.Hamiltonian[row, column];
        bool[] taken = new bool[block.Rows];
        for (int k = m; k < block.Rows; k++)
        {
            double size = Vectors.Norm<T>(block.Hamiltonian.Row(k)[..m]), level = Image(k, k).Re();
            int partner = Array.Find(Indices.Range(block.Rows - m, m), l => !taken[l]
                && Math.Abs(other.Hamiltonian[l, l].Re() - level) <= Alike * Math.Abs(level) + 1e-14 * space.Scale
                && Array.TrueForAll(Indices.Range(m), a => Math.Min((other.Hamiltonian[l, columns[a]] - Image(k, a)).Abs(), (other.Hamiltonian[l, columns[a]] + Image(k, a)).Abs()) <= Alike * size));
            if (partner == 0) return false;
            (taken[partner], targets[block.Offset + k]) = (true, other.Offset + partner);
            for (int a = 0; a < m; a++)
            {
                T product = other.Hamiltonian[partner, columns[a]].Conj() * Image(k, a);
                if (Image(k, a).Abs() > 10 * Alike * size && !signs.Add(BinarySystem.Bit(block.Offset + k) | BinarySystem.Bit(block.Offset + a), product.Re() < 0))
                    return false;
            }
        }
        return true;
    }

    /// <summary>The blocks' one-body matrices under a symmetry, except among the impurity's rows, where the interaction takes part.</summary>
    private Matrix<T>[] Transform(Symmetry symmetry)
    {
        Matrix<T>[] images = symmetry.Transform(Array.ConvertAll(space.Blocks, block => block.Hamiltonian), space);
        foreach ((ActiveBlock<T> block, Matrix<T> image) in space.Blocks.Zip(images)) image.Put(0, 0, block.Hamiltonian.Block(0, block.ImpurityRows, 0, block.ImpurityRows));
        return images;
    }

    /// <summary>The strict test of the bath, on what the impurity feels of it: the matching above is loose, and a weak field must not slip through.</summary>
    private bool KeepsHybridisation(Symmetry symmetry)
    {
        foreach ((ActiveBlock<T> block, Matrix<T> image) in space.Blocks.Zip(Transform(symmetry)))
            for (double omega = space.Scale; omega > 1e-9 * space.Scale; omega /= 10)
            {
                Matrix<Complex> before = block.Hybridisation(block.Hamiltonian, new Complex(0, omega));
                double change = (block.Hybridisation(image, new Complex(0, omega)) - before).Norm();
                if (omega * change > Equal * space.Scale * (omega + before.Norm())) return false;
            }
        return true;
    }
}
