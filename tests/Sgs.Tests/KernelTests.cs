using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Sums;

namespace Sgs.Tests;

public class KernelTests
{
    public static TheoryData<Form, bool, int> FormsAndWidths()
    {
        var data = new TheoryData<Form, bool, int>();
        foreach (var form in Enum.GetValues<Form>())
            foreach (var bits in new[] { 128, 256, 512 })
            {
                data.Add(form, false, bits);
                data.Add(form, true, bits);
            }
        return data;
    }

    [Theory]
    [MemberData(nameof(FormsAndWidths))]
    public void Elements_match_Fock_vectors_and_the_gradient_matches_finite_differences(
        Form form, bool complex, int bits)
    {
        var model = new RandomModels(2, complex).Make(form);
        foreach (var orthogonal in new[] { false, true })
            if (model.IsReal) Check(Sample<double>(model, 5, orthogonal), bits);
            else Check(Sample<Complex>(model, 5, orthogonal), bits);
    }

    [Theory]
    [InlineData(128)]
    [InlineData(256)]
    [InlineData(512)]
    public void Every_shape_of_tile_gives_the_elements_of_the_scalar_formulas(int bits)
    {
        for (var length = 2; length <= 24; length++)
        {
            var ansatz = Sample<double>(Presets.Anderson(length, 2, 0.3), 3, false);
            var (gram, h, _) = Elements(Bound(ansatz, bits), ansatz, ansatz.Start);
            var states = ansatz.States(ansatz.Start);
            var images = ansatz.Projector.Images(states[0].Charts, ansatz.Hamiltonian.Space)
                .SelectMany(image => Transition<double>.Between(
                    states[2], Placement.Image(image.Blocks, states[0]), image.Weight, new(2)))
                .ToList();
            Near.Equal(images.Sum(part => part.Weight), gram[2, 0], 1e-11 * gram.Norm());
            Near.Equal(
                images.Sum(part => part.Weight * ansatz.Hamiltonian.Linearise(part.Densities).Energy),
                h[2, 0],
                1e-11 * h.Norm());
        }
    }

