using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Sgs.Tests.Support;

/// <summary>Lanczos' method in the Fock space, for models that are too large for <see cref="Exact"/>.</summary>
internal static class Lanczos
{
    private const int Steps = 90;

    /// <summary>The lowest state that a seeded random vector of the sector overlaps with.</summary>
    public static (double Energy, Complex[] Vector) Ground(Model model, Func<int, bool> inSector)
    {
        var start = Fock.Random(model.Modes, new Random(1)).Select((value, state) => inSector(state) ? value : 0);
        var (levels, rotation, basis) = Run(model.Hamiltonian, [.. start]);
        var vector = new Complex[basis[0].Length];
        foreach (var (k, unit) in basis.Index()) vector = Fock.Add(vector, rotation[k, 0], unit);
        return (levels[0], vector);
    }

    /// <summary>The lowest eigenvalue of a matrix that is given by its action.</summary>
    public static double Lowest(int size, int steps, Func<Complex[], Complex[]> apply)
    {
        var random = new Random(1);
        Complex[] start = [.. Enumerable.Range(0, size).Select(_ => random.NextDouble() - 0.5)];
        return Run(apply, start, steps, remembered: steps).Levels[0];
    }

    /// <summary>⟨⟨c; c†⟩⟩ of the ground state at half filling.</summary>
    public static Complex Greens(Model model, Operator c, Complex z)
    {
        var (energy, ground) = Ground(model, state => int.PopCount(state) == model.Sites);
        var sum = Complex.Zero;
        foreach (var (ladder, sign) in new[] { (c.Adjoint(), 1), (c, -1) })
        {
            var moved = Fock.Apply(ladder, ground);
            var (levels, rotation, _) = Run(model.Hamiltonian, moved);
            foreach (var (n, level) in levels.Index())
                sum += Fock.Dot(moved, moved) * rotation[0, n] * rotation[0, n] / (z - sign * (level - energy));
        }
        return sum;
    }

    private static (double[] Levels, Dense Rotation, List<Complex[]> Basis) Run(Operator h, Complex[] start) =>
        Run(vector => Fock.Apply(h, vector), start, Steps, remembered: 2);

    private static (double[] Levels, Dense Rotation, List<Complex[]> Basis) Run(
        Func<Complex[], Complex[]> apply, Complex[] start, int steps, int remembered)
    {
        List<Complex[]> basis = [Fock.Normalise(start)];
        var projected = Dense.Build.Dense(steps, steps);
        for (var k = 0; ; k++)
        {
            var next = apply(basis[k]);
            projected[k, k] = Fock.Dot(basis[k], next).Real;
            foreach (var unit in basis.TakeLast(2).Concat(basis.TakeLast(remembered)))
                next = Fock.Add(next, -Fock.Dot(unit, next), unit);
            var norm = Math.Sqrt(Fock.Dot(next, next).Real);
            if (k == steps - 1 || norm < 1e-9) break;
            projected[k, k + 1] = projected[k + 1, k] = norm;
            basis.Add(Fock.Normalise(next));
        }
        var reached = projected.SubMatrix(0, basis.Count, 0, basis.Count);
        var evd = reached.Evd(MathNet.Numerics.LinearAlgebra.Symmetricity.Symmetric);
        return ([.. evd.EigenValues.Select(value => value.Real)], evd.EigenVectors, basis);
    }
}
