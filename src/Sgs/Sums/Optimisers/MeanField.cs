using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Sums;

/// <summary>Uniform potentials on the impurity, in units of the scale. A block of both spins takes the first.</summary>
internal readonly record struct Potentials(double Up, double Down);

/// <summary>Hartree-Fock, or Hartree-Fock-Bogoliubov: the source of first states, and of the sectors to try.</summary>
internal sealed class MeanField<T>(ActiveHamiltonian<T> hamiltonian) where T : unmanaged, INumberBase<T>
{
    private const int MaxIterations = 40;

    /// <summary>The random potential at the start, and the change at the end, as shares of the scale.</summary>
    private const double Disorder = 0.3, Settled = 1e-3;

    /// <summary>The weights of the old and the new Fock matrix in the next.</summary>
    private const double OldShare = 0.4, NewShare = 0.6;

    /// <summary>A perturbation of this share of the scale keeps zero modes from mixing with their conjugates.</summary>
    private const double ZeroModeSplitting = 1e-7;

    private readonly ActiveSpace<T> space = hamiltonian.Space;

    /// <summary>
    /// The Fock matrices. The mean potential on a spin's site is a constant of the motion and is set to the Fermi
    /// level, so that the mean field puts one electron there.
    /// </summary>
    public Matrix<T>[] Fock(Matrix<T>[] densities)
    {
        Matrix<T>[] fock = hamiltonian.Linearise(densities).Fock;
        int[] charges = [1, space.Partition.Form == StateForm.DownHoles ? -1 : 1];
        foreach (int site in space.Model.Spins)
        {
            BlockRow[] modes = Array.ConvertAll(space.ActiveModesOf(site), space.Locate);
            double excess = 0;
            foreach (((int b, int row, _), int charge) in modes.Zip(charges))
                excess += charge * (fock[b][row, row].Re() - space.Blocks[b].FermiLevel) / 2;
            foreach (((int b, int row, _), int charge) in modes.Zip(charges))
            {
                fock[b][row, row] -= Scalar.From<T>(charge * excess);
                if (space.Paired) fock[b][row + 1, row + 1] += Scalar.From<T>(excess);
            }
        }
        return fock;
    }

    /// <summary>
    /// Iterates from a random potential plus a uniform one, to the last Fock matrices and their state.
    /// </summary>
    public (Matrix<T>[] Fock, Gaussian<T> State) Converge(Potentials potentials, Rng rng)
    {
        Matrix<T>[] fock = Fock(Array.ConvertAll(space.Blocks, HalfFilledImpurity));
        for (int b = 0; b < fock.Length; b++)
        {
            double uniform = space.Partition.SpinOf(b) == Spin.Down ? potentials.Down : potentials.Up;
            Perturb(fock[b], space.Blocks[b].ImpurityRows, Disorder * space.Scale, uniform * space.Scale, rng);
        }
        if (space.Interaction.Length == 0) fock = Fock(Array.ConvertAll(fock, block => 0.0 * block));
        return Converge(fock);
    }