    [Fact]
    public void The_kernel_allocates_nothing()
    {
        var ansatz = Sample<double>(Presets.Anderson(12, 1, 0.2), 6, false);
        var kernel = Bound(ansatz, VectorWidth.Best);
        var (gram, h, norms) = Elements(kernel, ansatz, ansatz.Start);
        var (amplitudes, gradient) = (Enumerable.Repeat(0.1, 6).ToArray(), new double[ansatz.Length]);
        RitzRoot<double>[] roots = [new(amplitudes, -1)];
        kernel.Gradient(roots, gradient);
        var before = GC.GetAllocatedBytesForCurrentThread();
        kernel.Elements(ansatz.Start, gram, h, norms);
        kernel.Gradient(roots, gradient);
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    [Theory]
    [InlineData(128, 3)]
    [InlineData(512, 2)]
    [InlineData(512, 5)]
    public void Processes_that_share_the_pairs_get_the_bits_of_one(int bits, int count)
    {
        var ansatz = Sample<double>(Presets.Kondo(5, 1, 2, closingSite: true), 23, false);
        double[] Run(IProcesses? processes)
        {
            var kernel = Bound(ansatz, bits, processes);
            var (_, h, norms) = Elements(kernel, ansatz, ansatz.Start);
            var gradient = new double[ansatz.Length];
            kernel.Gradient([new([.. norms.Select((norm, a) => Math.Cos(a) / Math.Sqrt(norm))], -3)], gradient);
            return [.. h.Data, .. gradient];
        }
        var alone = Run(null);
        Assert.All(ThreadProcesses.Run(count, Run), shared => Assert.Equal(alone, shared));
    }

    /// <summary>
    /// Random states; or ones that are the bare configurations of their charts, many of them exactly orthogonal.
    /// </summary>
    private static Ansatz<T> Sample<T>(Model model, int rank, bool orthogonal) where T : unmanaged, INumberBase<T>
    {
        var space = new ActiveSpace<T>(model, new(Partition.CheapestForm(model), new Sector(), default, [], true));
        var catalogue = new SectorCatalogue<T>(space, true);
        var hamiltonian = new ActiveHamiltonian<T>(space);
        var rng = new Rng(3);
        var start = new MeanField<T>(hamiltonian).Fill(
            Array.ConvertAll(space.Blocks, block => block.Hamiltonian),
            Array.ConvertAll(space.Blocks, block => space.Paired ? 1 : block.Rows / 2));
        Gaussian<T> Bare(Gaussian<T> state, int a) => state.With(b => (a == 1 ? 1e-7 : 0) * state.Coordinates[b]);
        var states = Enumerable.Range(0, rank)
            .Select(_ => Gaussian<T>.Filling(start.Shaken(orthogonal ? 2 : 0.5, rng).Orbitals, space))
            .Select((state, a) => orthogonal && a > 0 ? Bare(state, a) : state);
        return new Ansatz<T>(hamiltonian, catalogue.Sectors(start.Numbers)[0].Projector, [.. states]);
    }

    private static PairKernel<T> Bound<T>(Ansatz<T> ansatz, int bits, IProcesses? processes = null)
        where T : unmanaged, INumberBase<T>
    {
        var kernel = PairKernel<T>.Create(WorkerPool.Serial, processes, bits);
        kernel.Bind(ansatz, 0);
        return kernel;
    }

    private static (Matrix<T> Gram, Matrix<T> H, double[] Norms) Elements<T>(
        PairKernel<T> kernel, Ansatz<T> ansatz, T[] x)
        where T : unmanaged, INumberBase<T>
    {
        var (gram, h) = (new Matrix<T>(ansatz.Rank, ansatz.Rank), new Matrix<T>(ansatz.Rank, ansatz.Rank));
        var norms = new double[ansatz.Rank];
        kernel.Elements(x, gram, h, norms);
        return (gram, h, norms);
    }

    private static void Check<T>(Ansatz<T> ansatz, int bits) where T : unmanaged, INumberBase<T>
    {
        var (kernel, rng, space) = (Bound(ansatz, bits), new Rng(4), ansatz.Hamiltonian.Space);
        var amplitudes = 0.3 * rng.Gaussian<T>(ansatz.Rank, 1);
        double Form(T[] x, double energy)
        {
            var (gram, h, _) = Elements(kernel, ansatz, x);
            return amplitudes.AdjointTimes((h - energy * gram) * amplitudes)[0, 0].Re();
        }

        var noSpectators = Array.ConvertAll(space.Blocks, _ => Array.Empty<bool>());
        var state = new Superposition<T>(
            ansatz.Hamiltonian, ansatz.Projector, ansatz.States(ansatz.Start), amplitudes.Data, noSpectators);
        var vector = Fock.Vector(new SumState<T>(state, WorkerPool.Serial).ToGaussians());
        foreach (var energy in new[] { 0, -2.5 })
            Near.Equal(
                Fock.Expect(space.Model.Hamiltonian - space.Constant - energy, vector),
                Form(ansatz.Start, energy),
                1e-9 * (1 + Fock.Dot(vector, vector).Real));

        var gradient = new T[ansatz.Length];
        kernel.Gradient([new(amplitudes.Data, -2.5)], gradient);
        var random = state.States.Select(one => one.With(b => 0.0 * one.Coordinates[b]).Shaken(1, rng));
        var direction = new Ansatz<T>(ansatz.Hamiltonian, ansatz.Projector, [.. random]).Start;
        double At(double step) => Form([.. ansatz.Start.Zip(direction, (x, d) => x + d.Times(step))], -2.5);
        var slope = Vectors.Dot<T>(gradient, direction).Re();
        Near.Equal(
            (8 * (At(1e-3) - At(-1e-3)) - (At(2e-3) - At(-2e-3))) / 12e-3,
            slope,
            1e-6 * (1 + Math.Abs(slope)),
            "slope");
    }
}
