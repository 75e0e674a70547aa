using Sgs.LinearAlgebra;
using Sgs.Spectra;

namespace Sgs.Sums;

/// <summary>
/// H − E in the span of a particle added to each of some states, or taken from it. The latter is kept conjugated, which
/// gives both the same form.
/// </summary>
internal sealed class ExcitationSpan<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>A vector whose squared distance from the others is smaller would turn rounding into poles.</summary>
    private const double Dependent = 1e-10;

    private readonly List<Gaussian<T>> states;
    private readonly T[] amplitudes;
    private readonly Matrix<T>[] orbitals;
    private readonly Matrix<T> gram, excess, sources;
    private readonly int block, width;
    private readonly bool adds;

    /// <param name="states">Those of ψ, and then further ones.</param>
    /// <param name="amplitudes">Of the states of ψ.</param>
    /// <param name="block">The block of the particle.</param>
    /// <param name="impurityRows">That block's.</param>
    /// <param name="adds">Whether the particle is added.</param>
    public ExcitationSpan(List<Gaussian<T>> states, T[] amplitudes, int block, int impurityRows, bool adds)
    {
        this.states = states;
        this.amplitudes = amplitudes;
        this.block = block;
        this.adds = adds;
        Matrix<T> Empty(Gaussian<T> state) => state.Charts[block].EmptyOrbitals(state.Coordinates[block]);
        orbitals = [.. states.Select(state => adds ? Empty(state).Orthonormalise() : state.Orthonormal[block])];
        width = orbitals[0].Columns;
        int size = width * orbitals.Length;
        gram = new(size, size);
        excess = new(size, size);
        sources = new(size, 2 * impurityRows);
    }

    /// <summary>
    /// With p = 1 − ρ for an added particle and ρ† for a taken one, ⟨Ψ (H − E) Ψ†⟩ is (E_st − E) p ± p F p.
    /// </summary>
    public void Add(int s, int t, Transition<T> transition, T above, Matrix<T> fock, Matrix<T> impurityFock)
    {
        T Oriented(T value) => adds ? value : value.Conj();
        Matrix<T> density = transition.Densities[block];
        Matrix<T> line = adds ? (-1.0 * density).AddDiagonal(T.One) : density.Adjoint();
        Matrix<T> left = orbitals[s].AdjointTimes(line);
        if (t < amplitudes.Length)
        {
            Matrix<T> direct = left.ColumnRange(0, impurityFock.Rows);
            Matrix<T> commutator = direct * (adds ? impurityFock : impurityFock.Adjoint());
            T amplitude = Oriented(transition.Weight * amplitudes[t]);
            AddBlock(sources, s * width, 0, amplitude, Matrix<T>.Beside(width, direct, commutator));
        }
        if (t > s) return;
        T weight = Oriented(transition.Weight).Times(1 / Math.Sqrt(states[t].NormSquared));
        Matrix<T> right = line * orbitals[t], overlap = left * orbitals[t];
        Matrix<T> moved = left * (adds ? fock * right : fock.AdjointTimes(right));
        AddBlock(gram, s * width, t * width, weight, overlap);
        AddBlock(excess, s * width, t * width, weight * Oriented(above), overlap);
        AddBlock(excess, s * width, t * width, adds ? weight : -weight, moved);
    }

    /// <summary>The poles in the span that the first states give.</summary>
    public PoleSet Poles(int count)
    {
        Matrix<T> overlaps = Hermitian(gram, Indices.Range(count * width));
        (int[] independent, Matrix<T> root) = overlaps.IndependentVectors(Dependent);
        Matrix<T> reduced = root.SolveLower(root.SolveLower(Hermitian(excess, independent)).Adjoint());
        Matrix<T> reducedSources = root.SolveLower(sources.PickRows(independent));
        (double[] energies, Matrix<T> residues) = HermitianEigen.Project(reduced, reducedSources);
        double[] poles = Array.ConvertAll(energies, energy => adds ? energy : -energy);
        return new PoleSet(poles, residues.Conjugate().ToComplex());
    }

    /// <summary>Some rows and columns of a Hermitian matrix, of which the lower triangle is given.</summary>
    private static Matrix<T> Hermitian(Matrix<T> lower, int[] picked)
    {
        T Entry(int row, int column) => row >= column ? lower[row, column] : lower[column, row].Conj();
        return Matrix<T>.Of(picked.Length, picked.Length, (i, j) => Entry(picked[i], picked[j]));
    }

    private static void AddBlock(Matrix<T> into, int row, int column, T weight, Matrix<T> part)
    {
        for (int i = 0; i < part.Rows; i++) Vectors.AddScaled<T>(weight, part.Row(i), into.Row(row + i)[column..]);
    }
}
