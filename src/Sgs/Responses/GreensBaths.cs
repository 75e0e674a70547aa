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

    /// <summary>Without a broadening, a discrete bath's levels get this many times their mean spacing as a width.</summary>
    private const double SpacingsPerWidth = 2;

    public static BathOfGreens[] Of<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        Func<double, double> effect = ImpurityScale.CompressionEffect(space);
        double lowest = space.Recipe.Budget.LowestFrequency;
        bool isWhole = effect(lowest) < Lossless;
        return [.. space.Blocks.Select((block, b) =>
            new BathOfGreens(z => FreeInverse(space, b, z), block.LostHybridisation, effect, lowest, isWhole))];
    }

    private static Matrix<Complex> FreeInverse<T>(ActiveSpace<T> space, int b, Complex z) where T : unmanaged, INumberBase<T>
    {
        ActiveBlock<T> block = space.Blocks[b];
        Matrix<Complex> rotation = block.Bath.Rotation.ToComplex();
        Matrix<Complex> levels = rotation * block.Bath.Impurity.ToComplex() * rotation.Adjoint();
        return (-1.0 * (levels + Hybridisation(space, b, z))).AddDiagonal(z);
    }

    private static Matrix<Complex> Hybridisation<T>(ActiveSpace<T> space, int b, Complex z) where T : unmanaged, INumberBase<T>
    {
        Ladder[] rows = Array.ConvertAll(space.Partition.ImpurityRows[b], row => space.Partition.OperatorOf(b, row));
        if (space.Model.Continuum?.Hybridisation(rows, z) is { } continuous) return continuous;
        Bath<T> bath = space.Blocks[b].Bath.Star.Bath;
        double width = SpacingsPerWidth * 2 * bath.Scale * rows.Length / Math.Max(bath.Size, 1);
        return space.UncompressedHybridisation(b, z.Imaginary > 0 ? z : z + new Complex(0, width));
    }
}
