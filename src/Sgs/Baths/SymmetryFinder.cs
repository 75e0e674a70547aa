using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Baths;

/// <summary>A symmetry that permutes modes.</summary>
/// <param name="Symmetry">The map.</param>
/// <param name="Project">
/// Whether projecting on it pays. For particle-hole exchange it does not: the best states are symmetric by themselves,
/// so their images only double the cost. Such a symmetry still tells which sectors are equivalent.
/// </param>
internal sealed record Exchange(Symmetry Symmetry, bool Project);

/// <summary>Reads the exchanges off an active Hamiltonian. Each is verified on every term.</summary>
internal sealed class SymmetryFinder<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
{
    /// <summary>Terms of the impurity, and hybridisations, that agree to this share of the scale are equal.</summary>
    private const double Equal = 1e-11;

    /// <summary>Weak compressed orbitals are fixed only this well, so partners are matched this closely.</summary>
    private const double Alike = 1e-3;

    /// <summary>Levels at zero match if they differ by less than this share of the scale.</summary>
    private const double LevelNoise = 1e-14;

    /// <summary>The hybridisations are compared down to this share of the scale.</summary>
    private const double LowestFrequency = 1e-9;

    /// <summary>Swaps that do not commute disturb each other's symmetry, by less in each of these rounds.</summary>
    private const int SymmetrisingRounds = 30;

    private readonly Lazy<Term[]> impurityTerms = new(() =>
    {
        TermSum sum = new();
        sum.Add(space.Interaction, 1);
        foreach (ActiveBlock<T> block in space.Blocks)
            for (int i = 0; i < block.ImpurityRows; i++)
                for (int j = 0; j < block.ImpurityRows; j++)
                {
                    Monomial hopping = new(block.LadderOf(i).Adjoint, block.LadderOf(j));
                    sum.Add(hopping, block.Hamiltonian[i, j].ToComplex());
                }
        return sum.ToArray();
    });

    /// <summary>Spin flip, particle-hole exchange and swaps of two impurity sites, where they hold.</summary>
    public List<Exchange> Exchanges()
    {
        List<Exchange> found = [];
        if (space.Paired) return found;
        Model model = space.Model;
        bool flips = !model.Spinless && Try(mode => mode.Flipped, particleHole: false, project: true);
        bool conjugates = Try(mode => mode, particleHole: true, project: false);

        // Among electrons of spin up and holes of spin down, this is the spin flip.
        bool isSpinFlip = space.Partition.Form == StateForm.DownHoles;
        if (!model.Spinless && !flips && !conjugates) Try(mode => mode.Flipped, particleHole: true, isSpinFlip);

        int[] sites = [.. space.Partition.ImpurityModes.Select(model.SiteOf).Distinct()];
        for (int i = 0; i < sites.Length; i++)
            for (int j = i + 1; j < sites.Length; j++)
            {
                RunControl.Poll();
                if (model.Spins.Contains(sites[i]) != model.Spins.Contains(sites[j])) continue;
                if (Try(Swap(sites[i], sites[j]), particleHole: false, project: true)) break;
            }
        return found;

        bool Try(Func<Mode, Mode> modelMode, bool particleHole, bool project)
        {
            if (Complete(modelMode, particleHole) is not { } symmetry || !KeepsHybridisation(symmetry)) return false;
            found.Add(new Exchange(symmetry, project));
            return true;
        }
    }

    /// <summary>The exchange of each mode's particles with its holes, if that holds in real numbers.</summary>
    public Symmetry? ParticleHole() => Scalar.IsReal<T>() && !space.Paired
        && Complete(mode => mode, particleHole: true) is { } symmetry && KeepsHybridisation(symmetry) ? symmetry : null;

    /// <summary>
    /// Makes the one-body matrices exactly symmetric, which changes nothing between projected states.
    /// </summary>
    public void Symmetrise(List<Exchange> exchanges)
    {
        for (int round = 0; round < (exchanges.Count > 2 ? SymmetrisingRounds : 1); round++)
            foreach ((Symmetry symmetry, _) in exchanges)
                foreach ((ActiveBlock<T> block, Matrix<T> image) in space.Blocks.Zip(Transform(symmetry)))
                    (0.5 * (block.Hamiltonian + image)).Data.CopyTo(block.Hamiltonian.Data, 0);
    }

    private static Ladder Map(Ladder ladder, Mode[] targets, bool particleHole) =>
        ladder.On(targets[ladder.Mode]).AdjointIf(particleHole);

    private static Ladder[] Map(Monomial product, Mode[] targets, bool particleHole) =>
        Array.ConvertAll(product.ToArray(), ladder => Map(ladder, targets, particleHole));

    private Func<Mode, Mode> Swap(int first, int second) => mode =>
    {
        int site = space.Model.SiteOf(mode);
        int target = site == first ? second : site == second ? first : site;
        return new Mode(mode + (target - site) * space.Model.ModesPerSite);
    };

