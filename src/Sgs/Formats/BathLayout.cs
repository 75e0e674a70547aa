using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Formats;

/// <summary>Where a table gives a hybridisation.</summary>
internal enum BathAxis { Real, Matsubara, Time }

/// <summary>What the numbers of a hybridisation of several modes stand for.</summary>
internal enum BathLayout
{
    /// <summary>The frequency, then each orbital, for both spins.</summary>
    Orbitals,

    /// <summary>The frequency, then up and down of each orbital in turn.</summary>
    Spins,

    /// <summary>
    /// The frequency, then the matrix between the orbitals, or between the modes 2 orbital + spin, row by row.
    /// </summary>
    Matrix,

    /// <summary>
    /// F_ab(iω) = Δ_ab(iω)* or F_ab(τ) = −Δ_ba(β − τ), with down before up in each orbital. A row has the diagonal, or
    /// one element.
    /// </summary>
    W2dynamics,

    /// <summary>
    /// A diagonal, or a row for each element, has up and down of each orbital in turn. Matrices after a frequency have
    /// every orbital of spin up, and then of spin down.
    /// </summary>
    Dcore,

    /// <summary>A block of rows for each flavour: every orbital of spin up, and then of spin down.</summary>
    Iqist,
}

/// <summary>What a job says of its table.</summary>
/// <param name="Axis">The axis.</param>
/// <param name="Orbitals">How many there are.</param>
/// <param name="Layout">Null if the number of columns is to tell.</param>
/// <param name="Beta">The inverse temperature, for a table in time or without frequencies.</param>
internal sealed record BathForm(BathAxis Axis, int Orbitals, BathLayout? Layout = null, double? Beta = null)
{
    public int Modes => 2 * Orbitals;

    /// <summary>Whether it is one of our own diagonal layouts, in which a header may say what a column is.</summary>
    public bool NamesColumns => Layout is null or BathLayout.Orbitals or BathLayout.Spins;

    public int BySpin(int mode) => new Mode(mode).BySpin(Orbitals);
}

/// <summary>A hybridisation as a matrix over the modes 2 orbital + spin, at ascending frequencies or times.</summary>
internal sealed record BathSamples(double[] Points, Matrix<Complex>[] Values)
{
    public BathSamples Pick(int[] rows) =>
        new(Array.ConvertAll(rows, row => Points[row]), Array.ConvertAll(rows, row => Values[row]));
}