    public (Matrix<T>[] Fock, Gaussian<T> State) Converge(Matrix<T>[] fock)
    {
        Matrix<T>[] occupied = [];
        for (int iteration = 0; iteration < MaxIterations; iteration++)
        {
            occupied = Aufbau(fock, null);
            Matrix<T>[] next = Fock(Array.ConvertAll(occupied, block => block * block.Adjoint()));
            double change = 0;
            for (int b = 0; b < fock.Length; b++)
            {
                change += (next[b] - fock[b]).Norm();
                fock[b] = OldShare * fock[b] + NewShare * next[b];
            }
            if (change < Settled * space.Scale) break;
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
        for (int row = 0; row < all.Rows; row++) all[row, all.Columns - 1] = last[Nambu.Conjugate(row)].Conj();
        return Gaussian<T>.Filling([all], space);
    }

    /// <summary>
    /// The ground state, at the same numbers, of a state's mean field plus a strong random potential.
    /// </summary>
    public Gaussian<T> Perturbed(Gaussian<T> state, Rng rng)
    {
        Matrix<T>[] fock = Fock(state.Densities);
        for (int b = 0; b < fock.Length; b++)
            Perturb(fock[b], space.Blocks[b].ImpurityRows, space.Scale * rng.Uniform(), 0, rng);
        return Fill(fock, state.Numbers);
    }

    /// <summary>The seas beside the impurity of a well.</summary>
    public Matrix<T>[] DensitiesOf(Well well)
    {
        Matrix<T>[] densities = Array.ConvertAll(space.Blocks, HalfFilledImpurity);
        foreach ((Mode mode, double density) in space.Species.Zip(well.Densities))
        {
            (int block, int row, _) = space.Locate(mode);
            densities[block][row, row] = Scalar.From<T>(density);
            if (space.Paired) densities[block][row + 1, row + 1] = Scalar.From<T>(1 - density);
        }
        return densities;
    }

    /// <summary>A state's densities, with particles and holes exchanged on the impurity.</summary>
    public Matrix<T>[] Opposite(Gaussian<T> state)
    {
        Matrix<T>[] densities = state.Densities;
        foreach ((Matrix<T> density, int rows) in densities.Zip(space.Blocks.Select(block => block.ImpurityRows)))
            density.Put(0, 0, Matrix<T>.Identity(rows) - density.Block(0, rows, 0, rows));
        return densities;
    }

    /// <summary>The mean field that these densities lead to, at fixed numbers.</summary>
    public Gaussian<T> Relaxed(Matrix<T>[] densities, int[] numbers)
    {
        Matrix<T>[] fock = Fock(densities);
        for (int iteration = 0; iteration < MaxIterations / 2; iteration++)
        {
            Matrix<T>[] next = Fock(Fill(fock, numbers).Densities);
            if (fock.Zip(next, (old, now) => (now - old).Norm()).Sum() < Settled * space.Width) break;
            fock = [.. fock.Zip(next, (old, now) => OldShare * old + NewShare * now)];
        }
        return Fill(fock, numbers);
    }

    private static Matrix<T> HalfFilledImpurity(ActiveBlock<T> block)
    {
        double Occupation(int row) => row < block.ImpurityRows ? 0.5 : block.InSea[row] ? 1 : 0;
        return Matrix<T>.Of(block.Rows, block.Rows, (i, j) => Scalar.From<T>(i == j ? Occupation(i) : 0));
    }

    /// <summary>Adds a random Hermitian matrix and a uniform potential on the first rows.</summary>
    private void Perturb(Matrix<T> fock, int rows, double size, double potential, Rng rng)
    {
        Matrix<T> noise = size / 2 * rng.Gaussian<T>(rows, rows);
        noise += noise.Adjoint();
        for (int i = 0; i < rows; i++)
        {
            double uniform = space.Paired && Nambu.IsCreator(i) ? -potential : potential;
            for (int j = 0; j < rows; j++)
            {
                T entry = space.Paired ? noise[i, j] - noise[Nambu.Conjugate(j), Nambu.Conjugate(i)] : noise[i, j];
                fock[i, j] += entry + Scalar.From<T>(i == j ? uniform : 0);
            }
        }
    }

    /// <summary>The lowest orbitals: as many as given, or their share of the sector, or those below zero.</summary>
    private Matrix<T>[] Aufbau(Matrix<T>[] fock, int[]? numbers)
    {
        if (space.Paired)
        {
            fock = [fock[0].Copy()];
            Perturb(fock[0], fock[0].Rows, ZeroModeSplitting * space.Scale, 0, new Rng(1));
        }
        (double[] Values, Matrix<T> Vectors)[] spectra = Array.ConvertAll(fock, HermitianEigen.Decompose);
        double[][] levels = Array.ConvertAll(spectra, spectrum => spectrum.Values);
        numbers ??= space.Paired ? [space.Blocks[0].Modes] : new Reservoir<T>(space).Share(levels);
        return Array.ConvertAll(Indices.Range(fock.Length), b => spectra[b].Vectors.ColumnRange(0, numbers[b]));
    }
}