    /// <summary>Extends a map of the impurity's modes to the bath, and solves for signs that keep every term.</summary>
    private Symmetry? Complete(Func<Mode, Mode> modelMode, bool particleHole)
    {
        Mode[] targets = Mode.Range(space.Modes);
        foreach (Mode mode in space.Partition.ImpurityModes)
        {
            if (space.ActiveMode(modelMode(mode)) is not { } target) return null;
            targets[space.ActiveMode(mode)!.Value] = target;
        }
        BinarySystem signs = new(space.Modes);
        if (!MatchImpurity(targets, particleHole, signs)) return null;
        foreach (ActiveBlock<T> block in space.Blocks)
            if (block.Rows > 0 && !MatchBath(block, targets, particleHole, signs)) return null;

        BigInteger negative = signs.Solution();
        Ladder[] ladders = Ladder.Range(2 * space.Modes);
        bool IsSpectator(BlockRow at) => at.Row >= space.Blocks[at.Block].Rows;
        Ladder Target(Ladder ladder) => IsSpectator(space.Locate(ladder)) ? ladder : Map(ladder, targets, particleHole);
        Symmetry symmetry = new(
            Array.ConvertAll(ladders, Target),
            Array.ConvertAll(ladders, ladder => BinarySystem.Has(negative, ladder.Mode) ? -1 : 1));
        bool isOwnInverse = Array.TrueForAll(ladders, ladder => symmetry.Targets[symmetry.Targets[ladder]] == ladder);
        return isOwnInverse ? symmetry : null;
    }

    private bool MatchImpurity(Mode[] targets, bool particleHole, BinarySystem signs)
    {
        TermSum sum = new();
        foreach (Term term in impurityTerms.Value)
            sum.AddUnordered(Map(term.Product, targets, particleHole), term.Coefficient);
        Operator original = new(impurityTerms.Value, null);
        Operator image = new(sum.ToArray(), null);
        double allowed = Equal * space.Scale / 10;
        foreach (Term term in original.Terms.Concat(image.Terms))
        {
            Complex before = original.CoefficientOf(term.Product);
            Complex after = image.CoefficientOf(term.Product);
            bool same = (before - after).Magnitude <= allowed;
            bool opposite = (before + after).Magnitude <= allowed;
            if (term.Product.Length == 0 || (same && opposite)) continue;

            // The candidates are their own inverses, so the map leads back to the modes whose signs this term carries.
            Monomial source = new(Map(term.Product, targets, false));
            if (!(same || opposite) || !signs.Add(ConservedParities.ModesOf(source), opposite)) return false;
        }
        return true;
    }

    private bool MatchBath(ActiveBlock<T> block, Mode[] targets, bool particleHole, BinarySystem signs)
    {
        int m = block.ImpurityRows;
        if (m == 0) return false;
        ActiveBlock<T> other = space.Blocks[space.Locate(targets[block.Offset]).Block];
        int[] columns = Array.ConvertAll(Indices.Range(m), a => targets[block.Offset + a] - other.Offset);
        if (other.Rows != block.Rows || other.ImpurityRows != m) return false;
        if (columns.Any(column => column < 0 || column >= m)) return false;

        T Image(int row, int a) => particleHole ? -block.Hamiltonian[row, a].Conj() : block.Hamiltonian[row, a];
        bool[] taken = new bool[block.Rows];
        for (int k = m; k < block.Rows; k++)
        {
            double size = Vectors.Norm<T>(block.Hamiltonian.Row(k)[..m]);
            double level = Image(k, k).Re();
            double levelSlack = Alike * Math.Abs(level) + LevelNoise * space.Scale;
            bool EqualUpToSign(T x, T y) => Math.Min((x - y).Abs(), (x + y).Abs()) <= Alike * size;
            bool IsPartner(int l) => !taken[l]
                && Math.Abs(other.Hamiltonian[l, l].Re() - level) <= levelSlack
                && Indices.Range(m).All(a => EqualUpToSign(other.Hamiltonian[l, columns[a]], Image(k, a)));
            int partner = Array.Find(Indices.Range(block.Rows - m, m), IsPartner);
            if (partner == 0) return false;
            taken[partner] = true;
            targets[block.Offset + k] = new Mode(other.Offset + partner);
            for (int a = 0; a < m; a++)
            {
                bool fixesSign = Image(k, a).Abs() > 10 * Alike * size;
                bool flipped = (other.Hamiltonian[partner, columns[a]].Conj() * Image(k, a)).Re() < 0;
                BigInteger pair = BinarySystem.Bit(block.Offset + k) | BinarySystem.Bit(block.Offset + a);
                if (fixesSign && !signs.Add(pair, flipped)) return false;
            }
        }
        return true;
    }

    /// <summary>The one-body matrices under a symmetry, except on the impurity, where the interaction acts.</summary>
    private Matrix<T>[] Transform(Symmetry symmetry)
    {
        Matrix<T>[] images = symmetry.Transform(Array.ConvertAll(space.Blocks, block => block.Hamiltonian), space);
        foreach ((ActiveBlock<T> block, Matrix<T> image) in space.Blocks.Zip(images))
            image.Put(0, 0, block.Hamiltonian.Block(0, block.ImpurityRows, 0, block.ImpurityRows));
        return images;
    }

    /// <summary>
    /// The strict test of the bath, on what the impurity feels of it: the matching above is loose, and a weak field
    /// must not slip through.
    /// </summary>
    private bool KeepsHybridisation(Symmetry symmetry)
    {
        foreach ((ActiveBlock<T> block, Matrix<T> image) in space.Blocks.Zip(Transform(symmetry)))
            for (double omega = space.Scale; omega > LowestFrequency * space.Scale; omega /= 10)
            {
                Matrix<Complex> before = block.Hybridisation(block.Hamiltonian, new Complex(0, omega));
                double change = (block.Hybridisation(image, new Complex(0, omega)) - before).Norm();
                if (omega * change > Equal * space.Scale * (omega + before.Norm())) return false;
            }
        return true;
    }
}
