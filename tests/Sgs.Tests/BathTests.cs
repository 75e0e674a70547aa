using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<System.Numerics.Complex>;

namespace Sgs.Tests;

/// <summary>
/// Baths that are too large for the Fock space are tested as free fermions, against dense diagonalisation and closed
/// forms.
/// </summary>
public class BathTests
{
    private static Operator Density(int site) => SpinlessFermions.N(site);

    private static Operator WithAdjoint(Operator term) => term + term.Adjoint();

    private static Operator Link(int i, int j, Complex t) =>
        WithAdjoint(t * SpinlessFermions.Cdag(i) * SpinlessFermions.C(j));

    private static Operator Pair(int i, int j, Complex gap) =>
        WithAdjoint(gap * SpinlessFermions.C(i) * SpinlessFermions.C(j));

    private static Model Lattice(string name)
    {
        var random = new Random(1);
        Operator Square(int width, double disorder, double flux) => Sum(0, width * width - 1, r =>
            disorder * (random.NextDouble() - 0.5) * Density(1 + r)
            + (r % width + 1 < width ? Link(1 + r, 2 + r, Complex.FromPolarCoordinates(1, flux * (r / width))) : 0)
            + (r + width < width * width ? Link(1 + r, 1 + r + width, 1) : 0));
        Operator Wire(int links, Func<int, Complex> gap, Func<int, double> level) =>
            Sum(1, links, r => Link(r, r + 1, -1) + Pair(r, r + 1, gap(r)) + level(r) * Density(r));
        var (bath, sites) = name switch
        {
            "even chain" => (Sum(1, 159, r => Link(r, r + 1, -1)), 161),
            "odd chain" => (Sum(1, 158, r => Link(r, r + 1, -1)), 160),
            "gapped chain" => (Sum(1, 159, r => Link(r, r + 1, -1) + 0.4 * Scalar.Sign(r) * Density(r)), 161),
            "wilson chain" => (Sum(1, 139, r => Link(r, r + 1, Math.Pow(1.2, -r))), 141),
            "clean square" => (Square(14, 0, 0), 197),
            "disordered square" => (Square(15, 2, 0), 226),
            "square in a field" => (Square(14, 0.5, 0.4), 197),
            "trivial wire" => (Wire(79, _ => 0.4, r => 2.5 * Math.Cos(r / 30.0)), 81),
            "topological wire" => (Wire(89, _ => 0.7, _ => 0.3), 91),
            _ => (Wire(69, r => Complex.FromPolarCoordinates(0.2, 0.1 * r), _ => 0) + Link(70, 1, 0.5), 71),
        };
        return new Model(bath + Link(0, 1, 0.5) + Link(0, 7, 0.2) + 0.1 * Density(0), sites, spinless: true);
    }

    /// <summary>The Nambu matrix over (c, c†) of each site, diagonalised by Math.NET.</summary>
    private static (double[] Levels, Dense Vectors, double Trace) Diagonalise(Model model)
    {
        var rows = model.ConservesNumber ? model.Sites : 2 * model.Sites;
        var h = Dense.Build.Dense(rows, rows);
        var trace = 0.0;
        foreach (var term in model.Hamiltonian.Terms)
        {
            var (a, b) = (term.Product[0].Index, term.Product[1].Index);
            if (a == (b ^ 1)) trace += term.Coefficient.Real;
            if (model.ConservesNumber) h[a / 2, b / 2] += term.Coefficient;
            else (h[a ^ 1, b], h[b ^ 1, a]) = (h[a ^ 1, b] + term.Coefficient, h[b ^ 1, a] - term.Coefficient);
        }
        var evd = h.Evd(MathNet.Numerics.LinearAlgebra.Symmetricity.Hermitian);
        return ([.. evd.EigenValues.Select(value => value.Real)], evd.EigenVectors, trace);
    }

    private static GroundState Free(Model model, Sector? sector = null) =>
        GroundState.Find(model, Solve.To(1e-9) with { GreensFunctionSites = [0], Sector = sector });

