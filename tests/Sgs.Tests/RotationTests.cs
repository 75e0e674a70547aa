using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Tests;

/// <summary>The mean of an operator over the rotations that keep an impurity.</summary>
public sealed class RotationTests : IDisposable
{
    private const string Band = "[model]\nkind = 'continuum'\nbath = 'flat'\ngamma = 0.1\nU = 3\nJ = 0.5\n";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private static void AreEqual(Operator expected, Operator actual) => Near.Equal(0, (expected - actual).Size, 1e-6);

    private ImpurityProblem Problem(string keys) => scratch.ModelOf(Band + keys).Problem;

    [Fact]
    public void Only_scalars_of_spin_and_orbital_survive_in_a_degenerate_shell()
    {
        var all = Problem("orbitals = 3").ToModel().Rotations;
        AreEqual(1.0 / 6 * (N(0) + N(1) + N(2)), all.Mean(N(1, Up)));
        AreEqual(1.0 / 3 * all.Mean(SS(0, 1)), all.Mean(Sz(0) * Sz(1)));
    }

    [Theory]
    [InlineData(1e-2)]
    [InlineData(1e-9)]
    public void A_field_keeps_only_the_rotations_about_its_axis(double field)
    {
        var some = Problem($"orbitals = 2\ncrystal_field = [0, 0.3]\nfield = {field}").ToModel().Rotations;
        AreEqual(Sz(0), some.Mean(Sz(0) + Sx(0)));
    }

    /// <summary>A cubic field splits a d shell into 2 + 3 orbitals, whichever way its axes point.</summary>
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void A_point_group_is_found_about_any_axes(int seed)
    {
        // The levels of a weak spin-orbit coupling are L · S, whose blocks of spin give L.
        var shell = Problem("orbitals = 5\ncoulomb = 'slater'\neps_d = 0");
        var coupling = Problem("orbitals = 5\ncoulomb = 'slater'\neps_d = 0\nspin_orbit = 2").Local.OneBody(10);
        Matrix<Complex> Part(Func<int, int, Complex> entry) =>
            Matrix<Complex>.Of(10, 10, (a, b) => a % 2 == b % 2 ? entry(a - a % 2, b - b % 2) : 0);
        Matrix<Complex>[] l =
        [
            Part((a, b) => (coupling[a, b + 1] + coupling[a + 1, b]) / 2),
            Part((a, b) => Complex.ImaginaryOne * (coupling[a, b + 1] - coupling[a + 1, b]) / 2),
            Part((a, b) => coupling[a, b]),
        ];
        var random = new Rng(seed).Gaussian<double>(3, 3);
        var axes = HermitianEigen.Decompose(random + random.Adjoint()).Vectors;
        var cubic = Enumerable.Range(0, 3)
            .Select(k => axes[0, k] * l[0] + axes[1, k] * l[1] + axes[2, k] * l[2])
            .Select(own => own * own * own * own)
            .Aggregate((a, b) => a + b);
        static Operator Of(Matrix<Complex> matrix) =>
            new([.. new BodyMatrix(new(10, 1), new(10, 1), matrix).Terms(1e-14)], false);
        Rotations group = (shell with { Local = shell.Local + Of(cubic) }).ToModel().Rotations;

        var lower = HermitianEigen.Decompose(cubic).Vectors.ColumnRange(0, 6);
        var one = lower.ColumnRange(0, 1);
        AreEqual(Of(1.0 / 6 * (lower * lower.Adjoint())), group.Mean(Of(one * one.Adjoint())));
    }
}
