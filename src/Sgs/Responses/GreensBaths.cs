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

    public static BathOfGreens[] Of<T>(ActiveSpace<T> space, Partition partition, Well[] wells)
        where T : unmanaged, INumberBase<T>
    {
        Func<double, ErrorEstimate> effect = Effect(space);
        double lowest = space.Recipe.Budget.LowestFrequency;
        Continuum? band = space.Model.Continuum, other = band?.OtherFit;
        bool isWhole = band is null && !space.IsClosedShell && effect(lowest).Total < Lossless;
        double splitting = space.IsClosedShell ? ImpurityScale.Splitting(space, wells) : double.PositiveInfinity;
        Gap gap = band?.GapAtZero ?? default;
        double[] ends = [0, .. band?.Channels.SelectMany(channel => channel.Band.Frequencies) ?? []];
        BathOfGreens OfBlock(int b)
        {
            Func<Func<int, Matrix<Complex>>, Matrix<Complex>> onRows = OnRows(space, partition, b);
            Matrix<Complex> levels = onRows(own => space.Blocks[own].ImpurityLevels());
            Ladder[] rows = Array.ConvertAll(partition.ImpurityRows[b], row => partition.OperatorOf(b, row));
            Matrix<Complex> FreeInverse(Continuum? bath, Complex z)
            {
                Matrix<Complex> delta = bath?.Hybridisation(rows, z) ?? onRows(own => Discrete(space, own, z));
                return (-1.0 * (levels + delta)).AddDiagonal(z);
            }
            Matrix<Complex> Lost(Complex z) => onRows(own => space.Blocks[own].LostHybridisation(z));
            return new(z => FreeInverse(band, z), Lost, effect, lowest, isWhole)
            {
                OtherFreeInverse = other is null ? null : z => FreeInverse(other, z),
                Splitting = splitting,
                Gap = space.Model.ConservesNumber ? gap : gap.Symmetric,
                Band = (ends.Min(), ends.Max()),
                IsLumped = space.IsClosedShell,
            };
        }
        return Array.ConvertAll(Indices.Range(partition.Blocks), OfBlock);
    }

    /// <summary>By what share the compression and the data of the bath may change what lives at an energy.</summary>
    public static Func<double, ErrorEstimate> Effect<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        Lazy<Func<double, double>> ofCompression = new(() => ImpurityScale.CompressionEffect(space));
        return energy => new(0, ofCompression.Value(energy), space.Model.Continuum?.UncertaintyAt(energy) ?? 0);
    }

    /// <summary>Turns a matrix of each of the space's blocks into that on the rows of a block of the results.</summary>
    private static Func<Func<int, Matrix<Complex>>, Matrix<Complex>> OnRows<T>(
        ActiveSpace<T> space, Partition partition, int b) where T : unmanaged, INumberBase<T>
    {
        if (partition == space.Partition) return of => of(b);
        Rotation MapOf(ActiveBlock<T> block) =>
            new(RowOrbit.Embedding(space, partition, b, [.. Indices.Range(block.ImpurityRows).Select(block.LadderOf)]));
        (int Index, Rotation Map)[] maps =
            [.. space.Blocks.Select(MapOf).Index().Where(one => one.Item.Unitary.Norm() > 0)];
        return of => maps.Select(one => one.Map.Image(of(one.Index))).Aggregate((first, second) => first + second);
    }

    private static Matrix<Complex> Discrete<T>(ActiveSpace<T> space, int b, Complex z)
        where T : unmanaged, INumberBase<T>
    {
        int rows = space.Blocks[b].ImpurityRows;
        Bath<T> bath = space.Blocks[b].Bath.Star.Bath;
        double width = SpacingsPerWidth * 2 * bath.Scale * rows / Math.Max(bath.Size, 1);
        return space.UncompressedHybridisation(b, z.Imaginary > 0 ? z : z + new Complex(0, width));
    }
}
