using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Sums;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace Sgs.Tests;

public class FlowTests
{
    private static readonly Model Model = new RandomModels(2, true).Make(Form.Majorana);

    private static (EnergyFunctional<Complex> Functional, Gaussian<Complex>[] States) Setting(
        int rank, FlowIntegrator integrator = default)
    {
        // With every mode kept out of the bath, the active operators are the model's own.
        var recipe = new ActiveRecipe(StateForm.Bogoliubov, new Sector(), default, Mode.Range(Model.Modes), false);
        var space = new ActiveSpace<Complex>(Model, recipe);
        var options = Solve.To(1e-9) with { Integrator = integrator };
        var functional = new EnergyFunctional<Complex>(new(space), options, WorkerPool.Serial);
        var start = new MeanField<Complex>(functional.Hamiltonian).Fill([space.Blocks[0].Hamiltonian], [0]);
        var rng = new Rng(1);
        return (functional, [.. Enumerable.Range(0, rank).Select(_ => start.Shaken(0.3, rng))]);
    }

    private static GaussianSum Describe(EnergyFunctional<Complex> functional, Gaussian<Complex>[] states)
    {
        var amplitudes = functional.Evaluate(states, Projector.None).Amplitudes;
        var sum = new Superposition<Complex>(functional.Hamiltonian, Projector.None, states, amplitudes, [[]]);
        return new SumState<Complex>(sum, WorkerPool.Serial).ToGaussians();
    }

    /// <summary>∂Γ of each state, from a short step of the integrator in both directions.</summary>
    private static Dense[] Velocities(EnergyFunctional<Complex> functional, Gaussian<Complex>[] states)
    {
        var flow = new Flow<Complex>(functional);
        var derivatives = flow.Derivatives(states, Projector.None);
        IEnumerable<Dense> After(double step) =>
            Describe(functional, flow.Advance(states, derivatives, step)).Covariances.Select(Dense.Build.DenseOfArray);
        return [.. After(1e-5).Zip(After(-1e-5), (ahead, behind) => (ahead - behind) / 2e-5)];
    }

    [Theory]
    [InlineData(FlowIntegrator.Orthogonal)]
    [InlineData(FlowIntegrator.Euler)]
    public void The_derivative_of_every_state_is_the_finite_difference_of_Fock_vectors(FlowIntegrator integrator)
    {
        var (functional, states) = Setting(3, integrator);
        var sum = Describe(functional, states);
        var vectors = Fock.States(sum);

        // Π⊥ H |ψ⟩, by Gram-Schmidt.
        var push = Fock.Apply(Model.Hamiltonian, Fock.Vector(sum));
        var basis = new List<Complex[]>();
        foreach (var vector in vectors)
            basis.Add(Fock.Normalise(basis.Aggregate(vector, Without)));
        push = basis.Aggregate(push, Without);
        static Complex[] Without(Complex[] rest, Complex[] unit) => Fock.Add(rest, -Fock.Dot(unit, rest), unit);

        foreach (var (a, velocity) in Velocities(functional, states).Index())
        {
            var phase = Complex.Conjugate(sum.Amplitudes[a]) / sum.Amplitudes[a].Magnitude;
            Dense After(double step) =>
                Dense.Build.DenseOfArray(Fock.Covariance(Fock.Add(vectors[a], -step * phase, push)));
            var expected = (After(1e-5) - After(-1e-5)) / 2e-5;
            Assert.True(expected.FrobeniusNorm() > 0.1);
            Near.Equal(0, (velocity - expected).FrobeniusNorm(), 1e-6, $"state {a}");
        }
    }

    [Theory]
    [InlineData(FlowIntegrator.Orthogonal)]
    [InlineData(FlowIntegrator.Euler)]
    public void Long_steps_keep_every_covariance_matrix_pure(FlowIntegrator integrator)
    {
        var (functional, states) = Setting(3, integrator);
        var flow = new Flow<Complex>(functional);
        for (var step = 0; step < 10; step++)
            states = flow.Advance(states, flow.Derivatives(states, Projector.None), 0.05);
        foreach (var gamma in Describe(functional, states).Covariances.Select(Dense.Build.DenseOfArray))
            Near.Equal(0, (gamma * gamma + Dense.Build.DenseIdentity(gamma.RowCount)).FrobeniusNorm(), 1e-12);
    }

    [Fact]
    public void At_rank_one_the_flow_is_generalised_Hartree_Fock()
    {
        // Generalised Hartree-Fock is imaginary time, ∂⟨O⟩ = −⟨{O, H − E}⟩, for the quadratic operators O.
        var (functional, states) = Setting(1);
        var sum = Describe(functional, states);
        var (vector, gamma) = (Fock.States(sum)[0], Dense.Build.DenseOfArray(sum.Covariances[0]));
        var energy = Fock.Expect(Model.Hamiltonian, vector);
        var pushed = Fock.Apply(Model.Hamiltonian - energy, vector);
        double Slope(int k, int l) =>
            k == l ? 0 : -2 * Fock.Dot(vector, Fock.Apply(Majorana(k) * Majorana(l), pushed)).Imaginary;
        var expected = Dense.Build.Dense(gamma.RowCount, gamma.RowCount, Slope);
        Near.Equal(0, (Velocities(functional, states)[0] - expected).FrobeniusNorm(), 1e-6);

        // It ends where the Hartree-Fock equations hold, at the energy that the other optimiser finds.
        var options = Solve.To(1e-9) with { MaxRank = 1, Project = false };
        Near.Equal(
            GroundState.Find(Model, options).Energy,
            GroundState.Find(Model, options with { Method = SolverMethod.Flow }).Energy,
            1e-6);
    }

    [Theory]
    [InlineData(FlowIntegrator.Orthogonal)]
    [InlineData(FlowIntegrator.Euler)]
    public void The_energy_never_rises(FlowIntegrator integrator)
    {
        var (functional, states) = Setting(3, integrator);
        var energies = new List<double>();
        new Flow<Complex>(functional).Minimise(new(states, Projector.None), new(null, 1e-9, true, 10), current =>
        {
            energies.Add(current().At.Energy);
            return energies.Count == 150;
        });
        Assert.True(energies.Count > 50 && energies[^1] < energies[0] - 1);
        Assert.All(energies.Zip(energies.Skip(1)), pair => Assert.True(pair.Second <= pair.First));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void The_flow_solves_a_short_Anderson_chain(bool published)
    {
        // Exact diagonalisation gives −8.926086742.
        var options = Solve.To(1e-4) with { Method = SolverMethod.Flow, Compress = !published, Project = !published };
        var ground = GroundState.Find(Presets.Anderson(8, 1, 0.2), options);
        Assert.InRange(ground.Energy + 8.926086742, 0, 1e-4);
    }
}
