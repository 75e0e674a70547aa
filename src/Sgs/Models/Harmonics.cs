using Sgs.LinearAlgebra;

namespace Sgs;

/// <summary>
/// Real spherical harmonics in Wannier90's order: m = 0, and then cos mφ and sin mφ for each m. A d shell is z², xz,
/// yz, x² − y², xy. An f shell is z³, xz², yz², z (x² − y²), xyz, x (x² − 3y²), y (3x² − y²).
/// </summary>
/// <param name="L">The angular momentum of the shell.</param>
/// <param name="Chosen">The orbitals that are kept of it.</param>
internal sealed record Harmonics(int L, int[] Chosen)
{
    /// <summary>The names of the d and of the f orbitals, in that order.</summary>
    public static string[][] Names { get; } =
    [
        ["z2", "xz", "yz", "x2-y2", "xy"],
        ["z3", "xz2", "yz2", "z(x2-y2)", "xyz", "x(x2-3y2)", "y(3x2-y2)"],
    ];

    /// <summary>Three orbitals are xz, yz, xy, and two are z², x² − y².</summary>
    public static Harmonics Of(int orbitals, string purpose, Input input) => orbitals switch
    {
        2 => new(2, [0, 3]),
        3 => new(2, [1, 2, 4]),
        5 or 7 => new(orbitals / 2, Indices.Range(orbitals)),
        _ => throw new InputException(
            $"{purpose} needs an f shell, a d shell or a part of one: 2, 3, 5 or 7 orbitals", input),
    };

    /// <summary>
    /// The shell and the place of a name, also as dxy, d_{x^2-y^2}, zx or 3z2-r2; null if it is none.
    /// </summary>
    public static (int L, int Index)? Find(string name)
    {
        string plain = string.Concat(name.ToLowerInvariant().Replace('²', '2').Replace('³', '3').Replace('−', '-')
            .Where(letter => !" _^{}".Contains(letter)));
        plain = (plain is ['d' or 'f', .. var rest] ? rest : plain) switch
        {
            "3z2-r2" or "3z2-1" => "z2",
            "zx" => "xz",
            "zy" => "yz",
            "x2y2" => "x2-y2",
            var other => other,
        };
        int shell = Array.FindIndex(Names, names => names.Contains(plain));
        return shell < 0 ? null : (shell + 2, Array.IndexOf(Names[shell], plain));
    }

    /// <summary>The m-th derivative of Legendre's polynomial of degree l.</summary>
    public static double Legendre(int l, int m, double x)
    {
        (double before, double now) = (0, Indices.Range(m).Aggregate(1.0, (product, k) => product * (2 * k + 1)));
        for (int k = m + 1; k <= l; k++)
            (before, now) = (now, ((2 * k - 1) * x * now - (k + m - 1) * before) / (k - m));
        return now;
    }

    /// <summary>Their values in a direction of unit length.</summary>
    public double[] At(double[] direction) => Array.ConvertAll(Chosen, index =>
    {
        int m = (index + 1) / 2;
        Complex turn =
            Enumerable.Repeat(new Complex(direction[0], direction[1]), m).Aggregate(Complex.One, Complex.Multiply);
        double ratio = Indices.Range(2 * m, L - m + 1).Aggregate(1.0, (product, k) => product * k);
        double norm = Math.Sqrt((2 * L + 1) * (m > 0 ? 2 : 1) / (4 * Math.PI * ratio));
        return norm * Legendre(L, m, direction[2]) * (index > 0 && index % 2 == 0 ? turn.Imaginary : turn.Real);
    });

    /// <summary>Directions whose weighted sum integrates a product of four harmonics over the sphere.</summary>
    public (double[] Direction, double Weight)[] Quadrature()
    {
        int meridians = 4 * L + 2;
        return [..
            from ring in Hybridisation.GaussLegendre(2 * L + 1)
            from k in Indices.Range(meridians)
            let phi = 2 * Math.PI * k / meridians
            let radius = Math.Sqrt(1 - ring.Node * ring.Node)
            let direction = new[] { radius * Math.Cos(phi), radius * Math.Sin(phi), ring.Node }
            select (direction, ring.Weight * 2 * Math.PI / meridians)];
    }

    /// <summary>Lx, Ly and Lz among them, from the ladder of the states |m⟩ with Condon and Shortley's signs.</summary>
    public Matrix<Complex>[] AngularMomentum()
    {
        int size = 2 * L + 1;
        Matrix<Complex> raising = Matrix<Complex>.Of(size, size, (to, from) =>
            to == from + 1 ? Math.Sqrt(L * (L + 1) - (to - L) * (from - L)) : 0);
        Matrix<Complex> orbitals = Matrix<Complex>.Of(size, Chosen.Length, (row, k) =>
        {
            int m = row - L, index = Chosen[k];
            if (Math.Abs(m) != (index + 1) / 2) return 0;
            Complex part = index % 2 == 1 ? 1 : new Complex(0, -Math.Sign(m));
            return m == 0 ? 1 : Scalar.Sign(Math.Max(m, 0)) * part / Math.Sqrt(2);
        });
        Matrix<Complex> y = new Matrix<Complex>(size, size).Add(new(0, -0.5), raising - raising.Adjoint());
        Matrix<Complex> z = Matrix<Complex>.Of(size, size, (a, b) => a == b ? a - L : 0);
        return [.. new[] { 0.5 * (raising + raising.Adjoint()), y, z }.Select(own =>
            orbitals.AdjointTimes(own * orbitals))];
    }
}
