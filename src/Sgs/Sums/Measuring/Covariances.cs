using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>To and from the paper's notation: covariance matrices Γ_kl = −(i/2) ⟨[γ_k, γ_l]⟩ of the whole system, and amplitudes.</summary>
internal static class Covariances
{
    private const double Tolerance = 1e-8;

    public static GaussianSum Of<T>(SiteContractions<T> sites) where T : unmanaged, INumberBase<T>
    {
        int size = 2 * sites.State.Space.Model.Modes;
        (Gaussian<T> State, T Amplitude)[] terms = sites.State.Expand();
        Memory.Require((8.0 * terms.Length + 120) * size * size, "the covariance matrices of the whole system");
        Gaussian<T> reference = sites.State.GenericReference();
        Matrix<T> rows = sites.ExpandFully(Indices.Range(size)), sea = new(size, size, sites.InReference(size * size, e => e / size, e => e % size));
        double[,] Covariance(Gaussian<T> state)
        {
            // Entry (l, l') is ⟨o_l o_l'⟩, and γ is c + c† or −i (c − c†).
            Matrix<Complex> ladders = (sea + rows * (sites.Active(state.Densities) - sites.Reference) * rows.Transpose()).ToComplex();
            double[,] covariance = new double[size, size];
            for (int k = 0; k < size; k++)
                for (int l = 0; l < size; l++)
                    for (int part = 0; part < 4 && k != l; part++)
                        covariance[k, l] += ((Star<T>.ToMajorana(part / 2, k % 2) * Star<T>.ToMajorana(part % 2, l % 2)).Conj()
                            * ladders[(k & ~1) + part / 2, (l & ~1) + part % 2]).Imaginary;
            return covariance;
        }
        return new GaussianSum(
            Array.ConvertAll(terms, term => Covariance(term.State)),
            Array.ConvertAll(terms, term => (term.Amplitude * reference.Overlap(term.State).Phase()).ToComplex() * Math.Sqrt(term.State.NormSquared)),
            Covariance(reference));
    }

    /// <summary>A normalised superposition of Bogoliubov states in which every mode is active.</summary>
    public static Superposition<Complex> Build(Model model, GaussianSum sum)
    {
        if (sum.Covariances.Count == 0 || sum.Covariances.Count != sum.Amplitudes.Count)
            throw new InputException("a state needs at least one covariance matrix, and one amplitude for each");
        Limits.Require(model.Modes, Limits.ActiveModes, "modes for a state given by covariance matrices");
        ActiveSpace<Complex> space = new(model, new ActiveRecipe(StateForm.Bogoliubov, new Sector(), default, Indices.Range(model.Modes), false));
        Gaussian<Complex>[] states = [.. sum.Covariances.Select(covariance => ToGaussian(covariance, space))];
        Gaussian<Complex> reference = sum.Reference is null ? states[0] : ToGaussian(sum.Reference, space);
        Complex[] amplitudes = new Complex[states.Length];
        for (int a = 0; a < states.Length; a++)
        {
            Matrix<Complex> overlaps = reference.Orthonormal[0].AdjointTimes(states[a].Orthonormal[0]);
            if (!(overlaps.Solve(Matrix<Complex>.Identity(overlaps.Rows), out Complex determinant).Norm() < 1e10) || determinant == 0)
                throw new InputException($"state {a} is orthogonal to the reference, or of the other parity, so its phase is undefined");
            amplitudes[a] = sum.Amplitudes[a] * reference.Overlap(states[a]).Phase().Conj() / Math.Sqrt(states[a].NormSquared);
        }
        double norm = Indices.Range(states.Length).Sum(a => Indices.Range(states.Length).Sum(b => (amplitudes[a].Conj() * states[a].Overlap(states[b]) * amplitudes[b]).Real));
        if (!(norm > 1e-12 * sum.Amplitudes.Sum(Scalar.AbsSquared))) throw new InputException("the amplitudes sum to a vanishing state, or are not finite");
        return new(new ActiveHamiltonian<Complex>(space), Projector.None, states, Array.ConvertAll(amplitudes, value => value / Math.Sqrt(norm)), [[]]);
    }

    private static Gaussian<Complex> ToGaussian(double[,] covariance, ActiveSpace<Complex> space)
    {
        int size = 2 * space.Modes;
        if (covariance.GetLength(0) != size || covariance.GetLength(1) != size) throw new InputException($"a covariance matrix of this model is {size} × {size}");
        Matrix<Complex> gamma = Matrix<Complex>.Of(size, size, (k, l) => covariance[k, l]);
        if (!((gamma + gamma.Transpose()).Norm() + (gamma * gamma).AddDiagonal(1).Norm() < Tolerance * size))
            throw new InputException("the covariance matrix of a pure state is antisymmetric and squares to −1");
        Matrix<Complex> omega = Matrix<Complex>.Of(size, size, (row, k) => row / 2 == k / 2 ? Star<Complex>.ToMajorana(row, k % 2) / 2 : 0);
        return Gaussian<Complex>.Nearest([omega * Matrix<Complex>.Identity(size).Add(-Complex.ImaginaryOne, gamma) * omega.Adjoint()], space);
    }
}
