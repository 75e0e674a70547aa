using Sgs.Baths;
using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Sums;

/// <summary>Hartree-Fock, or Hartree-Fock-Bogoliubov: the source of the first state of each sector, and of the sectors to try.</summary>
internal sealed class MeanField<T>(ActiveHamiltonian<T> hamiltonian) where T : unmanaged, INumberBase<T>
{
    private const int MaxIterations = 40;

    private readonly ActiveSpace<T> space = hamiltonian.Space;

    /// <summary>
    /// The Fock matrices. The mean potential on a spin's site is a constant of the motion and is set to the Fermi level, so that the
    /// mean field puts one electron there.
    /// </summary>
    public Matrix<T>[] Fock(Matrix<T>[] densities)
    {
        Matrix<T>[] fock = hamiltonian.Linearise(densities).Fock;
        foreach (int site in space.Model.Spins)
        {
            (int Block, int Row)[] modes = [space.Locate(2 * space.ActiveMode(2 * site)), space.Locate(2 * space.ActiveMode(2 * site + 1))];
            int[] charges = [1, space.Partition.Form == StateForm.DownHoles ? -1 : 1];
            double excess = 0;
            foreach (((int b, int row), int charge) in modes.Zip(charges))
                excess += charge * (fock[b][row, row].Re() - space.Blocks[b].Bath.Star.Window.Level) / 2;
            foreach (((int b, int row), int charge) in modes.Zip(charges))
            {
                fock[b][row, row] -= Scalar.From<T>(charge * excess);
                if (space.Paired) fock[b][row + 1, row + 1] += Scalar.From<T>(excess);
            }
        }
        return fock;
    }

    /// <summary>Iterates from a random potential on the impurity plus a uniform one, and returns the last Fock matrices and their state.</summary>
    public (Matrix<T>[] Fock, Gaussian<T> State) Converge(double[] potentials, Rng rng)
    {
        Matrix<T>[] fock = Fock(Array.ConvertAll(space.Blocks, block => Matrix<T>.Of(block.Rows, block.Rows, (i, j) =>
            Scalar.From<T>(i != j ? 0 : i < block.ImpurityRows ? 0.5 : block.InSea[i] ? 1 : 0))));
        for (int b = 0; b < fock.Length; b++) Perturb(fock[b], space.Blocks[b].ImpurityRows, 0.3 * space.Scale, potentials[b] * space.Scale, rng);
        if (space.Interaction.Length == 0) fock = Fock(Array.ConvertAll(fock, block => 0.0 * block));
        Matrix<T>[] occupied = [];
        for (int iteration = 0; iteration < MaxIterations; iteration++)
        {
            occupied = Aufbau(fock, null);
            Matrix<T>[] next = Fock(Array.ConvertAll(occupied, block => block * block.Adjoint()));
            double change = 0;
            for (int b = 0; b < fock.Length; b++)
            {
                change += (next[b] - fock[b]).Norm();
                fock[b] = 0.4 * fock[b] + 0.6 * next[b];
            }
            if (change < 1e-3 * space.Scale) break;
        }
        return (fock, Gaussian<T>.Filling(occupied, space));
    }

    /// <summary>The lowest state of the Fock matrices with these numbers of particles, or this parity.</summary>
    public Gaussian<T> Fill(Matrix<T>[] fock, int[] numbers)
    {
        Matrix<T>[] occupied = Aufbau(fock, space.Paired ? null : numbers);
        Gaussian<T> state = Gaussian<T>.Filling(occupied, space);
        if (state.Numbers[0] == numbers[0]) return state;

        // The other parity has the lowest quasiparticle.
        Matrix<T> all = occupied[0];
        T[] last = all.ColumnRange(all.Columns - 1, 1).Data;
        for (int row = 0; row < all.Rows; row++) all[row, all.Columns - 1] = last[Ladder.Adjoint(row)].Conj();
        return Gaussian<T>.Filling([all], space);
    }

    /// <summary>A state of the same numbers that is the ground state of this one's mean field under a strong random potential.</summary>
    public Gaussian<T> Perturbed(Gaussian<T> state, Rng rng)
    {
        Matrix<T>[] fock = Fock(state.Densities);
        for (int b = 0; b < fock.Length; b++) Perturb(fock[b], space.Blocks[b].ImpurityRows, space.Scale * rng.Uniform(), 0, rng);
        return Fill(fock, state.Numbers);
    }

    /// <summary>Adds a random Hermitian matrix and a uniform potential on the first rows.</summary>
    private void Perturb(Matrix<T> fock, int rows, double size, double potential, Rng rng)
    {
        Matrix<T> noise = size / 2 * rng.Gaussian<T>(rows, rows);
        noise += noise.Adjoint();
        for (int i = 0; i < rows; i++)
            for (int j = 0; j < rows; j++)
            {
                T entry = space.Paired ? noise[i, j] - noise[Ladder.Adjoint(j), Ladder.Adjoint(i)] : noise[i, j];
                fock[i, j] += entry + Scalar.From<T>(i != j ? 0 : space.Paired && Ladder.Creates(i) ? -potential : potential);
            }
    }

    /// <summary>The lowest orbitals: as many as given, or as the sector asks of orbitals and spectators together, or those of negative energy.</summary>
    private Matrix<T>[] Aufbau(Matrix<T>[] fock, int[]? numbers)
    {
        if (space.Paired)
        {
            // Zero modes would mix particles with their own conjugates.
            fock = [fock[0].Copy()];
            Perturb(fock[0], fock[0].Rows, 1e-7 * space.Scale, 0, new Rng(1));
        }
        (double[] Values, Matrix<T> Vectors)[] spectra = Array.ConvertAll(fock, HermitianEigen.Decompose);
        numbers ??= space.Paired ? [space.Blocks[0].Modes] : Reservoir.Share(space, Array.ConvertAll(spectra, spectrum => spectrum.Values));
        return Array.ConvertAll(Indices.Range(fock.Length), b => spectra[b].Vectors.ColumnRange(0, numbers[b]));
    }
}