    [Theory]
    [InlineData("even chain")]
    [InlineData("odd chain")]
    [InlineData("gapped chain")]
    [InlineData("wilson chain")]
    [InlineData("clean square")]
    [InlineData("disordered square")]
    [InlineData("square in a field")]
    public void Sparse_baths_give_the_free_energy_at_any_filling(string name)
    {
        var model = Lattice(name);
        var (levels, vectors, _) = Diagonalise(model);
        Near.Honest(levels.Where(level => level < 0).Sum(), Free(model), 1e-10);
        var half = model.Sites / 2;
        foreach (var particles in new[] { 0, 1, model.Sites / 3, half - 1, half + 2, model.Sites })
        {
            var ground = Free(model, new() { Particles = particles });
            Assert.True(ground.Converged);
            Assert.Equal(particles, ground.Sector.Particles);
            Near.Honest(levels.Take(particles).Sum(), ground, 1e-10);
            Near.Equal(particles, ground.State.Densities().Sum(), 1e-6);
            if (particles == 0 || particles == model.Sites || levels[particles] - levels[particles - 1] < 1e-4)
                continue;
            foreach (var (i, j) in new[] { (0, 0), (0, 30), (50, 50), (20, 90) })
            {
                var expected = vectors.Row(i, 0, particles).ConjugateDotProduct(vectors.Row(j, 0, particles));
                var found = ground.State.Expectation(SpinlessFermions.Cdag(i) * SpinlessFermions.C(j));
                Near.Equal(expected, found, 1e-4, $"{particles} particles, ({i}, {j})");
            }
        }
    }

    [Theory]
    [InlineData("trivial wire")]
    [InlineData("topological wire")]
    [InlineData("twisted ring")]
    public void Sparse_pairing_baths_give_the_free_energy_in_both_parities(string name)
    {
        var model = Lattice(name);
        var (levels, _, trace) = Diagonalise(model);
        var lowest = (levels.Take(model.Sites).Sum() + trace) / 2;
        var ground = Free(model);
        Near.Honest(lowest, ground, 1e-9);
        var other = Free(model, new() { Parity = 1 - ground.Sector.Parity });
        Near.Honest(lowest + levels[model.Sites], other, 1e-9);

        // The parity of a Gaussian state is the Pfaffian of its covariance matrix.
        foreach (var state in new[] { ground, other })
            Near.Equal(
                state.Sector.Parity == Parity.Even ? 1 : -1,
                Pfaffian.Of(state.State.ToGaussians().Covariances[0]).Phase,
                1e-6);
    }

    [Fact]
    public void A_long_chain_has_the_energy_of_its_cosine_band()
    {
        const int Sites = 20_000;
        var ground = Free(new Model(-Sum(0, Sites - 2, r => SpinlessFermions.Hop(r, r + 1)), Sites, spinless: true));
        Near.Honest(1 - 1 / Math.Sin(Math.PI / (2 * Sites + 2)), ground, 1e-10);
        Assert.InRange(ground.ActiveModes, 10, 60);
    }

    [Fact]
    public void Compression_changes_an_interacting_energy_by_less_than_its_estimate()
    {
        var model = Presets.Anderson(30, 1.5, 0.15);
        var whole = GroundState.Find(model, Solve.To(1e-8) with { Compress = false });
        var compressed = Solve.Ground(model, 1e-5);
        Assert.Equal(60, whole.ActiveModes);
        Assert.InRange(compressed.ActiveModes, 10, 30);
        Near.Honest(whole.Energy - whole.EnergyError, compressed);
    }

    [Fact]
    public void The_sign_quadrature_is_exact_to_rounding()
    {
        foreach (var gap in new[] { 0.5, 1e-3, 1e-7 })
            for (var energy = gap; energy <= 2; energy *= 1.07)
                Near.Equal(-1, new SignQuadrature(gap, 2).Evaluate(-energy), 2e-14);
    }

    [Fact]
    public void A_dense_bath_has_the_levels_that_it_was_built_from()
    {
        // It is large enough for the system's LAPACK, where there is one. A reflection hides the levels.
        const int Size = 420;
        var levels = Enumerable.Range(0, Size).Select(k => Math.Sinh((k - 200.3) / 100)).ToArray();
        var v = new Rng(1).Gaussian<double>(Size, 1);
        var reflection = Matrix<double>.Identity(Size) - 2 / Math.Pow(v.Norm(), 2) * (v * v.Adjoint());
        var h = reflection * Matrix<double>.Of(Size, Size, (i, j) => i == j ? levels[i] : 0) * reflection;
        var bath = Bath<double>.Of(SparseMatrix<double>.From(h), false, 1, false, new WorkerPool(1));
        Near.Equal(levels, bath.Diagonalise([], default).Levels, 1e-11);
    }
}
