using Sgs.LinearAlgebra;

namespace Sgs.SelfConsistency;

/// <summary>What a site feels of its lattice.</summary>
/// <param name="Exact">Its fields and its order.</param>
/// <param name="Levels">Its levels in the lattice, from an energy that all sites share.</param>
/// <param name="Baths">Its Δ(iω) beside some self-energies.</param>
internal sealed record Surroundings(Matrix<Complex>[] Exact, Matrix<Complex> Levels, Matrix<Complex>[] Baths);

/// <summary>Seeks the rotation, with or without time reversal, that makes one site the image of another.</summary>
/// <param name="OfLevels">Levels may differ by this share of D.</param>
/// <param name="OfBaths">Baths may differ by this share of their size.</param>
internal sealed record Likeness(double OfLevels, double OfBaths)
{
    /// <summary>What was asked for may differ by this share.</summary>
    private const double OfExact = 1e-6;

    /// <summary>A file's noise bends less than this share of what its anisotropy does.</summary>
    private const double Flat = 1e-8;

    /// <summary>So many random rotations are tried from each start.</summary>
    private const int Searches = 6;

    /// <summary>Less than the loop's errors.</summary>
    public static Likeness Close { get; } = new(2e-4, 1e-3);

    /// <summary>What Wannier functions may leave of a crystal's symmetry.</summary>
    public static Likeness Rough { get; } = new(5e-2, 0.3);

    /// <param name="from">One site.</param>
    /// <param name="to">Another with the same interaction.</param>
    /// <param name="rotations">The rotations of the first.</param>
    /// <param name="d">The half bandwidth.</param>
    /// <returns>Null if none is found.</returns>
    public Rotation? Between(Surroundings from, Surroundings to, Rotations rotations, double d)
    {
        (Matrix<Complex>[] own, Matrix<Complex>[] wanted) = (InTolerances(from, from, d), InTolerances(to, from, d));
        static bool HaveSameValues(Matrix<Complex> a, Matrix<Complex> b) =>
            HermitianEigen.Decompose(a).Values
                .Zip(HermitianEigen.Decompose(b).Values, (x, y) => Math.Abs(x - y)).Max() <= a.Rows;
        if (!own.Zip(wanted, HaveSameValues).All(same => same)) return null;

        double Misfit(Rotation map) =>
            own.Zip(wanted).Max(pair => (map.Image(pair.First) - pair.Second).LargestEntry());
        bool IsClose(Rotation map) => Misfit(map) <= Close.OfBaths / OfBaths;
        int modes = rotations.Modes;
        Rotation mirror = Rotation.Signed(modes, mode => mode, mode => mode < 2 ? -1 : 1);
        Rotation[] starts = [..
            from ofOrbitals in new[] { Rotation.Identity(modes), Sorting(own, wanted), mirror }
            from plain in Rotation.Plain(modes)
            where rotations.KeepsInteraction(ofOrbitals * plain)
            select ofOrbitals * plain];
        if (starts.FirstOrDefault(IsClose) is { } simple) return simple;

        // In the search what was asked for weighs as the rest does, since it would hide that.
        Matrix<Complex>[] Weighted(Matrix<Complex>[] all) =>
            [.. all.Select((one, k) => k < from.Exact.Length ? OfExact / OfBaths * one : one)];
        Func<Rotation, Rotation> align = rotations.KeepingInteraction.Aligning(Weighted(own), Weighted(wanted), Flat);
        Rng rng = new(0);
        IEnumerable<Rotation> turned = Indices.Range(Searches).SelectMany(
            _ => starts, (_, start) => Rotation.About(rotations.KeepingInteraction.Random(rng)) * start);
        Rotation best = starts[0];
        foreach (Rotation found in starts.Concat(turned).Select(align))
        {
            if (IsClose(found)) return found;
            if (Misfit(found) < Misfit(best)) best = found;
        }
        return Misfit(best) <= 1 ? best : null;
    }

    /// <summary>Hermitian matrices, each in units of what it may differ by.</summary>
    private Matrix<Complex>[] InTolerances(Surroundings site, Surroundings scale, double d)
    {
        static Matrix<Complex> Over(Matrix<Complex> one, double unit) => unit > 0 ? 1 / unit * one : 1 / OfExact * one;
        CellMatrix baths =
            new([.. site.Baths.Zip(scale.Baths, (own, like) => Over(own, OfBaths * like.LargestEntry()))]);
        return
        [
            .. site.Exact.Zip(scale.Exact, (own, like) =>
                Over(own, OfExact * (like.LargestEntry() > 0 ? like : own).LargestEntry())),
            Over(site.Levels, OfLevels * d),
            .. baths.RealPart().Blocks,
            .. baths.ImaginaryPart().Blocks,
        ];
    }

    /// <summary>
    /// Sends each orbital to the one with the most similar diagonal, with the sign that suits those before it. An
    /// interaction of densities allows no other rotation.
    /// </summary>
    private static Rotation Sorting(Matrix<Complex>[] from, Matrix<Complex>[] to)
    {
        static Complex BothSpins(Matrix<Complex> one, int a, int b) => one[2 * a, 2 * b] + one[2 * a + 1, 2 * b + 1];
        List<(int Orbital, int Sign)> targets = [];
        int orbitals = from[0].Rows / 2;
        foreach (int a in Indices.Range(orbitals))
        {
            double Misfit((int Orbital, int Sign) own) => targets.Append(own).Index()
                .Sum(other => from.Zip(to).Sum(pair =>
                (BothSpins(pair.First, a, other.Index)
                    - own.Sign * other.Item.Sign * BothSpins(pair.Second, own.Orbital, other.Item.Orbital)).Magnitude));
            IEnumerable<int> free = Indices.Range(orbitals).Except(targets.Select(target => target.Orbital));
            targets.Add(free.SelectMany(b => new[] { (b, 1), (b, -1) }).MinBy(Misfit));
        }
        return Rotation.Signed(
            2 * orbitals, mode => 2 * targets[mode / 2].Orbital + mode % 2, mode => targets[mode / 2].Sign);
    }
}
