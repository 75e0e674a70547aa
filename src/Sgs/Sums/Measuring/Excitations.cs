using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Spectra;

namespace Sgs.Sums;

/// <summary>
/// The poles of one block's Green's function. H is diagonalised in the span of one particle added to, or taken from,
/// each Gaussian state. The states are those of ψ, and copies in which the sign of one interacting mode is reversed:
/// that brings in n |φ⟩, and with it the satellites that the interaction creates.
/// </summary>
internal sealed class Excitations<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>Copies are added until the span has about this many vectors; the cost is its cube.</summary>
    private const int SpanSize = 2000;

    /// <summary>A smaller span costs next to nothing, and is filled up with at most so many relaxed copies.</summary>
    private const int SmallSpan = 400, MostRelaxed = 60, RelaxedPerCopy = 8;

    /// <summary>
    /// A relaxed copy is shaken by this much, and none of its orbitals is scaled by more than e to that.
    /// </summary>
    private const double RelaxedShake = 0.03, LargestDecay = 3;

    /// <summary>The span is nearly dependent, so its matrix elements need a digit more than an energy does.</summary>
    private const double Amplification = 1e3;

    /// <summary>The matrices of the span's size that are alive at once.</summary>
    private const double Copies = 18;

    private readonly ActiveHamiltonian<T> hamiltonian;
    private readonly ActiveBlock<T> block;
    private readonly List<Gaussian<T>> states;
    private readonly T[] amplitudes;
    private readonly ExcitationSpan<T>[] sides;
    private readonly double energy;
    private readonly int index;

    /// <param name="hamiltonian">The active problem.</param>
    /// <param name="terms">ψ as a plain sum.</param>
    /// <param name="images">How many consecutive terms are images of one state.</param>
    /// <param name="energy">The energy of ψ in the active problem.</param>
    /// <param name="index">The block.</param>
    public Excitations(
        ActiveHamiltonian<T> hamiltonian,
        (Gaussian<T> State, T Amplitude)[] terms,
        int images,
        double energy,
        int index)
    {
        this.hamiltonian = hamiltonian;
        this.energy = energy;
        this.index = index;
        block = Space.Blocks[index];
        states = [.. terms.Select(term => term.State)];
        amplitudes = Array.ConvertAll(terms, term => term.Amplitude);
        Chart chart = states[0].Charts[index];
        int width = Math.Max(chart.Pivots.Length, chart.Others.Length);
        AddReversedCopies(images, width);
        AddRelaxedCopies(width);
        double size = (double)states.Count * width;
        Memory.Require(Copies * Scalar.Bytes<T>() * size * size, "the Green's function at this rank");
        ExcitationSpan<T> Side(bool adds) => new(states, amplitudes, index, block.ImpurityRows, adds);
        sides = Space.Paired ? [Side(true)] : [Side(true), Side(false)];
    }

    private ActiveSpace<T> Space => hamiltonian.Space;

    /// <summary>The poles in the model's impurity modes, and those from the states of ψ alone, for the error.</summary>
    public (PoleSet Fine, PoleSet Coarse) Solve(WorkerPool pool)
    {
        RunControl.Report($"Green's function: matrix elements between {states.Count} states");
        pool.For(states.Count, (fromLast, _) =>
        {
            int s = states.Count - 1 - fromLast;
            for (int t = 0; t < Math.Max(s + 1, amplitudes.Length); t++) AddPair(s, t);
        });
        RunControl.Report("Green's function: diagonalising");
        int StatesOf(int item) => item < sides.Length ? states.Count : amplitudes.Length;
        PoleSet[] sets = pool.Map(2 * sides.Length, item => sides[item % sides.Length].Poles(StatesOf(item)));
        return (Complete(sets[..sides.Length]), Complete(sets[sides.Length..]));
    }

    private void AddPair(int s, int t)
    {
        RunControl.Poll();
        Conditioning conditioning = new(hamiltonian.Interaction.Weight / 2 + 1, Amplification);
        T normalised = Scalar.From<T>(1 / Math.Sqrt(states[s].NormSquared));
        foreach (Transition<T> transition in Transition<T>.Between(states[s], states[t], normalised, conditioning))
        {
            (T interaction, Matrix<T>[] impurity) = hamiltonian.Interaction.Linearise(transition.Densities);
            (T own, Matrix<T>[] fock) = hamiltonian.AddOneBody(transition.Densities, interaction, impurity);
            foreach (ExcitationSpan<T> side in sides)
                side.Add(s, t, transition, own - Scalar.From<T>(energy), fock[index], impurity[index]);
        }
    }

    /// <summary>Heavy states come first. Reversing a block's only impurity mode adds nothing to its own span.</summary>
    private void AddReversedCopies(int images, int width)
    {
        Mode[] modes = [.. Space.Interaction
            .SelectMany(term => term.Product.ToArray(), (_, ladder) => ladder.Mode)
            .Distinct()
            .Where(mode => block.ImpurityRows > 1 || mode != block.Offset)];
        int[] firsts = Array.ConvertAll(Indices.Range(amplitudes.Length / images), a => a * images);
        foreach (int first in firsts.OrderByDescending(a => amplitudes[a].AbsSquared() * states[a].NormSquared))
        {
            if (states.Count > amplitudes.Length && (states.Count + images * modes.Length) * width > SpanSize) break;
            foreach (Mode mode in modes)
            {
                Symmetry reverse = Symmetry.Diagonal(Array.ConvertAll(Mode.Range(Space.Modes), other => other == mode));
                foreach (Gaussian<T> state in states.GetRange(first, images))
                {
                    (Placement[] reversed, _) = Placement.Apply(reverse, Placement.Of(state.Charts), Space);
                    states.Add(Placement.Image(reversed, state));
                }
            }
        }
    }

    /// <summary>
    /// A state of low rank leaves the span too small for excitations that are more correlated than it.
    /// </summary>
    private void AddRelaxedCopies(int width)
    {
        int copies = states.Count - amplitudes.Length;
        Rng rng = new(1);
        for (int k = 0; k < Math.Min(MostRelaxed, RelaxedPerCopy * copies) && states.Count * width < SmallSpan; k++)
        {
            double time = Math.Pow(3, k / copies % 4) / Space.Bandwidth;
            states.Add(Relaxed(states[amplitudes.Length + k % copies], time, rng));
        }
    }

    /// <summary>A state after its bath has evolved for an imaginary time, shaken so that no two are alike.</summary>
    private Gaussian<T> Relaxed(Gaussian<T> state, double time, Rng rng)
    {
        Matrix<T> Evolved(Matrix<T> orbitals, ActiveBlock<T> own)
        {
            double Exponent(int row) => -time * (own.Hamiltonian[row, row].Re() - own.FermiLevel);
            double Decay(int row) =>
                row < own.ImpurityRows ? 1 : Math.Exp(Math.Clamp(Exponent(row), -LargestDecay, LargestDecay));
            return orbitals.ScaleRows(Array.ConvertAll(Indices.Range(own.Rows), Decay));
        }
        return Gaussian<T>.Filling([.. state.Shaken(RelaxedShake, rng).Orbitals.Zip(Space.Blocks, Evolved)], Space);
    }

    private PoleSet Complete(PoleSet[] sets)
    {
        int m = block.ImpurityRows;
        PoleSet both = PoleSet.Mix(block.Paired ? [sets[0], Conjugate(sets[0])] : sets, 1);
        Matrix<Complex> rotation = new(2 * m, 2 * m);
        rotation.Put(0, 0, block.Bath.Rotation.Transpose().ToComplex());
        rotation.Put(m, m, block.Bath.Rotation.Transpose().ToComplex());
        return both with { Amplitudes = both.Amplitudes * rotation };
    }

    /// <summary>With pairing, taking a particle is adding its conjugate.</summary>
    private static PoleSet Conjugate(PoleSet added)
    {
        int m = added.Orbitals;
        Complex Amplitude(int n, int a) => added.Amplitudes[n, Nambu.Conjugate(a)].Conj() * (a < m ? 1 : -1);
        double[] poles = Array.ConvertAll(added.Energies, pole => -pole);
        return new PoleSet(poles, Matrix<Complex>.Of(poles.Length, 2 * m, Amplitude));
    }
}
