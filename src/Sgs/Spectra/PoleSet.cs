using Sgs.LinearAlgebra;

namespace Sgs.Spectra;

/// <summary>
/// A matrix Σ_n u_n u_n† / (z − e_n). Each u has an entry for each of a block's impurity operators Ψ, and then one for
/// each q = [Ψ, V], so the matrix holds G, the mixed functions F and the self-energy's I at once. It is causal by its
/// form.
/// </summary>
internal sealed record PoleSet(double[] Energies, Matrix<Complex> Amplitudes)
{
    public int Orbitals => Amplitudes.Columns / 2;

    /// <summary>The sum of sets, each with a weight.</summary>
    public static PoleSet Mix(IReadOnlyList<PoleSet> sets, double weight)
    {
        double[] energies = [.. sets.SelectMany(set => set.Energies)];
        Complex[] rows = [.. sets.SelectMany(set => set.Amplitudes.Data)];
        Matrix<Complex> amplitudes = new(energies.Length, sets[0].Amplitudes.Columns, rows);
        return new PoleSet(energies, Math.Sqrt(weight) * amplitudes);
    }

    public Matrix<Complex> Green(Complex z) => Sum(energy => 1 / (z - energy)).Block(0, Orbitals, 0, Orbitals);

    /// <summary>
    /// Σ = Σ_Hartree + I − F G⁻¹ F, the symmetric estimator of Kugler, Phys. Rev. B 105, 245132. It takes no difference
    /// of inverse Green's functions, and as a Schur complement of a causal matrix it is causal.
    /// </summary>
    public Matrix<Complex> SelfEnergy(Complex z)
    {
        int m = Orbitals;
        Matrix<Complex> all = Sum(energy => 1 / (z - energy));
        Matrix<Complex> hartree = Sum(_ => 1).Block(m, m, 0, m);
        Matrix<Complex> g = all.Block(0, m, 0, m), i = all.Block(m, m, m, m);
        Matrix<Complex> fLeft = all.Block(m, m, 0, m);
        Matrix<Complex> fRight = all.Block(0, m, m, m);
        return 0.5 * (hartree + hartree.Adjoint()) + i - fLeft * g.Solve(fRight);
    }

    private Matrix<Complex> Sum(Func<double, Complex> factor)
    {
        Matrix<Complex> sum = new(Amplitudes.Columns, Amplitudes.Columns);
        for (int n = 0; n < Energies.Length; n++)
        {
            Complex weight = factor(Energies[n]);
            for (int i = 0; i < sum.Rows; i++)
                for (int j = 0; j < sum.Rows; j++) sum[i, j] += weight * Amplitudes[n, i] * Amplitudes[n, j].Conj();
        }
        return sum;
    }
}
