using Sgs.LinearAlgebra;

namespace Sgs.Baths;

/// <summary>
/// A star reduced to its active orbitals, and to spectators: uncoupled levels that a fixed sector may fill or empty.
/// </summary>
internal sealed class CompressedBath<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// A level that is kept whole but couples by less than this share of the bath's scale is taken as uncoupled.
    /// </summary>
    private const double Uncoupled = 1e-11;

    /// <summary>A coupling below this share of an orbital's strongest is what rounding left of a zero.</summary>
    private const double CouplingNoise = 1e-12;

    /// <summary>The share of its norm from which a coupling may fix a phase. It is odd, so that none ties.</summary>
    private const double Sizeable = 0.0937;

    private readonly List<Matrix<T>> orbitals = [], couplings = [], spectators = [];
    private readonly List<double> levels = [], spectatorLevels = [];
    private readonly List<bool> filled = [], spectatorFilled = [];

    /// <param name="star">The bath.</param>
    /// <param name="impurity">The impurity's quadratic Hamiltonian.</param>
    /// <param name="budget">What the whole bath may lose.</param>
    /// <param name="recipe">How channels are separated.</param>
    /// <param name="wanted">The <see cref="Counts"/> that are kept where they nearly meet the budget.</param>
    public CompressedBath(
        Star<T> star, Matrix<T> impurity, CompressionBudget budget, ActiveRecipe recipe, int[]? wanted = null)
    {
        Star = star;
        bool paired = star.Bath.Paired;
        int m = impurity.Rows;
        (Rotation, List<int[]> channels) = paired
            ? (Matrix<T>.Identity(m), [Indices.Range(m)])
            : Baths.Channels.Find(recipe.SeparatesBaths ? new(m, m) : impurity, star, recipe.Recombine);
        Matrix<T> v = FullCouplings = star.Couplings * Rotation;
        Impurity = Rotation.AdjointTimes(impurity * Rotation);
        Matrix<T> direct = Impurity.Copy();
        Array.Clear(Impurity.Data);
        foreach (int[] channel in recipe.SeparatesBaths ? [Indices.Range(m)] : channels)
            foreach (int a in channel)
                foreach (int b in channel) Impurity[a, b] = direct[a, b];

        KeepWhole(v, Indices.Where(v.Rows, k => (star.Kept[k] || budget.Energy == 0) && !(paired && star.Filled[k])));
        bool IsCompressed(int[] channel) => budget.Energy != 0 && v.PickColumns(channel).Norm() != 0;
        List<int[]> compressed = channels.FindAll(IsCompressed);
        foreach (int[] channel in compressed)
            foreach (bool side in paired ? [false] : new[] { true, false })
            {
                double share = budget.Energy / compressed.Count / (paired ? 1 : 2);
                Compression<T> compression = new(star, v.PickColumns(channel), side);
                Compressed<T> part =
                    compression.Run(budget with { Energy = share }, wanted?.ElementAtOrDefault(Counts.Length));
                Counts = [.. Counts, part.Levels.Length];
                Matrix<T> inChannel = Matrix<T>.Of(v.Rows, m, (k, a) => channel.Contains(a) ? v[k, a] : T.Zero);
                Add(part.Orbitals, inChannel, part.Levels, side);
                Error += part.Error;
            }

        Count = levels.Count;
        Levels = [.. levels, .. spectatorLevels];
        Filled = [.. filled, .. spectatorFilled];
        Limits.Require(Levels.Length, Limits.ActiveModes, "active orbitals", Input.Compress);
        Orbitals = Matrix<T>.Beside(v.Rows, [.. orbitals, .. spectators]);
        Couplings = Matrix<T>.Beside(m, couplings).Adjoint();
        Channels = [.. channels.Select(WithOrbitals)];
    }

    public Star<T> Star { get; }

    /// <summary>The orbitals that stand for each side of each channel.</summary>
    public int[] Counts { get; } = [];

    /// <summary>
    /// The parts that nothing quadratic connects. With pairing there is one, and it lists no orbitals.
    /// </summary>
    public Channel[] Channels { get; }

    /// <summary>The impurity modes of the active problem, as columns over the model's.</summary>
    public Matrix<T> Rotation { get; }

    /// <summary>The impurity's quadratic Hamiltonian in those modes.</summary>
    public Matrix<T> Impurity { get; }

    /// <summary>
    /// The number of active orbitals. The spectators follow them in <see cref="Orbitals"/>, <see cref="Levels"/> and
    /// <see cref="Filled"/>.
    /// </summary>
    public int Count { get; }

    /// <summary>Columns of coefficients of the star's levels.</summary>
    public Matrix<T> Orbitals { get; }

    public double[] Levels { get; }

    /// <summary>Whether each orbital belongs to the sea.</summary>
    public bool[] Filled { get; }

    /// <summary>Active orbitals × impurity modes.</summary>
    public Matrix<T> Couplings { get; }

    /// <summary>The star's levels × impurity modes.</summary>
    public Matrix<T> FullCouplings { get; }

    /// <summary>The estimated energy lost by freezing the rest.</summary>
    public double Error { get; }

    /// <summary>Whether a frozen level has no energy, which makes the ground state degenerate.</summary>
    public bool FreezesZeroMode { get; private set; }

    /// <summary>
    /// R† R, where R is the hopping from the impurity's modes and the active orbitals to the frozen empty, or filled,
    /// levels.
    /// </summary>
    public Matrix<T> Leak(bool toFilled)
    {
        Matrix<T> active = Orbitals.ColumnRange(0, Count);
        Matrix<T> hopping = Matrix<T>.Beside(active.Rows, FullCouplings, active.ScaleRows(Star.Levels));
        hopping -= Matrix<T>.Beside(active.Rows, active * Couplings, active.Transpose().ScaleRows(Levels).Transpose());
        hopping = hopping.PickRows(Indices.Where(active.Rows, k => Star.Filled[k] == toFilled));
        return hopping.AdjointTimes(hopping);
    }

    /// <summary>The impurity row to which an active orbital couples most strongly.</summary>
    public int StrongestCoupling(int orbital) =>
        Indices.Range(Couplings.Columns).MaxBy(row => Couplings[orbital, row].Abs());

    private Channel WithOrbitals(int[] rows)
    {
        int[] own = Indices.Where(Star.Bath.Paired ? 0 : Count, k => rows.Contains(StrongestCoupling(k)));
        return new Channel(rows, Array.ConvertAll(own, orbital => Impurity.Rows + orbital));
    }

    /// <summary>Splits each set of degenerate levels into what couples and what does not.</summary>
    private void KeepWhole(Matrix<T> v, int[] kept)
    {
        Array.Sort(Array.ConvertAll(kept, k => Star.Levels[k]), kept);
        for (int first = 0, end; first < kept.Length; first = end)
        {
            double level = Star.Levels[kept[first]];
            bool side = Star.Filled[kept[first]];
            double width = Bath<T>.Degenerate * Star.Bath.Scale;
            bool IsPartner(int k) => Star.Levels[k] - level <= width && Star.Filled[k] == side;
            for (end = first; end < kept.Length && IsPartner(kept[end]);) end++;
            int[] set = kept[first..end];
            Matrix<T> coupled = v.PickRows(set).Orthonormalise(Uncoupled * Star.Bath.Scale);
            Add(Embed(set, coupled), v, [.. Enumerable.Repeat(level, coupled.Columns)], side);
            int others = set.Length - coupled.Columns;
            if (others == 0) continue;
            FreezesZeroMode |= Star.Window.Keep == 0 && level == 0;
            if (Star.Window.Keep == 0) continue;
            const string What = "uncoupled levels at the Fermi energy of the fixed sector";
            Limits.Require(spectatorLevels.Count + others, Limits.ActiveModes, What);
            spectators.Add(Embed(set, coupled.Complement()));
            spectatorLevels.AddRange(Enumerable.Repeat(level, others));
            spectatorFilled.AddRange(Enumerable.Repeat(side, others));
        }
    }

    private Matrix<T> Embed(int[] set, Matrix<T> vectors)
    {
        Matrix<T> embedded = new(Star.Levels.Length, vectors.Columns);
        for (int i = 0; i < set.Length; i++) vectors.Row(i).CopyTo(embedded.Row(set[i]));
        return embedded;
    }

    /// <summary>
    /// Adds orbitals, each with the phase that makes its first sizeable coupling positive, so that equivalent ones come
    /// out alike.
    /// </summary>
    private void Add(Matrix<T> added, Matrix<T> v, double[] energies, bool side)
    {
        Matrix<T> projected = added.AdjointTimes(v);
        for (int j = 0; j < added.Columns; j++)
        {
            T[] row = projected.Row(j).ToArray();
            double norm = Vectors.Norm<T>(row);
            T phase = Array.Find(row, value => value.Abs() > Sizeable * norm).Phase();
            for (int k = 0; k < added.Rows; k++) added[k, j] *= phase;
            for (int a = 0; a < row.Length; a++)
                projected[j, a] = row[a].Abs() > CouplingNoise * norm ? row[a] * phase.Conj() : T.Zero;
            filled.Add(side);
        }
        orbitals.Add(added);
        couplings.Add(projected.Adjoint());
        levels.AddRange(energies);
    }
}
