using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Measuring;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>
/// To and from the paper's notation: covariance matrices Γ_kl = −(i/2) ⟨[γ_k, γ_l]⟩ of the whole system, and
/// amplitudes.
/// </summary>
internal static class Covariances
{
    /// <summary>A covariance matrix may miss purity by this much in each row.</summary>
    private const double Impurity = 1e-8;

    /// <summary>An overlap matrix whose inverse is larger than this leaves no digits for a phase.</summary>
    private const double LargestInverse = 1e10;

    /// <summary>A norm below this share of the squared amplitudes is what rounding left of zero.</summary>
    private const double VanishingNorm = 1e-12;

    /// <summary>The bytes for each entry beside those of the results.</summary>
    private const double ScratchBytes = 120;

    public static GaussianSum Of<T>(SumState<T> state) where T : unmanaged, INumberBase<T>
    {
        SiteContractions<T> sites = state.Sites;
        int size = 2 * state.Model.Modes;
        (Gaussian<T> State, T Amplitude)[] terms = state.Superposition.Expand();
        double bytesPerEntry = (double)sizeof(double) * terms.Length + ScratchBytes;
        Memory.Require(bytesPerEntry * size * size, "the covariance matrices of the whole system");
        Gaussian<T> reference = state.Superposition.GenericReference();
        Matrix<T> rows = sites.ExpandFully(Ladder.Range(size));
        Matrix<T> sea = new(size, size, sites.InReference(size * size, e => new(e / size), e => new(e % size)));

        double[,] Covariance(Gaussian<T> one) =>
            ToMajoranas(sea + rows * (sites.Active(one.Densities) - sites.Reference) * rows.Transpose());
        Complex Amplitude((Gaussian<T> State, T Amplitude) term) =>
            (term.Amplitude * reference.Overlap(term.State).Phase()).ToComplex() * Math.Sqrt(term.State.NormSquared);
        double[][,] covariances = Array.ConvertAll(terms, term => Covariance(term.State));
        return new GaussianSum(covariances, Array.ConvertAll(terms, Amplitude), Covariance(reference));
    }

    /// <summary>A normalised superposition of Bogoliubov states in which every mode is active.</summary>
    public static Superposition<Complex> Build(Model model, GaussianSum sum)
    {
        if (sum.Covariances.Count == 0 || sum.Covariances.Count != sum.Amplitudes.Count)
            throw new InputException("a state needs at least one covariance matrix, and one amplitude for each");
        Limits.Require(model.Modes, Limits.ActiveModes, "modes for a state given by covariance matrices");
        ActiveRecipe everyMode = new(StateForm.Bogoliubov, new Sector(), default, Mode.Range(model.Modes), false);
        ActiveSpace<Complex> space = new(model, everyMode);
        Gaussian<Complex>[] states = [.. sum.Covariances.Select(covariance => ToGaussian(covariance, space))];
        Gaussian<Complex> reference = sum.Reference is null ? states[0] : ToGaussian(sum.Reference, space);
        Complex[] amplitudes = new Complex[states.Length];
        for (int a = 0; a < states.Length; a++)
        {
            Matrix<Complex> overlaps = reference.Orthonormal[0].AdjointTimes(states[a].Orthonormal[0]);
            Matrix<Complex> inverse = overlaps.Solve(Matrix<Complex>.Identity(overlaps.Rows), out Complex determinant);
            if (!(inverse.Norm() < LargestInverse) || determinant == 0)
                throw new InputException(
                    $"state {a} is orthogonal to the reference, or of the other parity, so its phase is undefined");
            Complex phase = reference.Overlap(states[a]).Phase();
            amplitudes[a] = sum.Amplitudes[a] * phase.Conj() / Math.Sqrt(states[a].NormSquared);
        }

        int[] all = Indices.Range(states.Length);
        double Element(int a, int b) => (amplitudes[a].Conj() * states[a].Overlap(states[b]) * amplitudes[b]).Real;
        double norm = all.Sum(a => all.Sum(b => Element(a, b)));
        if (!(norm > VanishingNorm * sum.Amplitudes.Sum(Scalar.AbsSquared)))
            throw new InputException("the amplitudes sum to a vanishing state, or are not finite");
        Complex[] normalised = Array.ConvertAll(amplitudes, value => value / Math.Sqrt(norm));
        return new(new ActiveHamiltonian<Complex>(space), Projector.None, states, normalised, [[]]);
    }

    /// <summary>Γ from the contractions ⟨o_l o_l'⟩ of ladder operators, with γ = c + c† or −i (c − c†).</summary>
    private static double[,] ToMajoranas<T>(Matrix<T> ladders) where T : unmanaged, INumberBase<T>
    {
        double[,] covariance = new double[ladders.Rows, ladders.Rows];
        for (int k = 0; k < ladders.Rows; k++)
            for (int l = 0; l < ladders.Rows; l++)
                for (int part = 0; part < 4 && k != l; part++)
                {
                    int row = (k & ~1) + part / 2, column = (l & ~1) + part % 2;
                    Complex weight = (Nambu.ToMajorana(row, k % 2) * Nambu.ToMajorana(column, l % 2)).Conj();
                    covariance[k, l] += (weight * ladders[row, column].ToComplex()).Imaginary;
                }
        return covariance;
    }

    private static Gaussian<Complex> ToGaussian(double[,] covariance, ActiveSpace<Complex> space)
    {
        int size = 2 * space.Modes;
        if (covariance.GetLength(0) != size || covariance.GetLength(1) != size)
            throw new InputException($"a covariance matrix of this model is {size} × {size}");
        Matrix<Complex> gamma = Matrix<Complex>.Of(size, size, (k, l) => covariance[k, l]);
        if (!((gamma + gamma.Transpose()).Norm() + (gamma * gamma).AddDiagonal(1).Norm() < Impurity * size))
            throw new InputException("the covariance matrix of a pure state is antisymmetric and squares to −1");
        static Complex Weight(int row, int k) => row / 2 == k / 2 ? Nambu.ToMajorana(row, k % 2) / 2 : 0;
        Matrix<Complex> toLadders = Matrix<Complex>.Of(size, size, Weight);
        Matrix<Complex> projector = Matrix<Complex>.Identity(size).Add(-Complex.ImaginaryOne, gamma);
        return Gaussian<Complex>.Nearest([toLadders * projector * toLadders.Adjoint()], space);
    }
}
