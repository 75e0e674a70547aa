namespace Sgs.Tests;

/// <summary>
/// A state of low rank is far from any eigenstate, so its own Fock vector tests every formula to rounding.
/// </summary>
public class MeasurementTests
{
    private static (Model Model, GroundState Ground, Complex[] Vector) Rough(
        Form form, bool complex, BathKind bath = BathKind.Random, double tolerance = 1e-9)
    {
        var model = new RandomModels(7, complex).Make(form, bath);
        var ground = GroundState.Find(model, Solve.To(tolerance) with { MaxRank = 2 });
        return (model, ground, Fock.Vector(ground.State.ToGaussians()));
    }

    [Theory]
    [MemberData(nameof(Solve.EveryForm), MemberType = typeof(Solve))]
    public void Energy_and_variance_are_those_of_the_Fock_vector(Form form, bool complex)
    {
        // The loose tolerance freezes part of the bath, so the leak to frozen levels counts.
        foreach (var tolerance in new[] { 1e-9, 0.1 })
        {
            var (model, ground, vector) = Rough(form, complex, BathKind.Chain, tolerance);
            var residual = Fock.Add(Fock.Apply(model.Hamiltonian, vector), -ground.Energy, vector);
            Near.Equal(1, Fock.Dot(vector, vector), 1e-9, "norm");
            Near.Equal(Fock.Expect(model.Hamiltonian, vector), ground.Energy, 1e-9, "energy");
            Near.Equal(Fock.Dot(residual, residual), ground.Variance, 1e-8, "variance");
            Near.Equal(ground.Energy, ground.State.Expectation(model.Hamiltonian), 1e-9, "measured energy");
            var parity = vector.Select((value, state) => int.PopCount(state) % 2 * Math.Pow(value.Magnitude, 2)).Sum();
            Near.Equal(parity, (int)ground.Sector.Parity!, 1e-9, "parity");
        }
    }

    [Theory]
    [MemberData(nameof(Solve.EveryForm), MemberType = typeof(Solve))]
    public void Products_of_any_operators_match_the_Fock_vector(Form form, bool complex)
    {
        var (model, ground, vector) = Rough(form, complex, tolerance: 0.01);
        var random = new Random(2);
        var operators = Enumerable.Range(0, 24).Select(i => Enumerable.Range(0, 1 + i % 8)
            .Aggregate((Operator)1, (product, _) => product * Majorana(random.Next(2 * model.Modes)))).ToArray();
        foreach (var (op, value) in operators.Zip(ground.State.Expectations(operators)))
            Near.Equal(Fock.Expect(op, vector), value, 1e-8, $"{op}");
        double Density(int r) => Fock.Expect(model.Spinless ? SpinlessFermions.N(r) : N(r), vector).Real;
        Near.Equal(Enumerable.Range(0, model.Sites).Select(Density), ground.State.Densities(), 1e-9);
        for (var from = 0; from < model.Sites && !model.Spinless; from++)
            Near.Equal(
                Enumerable.Range(0, model.Sites).Select(r => Fock.Expect(SS(from, r), vector).Real),
                ground.State.SpinCorrelation(from),
                1e-8,
                $"from {from}");
    }

    [Theory]
    [MemberData(nameof(Solve.EveryForm), MemberType = typeof(Solve))]
    public void Entropy_matches_the_Fock_vector_at_every_cut(Form form, bool complex)
    {
        var (model, ground, vector) = Rough(form, complex, tolerance: 0.01);
        var cuts = Enumerable.Range(0, model.Sites).ToArray();
        var expected = cuts.Select(cut => Fock.Renyi2(vector, (cut + 1) * model.ModesPerSite)).ToArray();
        Near.Equal(expected, ground.State.Renyi2(cuts), 1e-8);

        // These models are so small that most cuts take the route for few modes, so the general one is asked for too.
        Near.Equal(expected, ground.State.Renyi2(new Measuring.EntropyRequest(cuts, FewModes: 0)), 1e-8);
    }

    [Fact]
    public void Entropy_of_a_single_state_matches_its_correlation_spectrum()
    {
        const int Sites = 150;
        var chain = -Sum(0, Sites - 2, r => SpinlessFermions.Hop(r, r + 1));
        var state = Solve.Ground(new Model(chain, Sites, spinless: true)).State;
        static double Wave(int k, int i) =>
            Math.Sqrt(2.0 / (Sites + 1)) * Math.Sin(Math.PI * k * (i + 1) / (Sites + 1));
        foreach (var cut in new[] { 9, 60, 120 })
        {
            var correlations = MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.Dense(cut + 1, cut + 1, (i, j) =>
                Enumerable.Range(1, Sites / 2).Sum(k => Wave(k, i) * Wave(k, j)));
            Near.Equal(
                -correlations.Evd().EigenValues.Sum(p => Math.Log(p.Real * p.Real + (1 - p.Real) * (1 - p.Real))),
                state.Renyi2([cut])[0],
                1e-9);
        }
    }

    [Fact]
    public void A_state_built_from_covariance_matrices_is_the_one_that_gave_them()
    {
        var (model, ground, vector) = Rough(Form.SingletPairing, true);
        var rebuilt = State.FromGaussians(model, ground.State.ToGaussians());
        Near.Equal(ground.Energy, rebuilt.Expectation(model.Hamiltonian), 1e-9);
        Near.Equal(1, Fock.Dot(vector, Fock.Vector(rebuilt.ToGaussians())).Magnitude, 1e-9);
    }

    [Fact]
    public void A_mixed_covariance_matrix_is_refused() =>
        Refusal.Names("squares to", () => State.FromGaussians(Presets.Anderson(1, 1, 0), new([new double[4, 4]], [1])));
}
