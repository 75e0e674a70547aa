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

    private static (double[] Levels, Dense Rotation, List<Complex[]> Basis) Run(Operator h, Complex[] start)
    {
        List<Complex[]> basis = [Fock.Normalise(start)];
        var projected = Dense.Build.Dense(Steps, Steps);
        for (var k = 0; ; k++)
        {
            var next = Fock.Apply(h, basis[k]);
            projected[k, k] = Fock.Dot(basis[k], next).Real;
            if (k == Steps - 1) break;
            foreach (var unit in basis.TakeLast(2)) next = Fock.Add(next, -Fock.Dot(unit, next), unit);
            projected[k, k + 1] = projected[k + 1, k] = Math.Sqrt(Fock.Dot(next, next).Real);
            basis.Add(Fock.Normalise(next));
        }
        var evd = projected.Evd(MathNet.Numerics.LinearAlgebra.Symmetricity.Symmetric);
        return ([.. evd.EigenValues.Select(value => value.Real)], evd.EigenVectors, basis);
    }
}
