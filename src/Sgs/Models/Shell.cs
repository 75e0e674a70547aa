using Sgs.LinearAlgebra;
using Sgs.Operators;
using static Sgs.Fermions;

namespace Sgs;

/// <summary>The form of the interaction between the orbitals of a shell.</summary>
internal enum Coulomb { Kanamori, Density, Slater }

/// <summary>
/// The interaction of the first sites, which are the orbitals of one atom. Where their shapes matter, they are
/// <see cref="Harmonics"/>.
/// </summary>
/// <param name="Orbitals">How many.</param>
/// <param name="U">Within an orbital, or Slater's F⁰.</param>
/// <param name="J">Hund's coupling, which for Slater's is a mean of his integrals.</param>
/// <param name="UPrime">Between two orbitals; by default U − 2J.</param>
/// <param name="Form">Which terms there are.</param>
internal sealed record Shell(
    int Orbitals, double U, double J = 0, double? UPrime = null, Coulomb Form = Coulomb.Kanamori)
{
    /// <summary>An integral below this share of U + J vanishes by symmetry.</summary>
    private const double Rounding = 1e-12;

    /// <summary>The shapes of the orbitals, if they are not the usual ones for their number.</summary>
    public Harmonics? Shapes { get; init; }

    public Operator Interaction => field ??= Form == Coulomb.Slater ? Slater() : Kanamori();

    /// <summary>The level that half fills the shell: minus the Hartree potential of that filling.</summary>
    public double HalfFillingLevel => Form == Coulomb.Slater
        ? Interaction.Terms.Where(IsDensity).Sum(term => term.Coefficient.Real) / (2 * Orbitals)
        : -U / 2 - (Orbitals - 1) * Between;

    /// <summary>
    /// The mean U and J of the double counting. For Kanamori's they are those of Slater's that it fits.
    /// </summary>
    public (double U, double J) Means
    {
        get
        {
            double between = UPrime ?? U - 2 * J, mean = (U + (Orbitals - 1) * between) / Orbitals;
            return Form == Coulomb.Slater ? (U, J) : (mean, mean - between + J);
        }
    }

    private double Between => (UPrime ?? U - 2 * J) - J / 2;

    /// <summary>The potential of Hartree and Fock, for a density matrix with ⟨c†_b c_a⟩ at [a, b].</summary>
    public Matrix<Complex> MeanField(Matrix<Complex> density)
    {
        Matrix<Complex> potential = new(density.Rows, density.Rows);
        foreach ((Monomial product, Complex strength) in Interaction.Terms)
        {
            (Mode a, Mode b, Mode c, Mode d) = (product[0].Mode, product[1].Mode, product[2].Mode, product[3].Mode);
            potential[a, d] += strength * density[c, b];
            potential[b, c] += strength * density[d, a];
            potential[a, c] -= strength * density[d, b];
            potential[b, d] -= strength * density[c, a];
        }
        return potential;
    }

    /// <summary>L · S.</summary>
    public Operator SpinOrbit()
    {
        Matrix<Complex>[] momenta = (Shapes ?? Harmonics.Of(Orbitals, "spin_orbit", Input.SpinOrbit)).AngularMomentum();
        Complex[][] pauli = [[0, 1, 1, 0], [0, -Complex.ImaginaryOne, Complex.ImaginaryOne, 0], [1, 0, 0, -1]];
        TermSum sum = new();
        for (int axis = 0; axis < 3; axis++)
            foreach (Mode to in Mode.Range(2 * Orbitals))
                foreach (Mode from in Mode.Range(2 * Orbitals))
                {
                    Complex element = momenta[axis][to / 2, from / 2] * pauli[axis][2 * (to % 2) + from % 2] / 2;
                    if (element.Magnitude > Rounding)
                        sum.Add(new Monomial(Ladder.Create(to), Ladder.Annihilate(from)), element.Above(Rounding));
                }
        return new Operator(sum.ToArray(), false);
    }

    private static bool IsDensity(Term term) =>
        term.Product[0] == term.Product[2].Adjoint && term.Product[1] == term.Product[3].Adjoint;

    private Operator Kanamori()
    {
        static Operator PairHop(int to, int from) => Cdag(to, Up) * Cdag(to, Down) * C(from, Down) * C(from, Up);
        Operator Exchange(int a, int b) => Form == Coulomb.Density
            ? -2 * J * Sz(a) * Sz(b)
            : -2 * J * SS(a, b) + J * (PairHop(a, b) + PairHop(b, a));
        Operator OfOrbital(int a) =>
            U * N(a, Up) * N(a, Down) + Sum(0, a - 1, b => Between * N(a) * N(b) + Exchange(a, b));
        return Sum(0, Orbitals - 1, OfOrbital);
    }

    /// <summary>
    /// F⁰, F², … in the usual ratios. For 3d shells J = (F² + F⁴) / 14, and for 4f shells
    /// J = (286 F² + 195 F⁴ + 250 F⁶) / 6435.
    /// </summary>
    private double[] SlaterIntegrals(int l)
    {
        double[] ratios = l == 2 ? [1, 0.625] : [1, 0.668, 0.494];
        double[] weights = l == 2 ? [1 / 14.0, 1 / 14.0] : [286 / 6435.0, 195 / 6435.0, 250 / 6435.0];
        return [U, .. ratios.Select(ratio => ratio * J / Vectors.Dot<double>(ratios, weights))];
    }

    /// <summary>
    /// U_abcd = Σ_k F^k ∫∫ Y_a Y_c P_k(cos γ) Y_b Y_d, by a quadrature that is exact for these polynomials.
    /// </summary>
    private Operator Slater()
    {
        Harmonics shapes = Shapes ?? Harmonics.Of(Orbitals, "the Slater interaction", Input.Coulomb);
        (double[] Direction, double Weight)[] points = shapes.Quadrature();
        double[][] values = Array.ConvertAll(points, point => shapes.At(point.Direction));
        Matrix<double> densities = Matrix<double>.Of(points.Length, Orbitals * Orbitals, (p, pair) =>
            points[p].Weight * values[p][pair / Orbitals] * values[p][pair % Orbitals]);
        double[] slater = SlaterIntegrals(shapes.L);
        Matrix<double> kernel = Matrix<double>.Of(points.Length, points.Length, (p, q) =>
        {
            double cosine = Vectors.Dot<double>(points[p].Direction, points[q].Direction);
            return slater.Select((integral, k) => integral * Harmonics.Legendre(2 * k, 0, cosine)).Sum();
        });
        Matrix<double> integrals = densities.AdjointTimes(kernel * densities);
        double noise = Rounding * (Math.Abs(U) + Math.Abs(J));

        TermSum sum = new();
        foreach (int first in Indices.Range(integrals.Rows))
            foreach (int other in Indices.Range(integrals.Rows))
                for (int spins = 0; spins < 4 && Math.Abs(integrals[first, other]) > noise; spins++)
                {
                    (Mode a, Mode c) = (Mode.Of(first / Orbitals, spins / 2), Mode.Of(first % Orbitals, spins / 2));
                    (Mode b, Mode d) = (Mode.Of(other / Orbitals, spins % 2), Mode.Of(other % Orbitals, spins % 2));
                    Ladder[] product = [Ladder.Create(a), Ladder.Create(b), Ladder.Annihilate(d), Ladder.Annihilate(c)];
                    sum.AddUnordered(product, integrals[first, other] / 2);
                }
        Term[] terms = Array.FindAll(sum.ToArray(), term => term.Coefficient.Magnitude > noise);
        Operator h = new(terms, false);
        return 0.5 * (h + h.Adjoint());
    }
}
