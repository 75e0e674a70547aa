using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Spectra;

namespace Sgs.Responses;

/// <summary>Describes the bath of each block to its Green's function.</summary>
internal static class GreensBaths
{
    /// <summary>A compression that changes nothing by more than this share has kept every level that couples.</summary>
    private const double Lossless = 1e-10;

    /// <summary>
    /// Without a broadening, a discrete bath's levels get this many times their mean spacing as a width.
    /// </summary>
    private const double SpacingsPerWidth = 2;

    public static BathOfGreens[] Of<T>(ActiveSpace<T> space, Well[] wells) where T : unmanaged, INumberBase<T>
    {
        Func<double, ErrorEstimate> effect = Effect(space);
        double lowest = space.Recipe.Budget.LowestFrequency;
        Continuum? band = space.Model.Continuum, other = band?.OtherFit;
        bool isWhole = band is null && !space.IsClosedShell && effect(lowest).Total < Lossless;
        double splitting = space.IsClosedShell ? ImpurityScale.Splitting(space, wells) : double.PositiveInfinity;
        Gap gap = band?.GapAtZero ?? default;
        double[] ends = [0, .. band?.Channels.SelectMany(channel => channel.Band.Frequencies) ?? []];
        return [.. space.Blocks.Select((block, b) =>
            new BathOfGreens(z => FreeInverse(space, band, b, z), block.LostHybridisation, effect, lowest, isWhole)
            {
                OtherFreeInverse = other is null ? null : z => FreeInverse(space, other, b, z),
                Splitting = splitting,
                Gap = space.Model.ConservesNumber ? gap : gap.Symmetric,
                Band = (ends.Min(), ends.Max()),
                IsLumped = space.IsClosedShell,
            })];
    }

    /// <summary>By what share the compression and the data of the bath may change what lives at an energy.</summary>
    public static Func<double, ErrorEstimate> Effect<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        Lazy<Func<double, double>> ofCompression = new(() => ImpurityScale.CompressionEffect(space));
        return energy => new(0, ofCompression.Value(energy), space.Model.Continuum?.UncertaintyAt(energy) ?? 0);
    }

    private static Matrix<Complex> FreeInverse<T>(ActiveSpace<T> space, Continuum? band, int b, Complex z)
        where T : unmanaged, INumberBase<T> =>
        (-1.0 * (space.Blocks[b].ImpurityLevels() + Hybridisation(space, band, b, z))).AddDiagonal(z);

    private static Matrix<Complex> Hybridisation<T>(ActiveSpace<T> space, Continuum? band, int b, Complex z)
        where T : unmanaged, INumberBase<T>
    {
        Ladder[] rows = Array.ConvertAll(space.Partition.ImpurityRows[b], row => space.Partition.OperatorOf(b, row));
        if (band?.Hybridisation(rows, z) is { } continuous) return continuous;
        Bath<T> bath = space.Blocks[b].Bath.Star.Bath;
        double width = SpacingsPerWidth * 2 * bath.Scale * rows.Length / Math.Max(bath.Size, 1);
        return space.UncompressedHybridisation(b, z.Imaginary > 0 ? z : z + new Complex(0, width));
    }
}
