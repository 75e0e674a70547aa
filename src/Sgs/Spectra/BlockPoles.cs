using Sgs.LinearAlgebra;

namespace Sgs.Spectra;

/// <summary>The poles of some rows that mix with no others, and the maps to each copy of those in a block.</summary>
internal sealed record PolePart(PoleSet Poles, Rotation[] Copies);

/// <summary>The poles of a block of the Green's function. Rows that were not solved for have none.</summary>
internal sealed class BlockPoles(int rows, PolePart[] parts)
{
    /// <summary>The errors of all elements ask for the same frequencies, so so many values are remembered.</summary>
    private const int Remembered = 2000;

    private readonly Dictionary<(Complex, bool), Matrix<Complex>> known = [];

    public PolePart[] Parts => parts;

    /// <inheritdoc cref="PoleSet.Hartree"/>
    public Matrix<Complex> Hartree => field ??= Sum(k => parts[k].Poles.Hartree);

    private Matrix<Complex> Fluctuations => field ??= Sum(k => parts[k].Poles.Fluctuations);

    /// <summary>The block whose parts have these matrices.</summary>
    public Matrix<Complex> Sum(Func<int, Matrix<Complex>> ofPart)
    {
        Matrix<Complex> sum = new(rows, rows);
        foreach ((int k, PolePart part) in parts.Index())
        {
            Matrix<Complex> own = ofPart(k);
            foreach (Rotation copy in part.Copies) sum.Add(1, copy.Image(own));
        }
        return sum;
    }

    public Matrix<Complex> Green(Complex z) => At(z, isSelfEnergy: false);

    public Matrix<Complex> SelfEnergy(Complex z) => At(z, isSelfEnergy: true);

    /// <inheritdoc cref="PoleSet.Density"/>
    public Matrix<Complex> Density(double temperature) => Sum(k => parts[k].Poles.Density(temperature));

    /// <summary>The root of the weight of a row's self-energy.</summary>
    public double Fluctuation(int row) => Math.Sqrt(Math.Max(Fluctuations[row, row].Real, 0));

    /// <inheritdoc cref="PoleSet.SelfEnergyPoles"/>
    public PoleSum SelfEnergyPoles() => PoleSum.Join(
        rows,
        from part in parts
        let own = part.Poles.SelfEnergyPoles()
        from copy in part.Copies
        select (own.Image(copy), Indices.Range(rows)));

    /// <summary>The poles of one element of G, with their weights.</summary>
    public IEnumerable<(double Pole, Complex Weight)> Element(int row, int column) => parts.SelectMany(part =>
    {
        Rotation Pair(Rotation copy) => copy with { Unitary = copy.Unitary.PickRows([row, column]) };
        Matrix<Complex>[] copies = [.. part.Copies.Select(copy => part.Poles.OfGreens.Image(Pair(copy)).Amplitudes)];
        Complex Weight(int n) => copies.Aggregate(Complex.Zero, (sum, own) => sum + own[n, 0] * own[n, 1].Conj());
        return part.Poles.Energies.Select((energy, n) => (energy, Weight(n)));
    });

    private Matrix<Complex> At(Complex z, bool isSelfEnergy)
    {
        lock (known)
            if (known.TryGetValue((z, isSelfEnergy), out Matrix<Complex>? found)) return found;
        Matrix<Complex> value = Sum(k => isSelfEnergy ? parts[k].Poles.SelfEnergy(z) : parts[k].Poles.Green(z));
        lock (known)
            if (known.Count < Remembered) known[(z, isSelfEnergy)] = value;
        return value;
    }
}
