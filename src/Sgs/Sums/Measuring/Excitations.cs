using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Spectra;

namespace Sgs.Sums;

/// <summary>
/// The poles of one block's Green's function. H is diagonalised in the span of one particle added to, or taken from, each Gaussian state.
/// The states are those of ψ, and copies in which the sign of one interacting mode is reversed: that brings in n |φ⟩, and with it the
/// satellites that the interaction creates.
/// </summary>
internal sealed class Excitations<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>Copies are added until the span has about this many vectors; the cost is its cube.</summary>
    private const int SpanSize = 2000;

    /// <summary>A span below this size costs next to nothing, and is filled up with at most so many relaxed copies.</summary>
    private const int SmallSpan = 400, MostRelaxed = 60;

    /// <summary>A vector whose squared distance from the others' span is below this would amplify rounding errors into false poles.</summary>
    private const double Dependent = 1e-10;

    private readonly ActiveHamiltonian<T> hamiltonian;
    private readonly ActiveBlock<T> block;
    private readonly List<Gaussian<T>> states;
    private readonly T[] amplitudes;
    private readonly Side[] sides;
    private readonly double energy;
    private readonly int index;

    /// <param name="hamiltonian">The active problem.</param>
    /// <param name="terms">ψ as a plain sum.</param>
    /// <param name="images">How many consecutive terms are images of one state.</param>
    /// <param name="energy">The energy of ψ in the active problem.</param>
    /// <param name="index">The block.</param>
    public Excitations(ActiveHamiltonian<T> hamiltonian, (Gaussian<T> State, T Amplitude)[] terms, int images, double energy, int index)
    {
        ActiveSpace<T> space = hamiltonian.Space;
        (this.hamiltonian, this.energy, this.index, block) = (hamiltonian, energy, index, space.Blocks[index]);
        (states, amplitudes) = ([.. terms.Select(term => term.State)], Array.ConvertAll(terms, term => term.Amplitude));
        int[] modes = [.. space.Interaction.SelectMany(term => term.Product.ToArray()).Select(Ladder.Mode).Distinct()
            .Where(mode => block.ImpurityRows > 1 || mode != block.Offset)];
        int width = Math.Max(states[0].Charts[index].Pivots.Length, states[0].Charts[index].Others.Length);
        foreach (int first in Indices.Range(terms.Length / images).Select(a => a * images).OrderByDescending(a => amplitudes[a].AbsSquared() * states[a].NormSquared))
        {
            if (states.Count > terms.Length && (states.Count + images * modes.Length) * width > SpanSize) break;
            foreach (int mode in modes)
            {
                Symmetry reverse = Symmetry.Diagonal(Array.ConvertAll(Indices.Range(space.Modes), other => other == mode));
                foreach (Gaussian<T> state in states.GetRange(first, images)) states.Add(Placement.Image(reverse.Apply(Placement.Of(state.Charts), space).Blocks, state));
            }
        }

        // A state of low rank leaves the span too small for the excitations, which may be more correlated than it is.
        (int copies, Rng rng) = (states.Count - terms.Length, new(1));
        for (int k = 0; copies > 0 && k < Math.Min(MostRelaxed, 8 * copies) && states.Count * width < SmallSpan; k++)
            states.Add(Relaxed(states[terms.Length + k % copies], Math.Pow(3, k / copies % 4) / space.Bandwidth, rng));
        Memory.Require((Scalar.IsReal<T>() ? 120.0 : 300.0) * Math.Pow((double)states.Count * width, 2), "the Green's function at this rank");
        sides = space.Paired ? [new Side(this, true)] : [new Side(this, true), new Side(this, false)];
    }

    /// <summary>The poles, and those that the states of ψ give alone, whose difference shows the error. Both are in the model's impurity modes.</summary>
    public (PoleSet Fine, PoleSet Coarse) Solve(WorkerPool pool)
    {
        Conditioning conditioning = new(hamiltonian.Interaction.Weight / 2 + 1, 1e3);
        pool.For(states.Count, (fromLast, _) =>
        {
            for (int s = states.Count - 1 - fromLast, t = 0; t < Math.Max(s + 1, amplitudes.Length); t++)
                foreach (Transition<T> transition in Transition<T>.Between(states[s], states[t], Scalar.From<T>(1 / Math.Sqrt(states[s].NormSquared)), conditioning))
                {
                    (T interaction, Matrix<T>[] impurity) = hamiltonian.Interaction.Linearise(transition.Densities);
                    (T own, Matrix<T>[] fock) = hamiltonian.AddOneBody(transition.Densities, interaction, impurity);
                    foreach (Side side in sides) side.Add(s, t, transition, own - Scalar.From<T>(energy), fock[index], impurity[index]);
                }
        });
        PoleSet[] sets = pool.Map(2 * sides.Length, item => sides[item % sides.Length].Poles(item < sides.Length ? states.Count : amplitudes.Length));
        return (Complete(sets[..sides.Length]), Complete(sets[sides.Length..]));
    }

    /// <summary>A state after its bath has evolved for an imaginary time, shaken a little so that no two are alike.</summary>
    private Gaussian<T> Relaxed(Gaussian<T> state, double time, Rng rng) => Gaussian<T>.Filling([.. state.Shaken(0.03, rng).Orbitals.Zip(hamiltonian.Space.Blocks, (orbitals, own) =>
        orbitals.ScaleRows(Array.ConvertAll(Indices.Range(own.Rows), row =>
            row < own.ImpurityRows ? 1 : Math.Exp(Math.Clamp(-time * (own.Hamiltonian[row, row].Re() - own.Bath.Star.Window.Level), -3, 3)))))], hamiltonian.Space);

    /// <summary>With pairing, taking a particle is adding its conjugate.</summary>
    private PoleSet Complete(PoleSet[] sets)
    {
        int m = block.ImpurityRows;
        Matrix<Complex> added = sets[0].Amplitudes, rotation = new(2 * m, 2 * m);
        PoleSet both = PoleSet.Mix(!block.Paired ? sets : [sets[0], new(Array.ConvertAll(sets[0].Energies, pole => -pole),
            Matrix<Complex>.Of(added.Rows, 2 * m, (n, a) => added[n, Ladder.Adjoint(a)].Conj() * (a < m ? 1 : -1)))], 1);
        rotation.Put(0, 0, block.Bath.Rotation.Transpose().ToComplex());
        rotation.Put(m, m, block.Bath.Rotation.Transpose().ToComplex());
        return both with { Amplitudes = both.Amplitudes * rotation };
    }

    /// <summary>The span of added particles, or of taken ones. The latter is kept conjugated, which gives both the same form.</summary>
    private sealed class Side
    {
        private readonly Excitations<T> owner;
        private readonly bool adds;
        private readonly Matrix<T>[] orbitals;
        private readonly Matrix<T> gram, excess, sources;
        private readonly int width;

        public Side(Excitations<T> owner, bool adds)
        {
            (this.owner, this.adds) = (owner, adds);
            int b = owner.index;
            orbitals = [.. owner.states.Select(state => adds ? state.Charts[b].EmptyOrbitals(state.Coordinates[b]).Orthonormalise() : state.Orthonormal[b])];
            width = orbitals[0].Columns;
            int size = width * orbitals.Length;
            (gram, excess, sources) = (new(size, size), new(size, size), new(size, 2 * owner.block.ImpurityRows));
        }

        /// <summary>With p = 1 − ρ for an added particle and ρ† for a taken one, ⟨Ψ (H − E) Ψ†⟩ is (E_st − E) p ± p F p.</summary>
        public void Add(int s, int t, Transition<T> transition, T above, Matrix<T> fock, Matrix<T> impurityFock)
        {
            T Oriented(T value) => adds ? value : value.Conj();
            Matrix<T> density = transition.Densities[owner.index];
            Matrix<T> line = adds ? (-1.0 * density).AddDiagonal(T.One) : density.Adjoint(), left = orbitals[s].AdjointTimes(line);
            int m = impurityFock.Rows;
            if (t < owner.amplitudes.Length)
            {
                Matrix<T> direct = left.ColumnRange(0, m);
                AddBlock(sources, s * width, 0, Oriented(transition.Weight * owner.amplitudes[t]),
                    Matrix<T>.Beside(width, direct, direct * (adds ? impurityFock : impurityFock.Adjoint())));
            }
            if (t > s) return;
            T weight = Oriented(transition.Weight).Times(1 / Math.Sqrt(owner.states[t].NormSquared));
            Matrix<T> right = line * orbitals[t], overlap = left * orbitals[t];
            AddBlock(gram, s * width, t * width, weight, overlap);
            AddBlock(excess, s * width, t * width, weight * Oriented(above), overlap);
            AddBlock(excess, s * width, t * width, adds ? weight : -weight, left * (adds ? fock * right : fock.AdjointTimes(right)));
        }

        /// <summary>The poles in the span that the first states give.</summary>
        public PoleSet Poles(int count)
        {
            Matrix<T> Hermitian(Matrix<T> lower, int[] picked) => Matrix<T>.Of(picked.Length, picked.Length, (i, j) =>
                picked[i] >= picked[j] ? lower[picked[i], picked[j]] : lower[picked[j], picked[i]].Conj());
            (int[] independent, Matrix<T> root) = Hermitian(gram, Indices.Range(count * width)).IndependentVectors(Dependent);
            Matrix<T> reduced = root.SolveLower(root.SolveLower(Hermitian(excess, independent)).Adjoint());
            (double[] energies, Matrix<T> overlaps) = HermitianEigen.Project(reduced, root.SolveLower(sources.PickRows(independent)));
            return new PoleSet(Array.ConvertAll(energies, pole => adds ? pole : -pole), overlaps.Conjugate().ToComplex());
        }

        private static void AddBlock(Matrix<T> into, int row, int column, T weight, Matrix<T> part)
        {
            for (int i = 0; i < part.Rows; i++) Vectors.AddScaled<T>(weight, part.Row(i), into.Row(row + i)[column..]);
        }
    }
}
