using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Measuring;

/// <summary>
/// A deviation of the sites' amplitudes on some of the active orbitals, as large as their errors. What it changes in a
/// measurement is an error of that, whatever is measured, and those of different orbitals add in squares.
/// </summary>
/// <param name="Class">It changes the orbitals whose number leaves this remainder.</param>
/// <param name="Classes">The divisor.</param>
/// <param name="StateError">The error of the state's energy, which leaves its slow orbitals uncertain.</param>
internal sealed record Blur(int Class, int Classes, double StateError);

/// <summary>What the compression of an active space leaves uncertain on each site.</summary>
internal sealed class BathResolution<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// A lost wave changes a correlator by this many times what a deviation of the active orbitals would.
    /// </summary>
    private const double Interference = 1.5;

    /// <summary>
    /// An error δ of the energy allows an amplitude of √(δ / ε) in an orbital at ε, of which a state has this share.
    /// </summary>
    private const double SlowShare = 0.1;

    /// <summary>The entropy changes by this share of the probability that the compression moves on one side.</summary>
    private const double EntropyShare = 1;

    private readonly ActiveSpace<T> space;

    /// <summary>Blocks that are alike share their compression, and so its errors.</summary>
    private readonly Dictionary<CompressedBath<T>, (int FirstOrbital, Lazy<LostWaves<T>[]> Channels)> baths = [];

    public BathResolution(ActiveSpace<T> space)
    {
        this.space = space;
        foreach (CompressedBath<T> bath in space.Blocks.Select(block => block.Bath).Distinct())
        {
            LostWaves<T>[] Channels() => [.. bath.Channels
                .Where(channel => bath.FullCouplings.PickColumns(channel.ImpurityRows).LargestEntry() > 0)
                .Select(channel => new LostWaves<T>(bath, channel.ImpurityRows))];
            baths[bath] = (Orbitals, new(Channels));
            Orbitals += bath.Count * space.Blocks[0].RowsPerMode;
        }
    }

    /// <summary>The active orbitals of all compressions. With pairing each counts as two.</summary>
    public int Orbitals { get; }

    /// <summary>
    /// For each row of a block, the number of its orbital; negative for the impurity and the spectators.
    /// </summary>
    public int[] OrbitalsOf(int b)
    {
        ActiveBlock<T> block = space.Blocks[b];
        int Number(int row) => row < block.ImpurityRows || row >= block.Rows
            ? -1
            : baths[block.Bath].FirstOrbital + row - block.ImpurityRows;
        return Array.ConvertAll(Indices.Range(block.InSea.Length), Number);
    }

    /// <summary>
    /// The errors of the active parts of some of the model's rows of a block, each in its part's phase.
    /// </summary>
    public Matrix<T> Deviations(int b, int[] rows, Matrix<T> parts, double stateError)
    {
        ActiveBlock<T> block = space.Blocks[b];
        (int[] members, int[] inBath) = InBath(b, rows);
        Matrix<T> deviations = new(parts.Rows, parts.Columns);
        if (members.Length == 0) return deviations;
        Matrix<double> squares = new(members.Length, block.Bath.Count);
        foreach (LostWaves<T> channel in ChannelsOf(b)) squares.Add(1, channel.Lost(inBath) * channel.ToOrbitals);

        // An orbital at the Fermi level is still held by its coupling, in second order.
        double EnergyOf(int k) => Math.Abs(block.Bath.Levels[k] - block.FermiLevel)
            + Vectors.SquaredNorm(block.Bath.Couplings.Row(k)) / space.Scale;
        double Slowness(int k) => stateError > 0 ? SlowShare * Math.Sqrt(stateError / (stateError + EnergyOf(k))) : 0;
        double[] ofState = Array.ConvertAll(Indices.Range(block.Bath.Count), Slowness);
        for (int m = 0; m < members.Length; m++)
        {
            Span<T> part = parts.Row(members[m])[block.ImpurityRows..block.Rows];
            Span<T> deviation = deviations.Row(members[m])[block.ImpurityRows..];
            for (int j = 0; j < part.Length; j++)
            {
                int k = block.Paired ? j / 2 : j;
                deviation[j] =
                    part[j].Phase().Times(Interference * Math.Sqrt(squares[m, k])) + part[j].Times(ofState[k]);
            }
        }
        return deviations;
    }

    /// <summary>
    /// The amplitude with which each of some rows of a block takes part in what the state may lack at the impurity's
    /// scale: that of the active orbitals, of which the slower ones count less, and that of the lost waves.
    /// </summary>
    public double[] Exposures(int b, int[] rows)
    {
        ActiveBlock<T> block = space.Blocks[b];
        (int[] members, int[] inBath) = InBath(b, rows);
        double[] exposures = Array.ConvertAll(rows, _ => 1.0);
        if (members.Length == 0) return exposures;
        double Speed(int row) =>
            Math.Min(1, Math.Abs(block.Hamiltonian[row, row].Re() - block.FermiLevel) / space.Width);
        double[] speeds = Array.ConvertAll(Indices.Range(block.Rows), Speed);
        Matrix<T> parts = block.Expand(rows);
        double[] lost = Sums(members.Length, ChannelsOf(b).Select(channel => channel.Lost(inBath)));
        foreach ((int m, int i) in members.Index())
        {
            double square = lost[m];
            for (int row = block.ImpurityRows; row < block.Rows; row++)
                square += speeds[row] * parts[i, row].AbsSquared();
            exposures[i] = Math.Sqrt(square);
        }
        return exposures;
    }

    /// <summary>
    /// The error of the entropy at each cut. Each channel adds what the compression changes in its waves, on the side
    /// where that is less.
    /// </summary>
    public double[] OfEntropies(int[] cuts)
    {
        double[] errors = new double[cuts.Length];
        foreach (IGrouping<bool, int> half in Indices.Range(cuts.Length).GroupBy(i => 2 * cuts[i] >= space.Model.Sites))
            for (int b = 0; b < space.Blocks.Length; b++)
            {
                int all = space.Partition.Rows(b);
                int Before(int i) => space.Partition.RowsBefore(b, cuts[i] + 1);
                int[] depths = [.. half.Select(i => half.Key ? all - Before(i) : Before(i))];
                int[] rows = [.. Indices.Range(depths.Max()).Select(row => half.Key ? all - 1 - row : row)];
                foreach (LostWaves<T> channel in ChannelsOf(b))
                    foreach ((int i, double moved) in half.Zip(Moved(b, channel, rows, depths)))
                        errors[i] += EntropyShare * moved;
            }
        return errors;
    }

    private static double[] Sums(int rows, IEnumerable<Matrix<double>> parts)
    {
        double[] sums = new double[rows];
        foreach (Matrix<double> part in parts)
            for (int i = 0; i < rows; i++)
                foreach (double entry in part.Row(i)) sums[i] += entry;
        return sums;
    }

    /// <summary>The probability that is changed in the first rows up to each depth, or in all others.</summary>
    private IEnumerable<double> Moved(int b, LostWaves<T> channel, int[] rows, int[] depths)
    {
        static double Change(double kept, double lost) => Math.Sqrt(Math.Abs(kept * lost)) + Math.Abs(lost);
        (int[] members, int[] inBath) = InBath(b, rows);
        double[] UpTo(Matrix<double> probabilities)
        {
            double[] sums = new double[rows.Length + 1];
            foreach ((int i, double own) in members.Zip(Sums(members.Length, [probabilities])))
                sums[i + 1] = own;
            for (int i = 0; i < rows.Length; i++) sums[i + 1] += sums[i];
            return sums;
        }
        (double[] kept, double[] lost) = (UpTo(channel.Kept(inBath)), UpTo(channel.Lost(inBath)));

        // With pairing each mode has two rows, whose waves add in phase if a Majorana operator couples to them.
        int rowsPerMode = space.Blocks[b].RowsPerMode;
        (double allKept, double allLost) = (rowsPerMode * channel.Total.Kept, rowsPerMode * channel.Total.Lost);
        return depths.Select(at =>
            Math.Min(Change(kept[at], lost[at]), Change(allKept - kept[at], allLost - lost[at])));
    }

    private LostWaves<T>[] ChannelsOf(int b) => baths[space.Blocks[b].Bath].Channels.Value;

    /// <summary>Which of a block's rows are the bath's, and their indices there.</summary>
    private (int[] Members, int[] InBath) InBath(int b, int[] rows)
    {
        RowPlace[] places = Array.ConvertAll(rows, row => space.Partition.Place(b, row));
        int[] members = Indices.Where(rows.Length, i => !places[i].InImpurity);
        return (members, Array.ConvertAll(members, i => places[i].Index));
    }
}
