using Sgs.LinearAlgebra;
using Sgs.Operators;
using static Sgs.Fermions;

namespace Sgs;

/// <summary>The form of the interaction between the orbitals of a shell.</summary>
internal enum Coulomb { Kanamori, Density, Slater }

/// <summary>
/// The interaction of the first sites, which are the orbitals of one atom. Where their shapes matter, five are the d
/// shell in the order z², xz, yz, x² − y², xy; three are xz, yz, xy; and two are z², x² − y².
/// </summary>
/// <param name="Orbitals">How many.</param>
/// <param name="U">Within an orbital, or Slater's F⁰.</param>
/// <param name="J">Hund's coupling, or Slater's (F² + F⁴) / 14.</param>
/// <param name="UPrime">Between two orbitals; by default U − 2J.</param>
/// <param name="Form">Which terms there are.</param>
internal sealed record Shell(
    int Orbitals, double U, double J = 0, double? UPrime = null, Coulomb Form = Coulomb.Kanamori)
{
    /// <summary>F⁴ / F², as is usual for 3d shells.</summary>
    private const double SlaterRatio = 0.625;

    /// <summary>An integral below this share of U + J vanishes by symmetry.</summary>
    private const double Rounding = 1e-12;

    public Operator Interaction => field ??= Form == Coulomb.Slater ? Slater() : Kanamori();

    /// <summary>The level that half fills the shell: minus the Hartree potential of that filling.</summary>
    public double HalfFillingLevel => Form == Coulomb.Slater
        ? Interaction.Terms.Where(IsDensity).Sum(term => term.Coefficient.Real) / (2 * Orbitals)
        : -U / 2 - (Orbitals - 1) * Between;

    private double Between => (UPrime ?? U - 2 * J) - J / 2;

    /// <summary>L · S.</summary>
    public Operator SpinOrbit()
    {
        Matrix<double>[] shapes = Shapes("spin_orbit", Input.SpinOrbit);
        Complex[][] pauli = [[0, 1, 1, 0], [0, -Complex.ImaginaryOne, Complex.ImaginaryOne, 0], [1, 0, 0, -1]];
        TermSum sum = new();
        for (int axis = 0; axis < 3; axis++)
        {
            // L = −i r × ∇ turns the quadratic form Q into −i [Q, A], where A has the two entries of ε.
            Matrix<double> turn = new(3, 3);
            turn[(axis + 2) % 3, (axis + 1) % 3] = 1;
            turn -= turn.Transpose();
            foreach (Mode to in Mode.Range(2 * Orbitals))
                foreach (Mode from in Mode.Range(2 * Orbitals))
                {
                    double moved = shapes[to / 2].TraceTimes(shapes[from / 2] * turn - turn * shapes[from / 2]);
                    Complex element = new Complex(0, -moved) * pauli[axis][2 * (to % 2) + from % 2] / 2;
                    if (element.Magnitude > Rounding)
                        sum.Add(new Monomial(Ladder.Create(to), Ladder.Annihilate(from)), element);
                }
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

    /// <summary>Each orbital as a quadratic form on the unit sphere, with Tr Q² = 1.</summary>
    private Matrix<double>[] Shapes(string purpose, Input input)
    {
        double[][] forms =
        [
            [-1, 0, 0, 0, -1, 0, 0, 0, 2], [0, 0, 1, 0, 0, 0, 1, 0, 0], [0, 0, 0, 0, 0, 1, 0, 1, 0],
            [1, 0, 0, 0, -1, 0, 0, 0, 0], [0, 1, 0, 1, 0, 0, 0, 0, 0],
        ];
        int[] chosen = Orbitals switch
        {
            2 => [0, 3],
            3 => [1, 2, 4],
            5 => [0, 1, 2, 3, 4],
            _ => throw new InputException($"{purpose} needs a d shell or a part of one: 2, 3 or 5 orbitals", input),
        };
        return Array.ConvertAll(chosen, k => 1 / Vectors.Norm<double>(forms[k]) * new Matrix<double>(3, 3, forms[k]));
    }

    /// <summary>
    /// U_abcd = Σ_k F^k ∫∫ Y_a Y_c P_k(cos γ) Y_b Y_d, by a quadrature that is exact for these polynomials.
    /// </summary>
    private Operator Slater()
    {
        const int Rings = 5, Meridians = 10;
        Matrix<double>[] shapes = Shapes("the Slater interaction", Input.Coulomb);
        (double[] Direction, double Weight)[] points = [..
            from ring in Hybridisation.GaussLegendre(Rings)
            from k in Indices.Range(Meridians)
            let phi = 2 * Math.PI * k / Meridians
            let radius = Math.Sqrt(1 - ring.Node * ring.Node)
            let direction = new[] { radius * Math.Cos(phi), radius * Math.Sin(phi), ring.Node }
            select (direction, ring.Weight * 2 * Math.PI / Meridians)];
        double Harmonic(int orbital, double[] r) =>
            Math.Sqrt(15 / (8 * Math.PI))
            * Vectors.Dot<double>(r, (shapes[orbital] * new Matrix<double>(3, 1, r)).Data);
        Matrix<double> densities = Matrix<double>.Of(points.Length, Orbitals * Orbitals, (p, pair) =>
            points[p].Weight
            * Harmonic(pair / Orbitals, points[p].Direction)
            * Harmonic(pair % Orbitals, points[p].Direction));
        double second = 14 * J / (1 + SlaterRatio);
        Matrix<double> kernel = Matrix<double>.Of(points.Length, points.Length, (p, q) =>
        {
            double x = Math.Pow(Vectors.Dot<double>(points[p].Direction, points[q].Direction), 2);
            return U + second * (3 * x - 1) / 2 + SlaterRatio * second * (35 * x * x - 30 * x + 3) / 8;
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
