using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Sums;

/// <summary>
/// A Gaussian state of the active problem: for each block a <see cref="Chart"/> and the matrix Z in it. It is not
/// normalised.
/// </summary>
internal sealed class Gaussian<T>(Chart[] charts, Matrix<T>[] coordinates, bool paired)
    where T : unmanaged, INumberBase<T>
{
    private Matrix<T>[]? orbitals, orthonormal;
    private double normSquared;

    public Chart[] Charts { get; } = charts;
    public Matrix<T>[] Coordinates { get; } = coordinates;
    public bool Paired { get; } = paired;

    /// <summary>Φ of each block.</summary>
    public Matrix<T>[] Orbitals =>
        orbitals ??= Array.ConvertAll(Indices.Range(Charts.Length), b => Charts[b].Orbitals(Coordinates[b]));

    public Matrix<T>[] Orthonormal => orthonormal ??= Array.ConvertAll(Orbitals, block => block.Orthonormalise());

    /// <summary>ρ_ij = ⟨Ψ†_j Ψ_i⟩ of each block.</summary>
    public Matrix<T>[] Densities => Array.ConvertAll(Orthonormal, block => block * block.Adjoint());

    /// <summary>The particles in each block; for a Bogoliubov state its parity, 0 or 1.</summary>
    public int[] Numbers => Paired
        ? [Charts[0].Pivots.Count(row => !Nambu.IsCreator(row)) % 2]
        : Array.ConvertAll(Charts, chart => chart.Pivots.Length);

    /// <summary>⟨φ|φ⟩.</summary>
    public double NormSquared
    {
        get
        {
            if (normSquared > 0) return normSquared;
            double product = 1, power = Paired ? 0.5 : 1;
            foreach (Matrix<T> block in Orbitals)
                product *= Math.Pow(block.AdjointTimes(block).Determinant().Re(), power);
            return normSquared = product;
        }
    }

    /// <summary>The state that fills the span of these columns, in its best chart.</summary>
    public static Gaussian<T> Filling(Matrix<T>[] columns, ActiveSpace<T> space)
    {
        Chart[] charts = new Chart[columns.Length];
        Matrix<T>[] coordinates = new Matrix<T>[columns.Length];
        for (int b = 0; b < columns.Length; b++)
        {
            Matrix<T> basis = columns[b].Orthonormalise();
            charts[b] = Chart.For(basis * basis.Adjoint(), basis.Columns, space.Blocks[b]);
            Matrix<T> z = basis.PickRows(charts[b].Others) * basis.PickRows(charts[b].Pivots).Inverse();
            coordinates[b] = space.Paired ? 0.5 * (z - z.Transpose()) : z;
        }
        return new Gaussian<T>(charts, coordinates, space.Paired);
    }

    /// <summary>The pure state closest to density matrices that are nearly projectors.</summary>
    public static Gaussian<T> Nearest(Matrix<T>[] densities, ActiveSpace<T> space)
    {
        static Matrix<T> MostOccupied(Matrix<T> density)
        {
            int particles = (int)Math.Round(density.Trace().Re());
            return HermitianEigen.Decompose(-1.0 * density).Vectors.ColumnRange(0, particles);
        }
        return Filling(Array.ConvertAll(densities, MostOccupied), space);
    }

    /// <summary>The same charts with other coordinates.</summary>
    public Gaussian<T> With(Func<int, Matrix<T>> coordinates) =>
        new(Charts, Array.ConvertAll(Indices.Range(Charts.Length), b => coordinates(b)), Paired);

    /// <summary>The state moved by independent random amounts of this size.</summary>
    public Gaussian<T> Shaken(double size, Rng rng) => With(b =>
    {
        Matrix<T> kick = size * rng.Gaussian<T>(Coordinates[b].Rows, Coordinates[b].Columns);
        return Coordinates[b] + (Paired ? Math.Sqrt(0.5) * (kick - kick.Transpose()) : kick);
    });

    /// <summary>⟨this|ket⟩.</summary>
    public T Overlap(Gaussian<T> ket)
    {
        if (Paired)
            return BogoliubovOverlap.Of<T>(
                Charts[0].Pivots, Coordinates[0].Data, ket.Charts[0].Pivots, ket.Coordinates[0].Data);
        T overlap = T.One;
        for (int b = 0; b < Charts.Length; b++) overlap *= Orbitals[b].AdjointTimes(ket.Orbitals[b]).Determinant();
        return overlap;
    }
}
