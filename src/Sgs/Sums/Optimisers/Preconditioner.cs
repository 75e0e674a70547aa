using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>
/// An approximate inverse of the Hessian. Within a state it divides by the energy of a particle-hole pair in the
/// canonical orbitals of that state's mean field. Across states it undoes the overlaps λ*_a G_ab λ_b: one generator
/// applied to similar states does nearly the same.
/// </summary>
internal sealed class Preconditioner<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// Added to every pair's energy, as a share of the scale: the interaction stiffens pairs at the Fermi level.
    /// </summary>
    private const double Stiffness = 0.1;

    /// <summary>
    /// In a wide band that scale is so many widths of the impurity, since its pairs are far softer than the band's. It
    /// is no less than this share of the band, below which the steps are too long for the orbitals at high energy.
    /// </summary>
    private const double WidthsInScale = 300, LeastScale = 0.03;

    /// <summary>
    /// The share of the diagonal that is added to the overlaps, since no two states are as alike as their overlap
    /// suggests.
    /// </summary>
    private const double DiagonalDamping = 0.01;

    /// <summary>
    /// States whose squared amplitude is below this share of the relative error are not pushed any harder.
    /// </summary>
    private const double Floor = 0.001;

    private readonly Ansatz<T> ansatz;
    private readonly WorkerPool pool;
    private readonly Frame[] frames;
    private readonly Matrix<T>[] generators, mixed;

    private readonly CommonRotation<T> common;
    private Matrix<T> mixing = null!;
    private double error;

    public Preconditioner(Ansatz<T> ansatz, T[] x, WorkerPool pool)
    {
        (this.ansatz, this.pool) = (ansatz, pool);
        MeanField<T> field = new(ansatz.Hamiltonian);
        int rank = ansatz.Rank;
        int blocks = ansatz.Blocks;
        (double band, double width) = (ansatz.Hamiltonian.Space.BathWidth, ansatz.Hamiltonian.Space.Width);
        double scale = Math.Clamp(WidthsInScale * width, LeastScale * band, band);
        frames = new Frame[rank * blocks];
        pool.For(rank, (a, _) =>
        {
            Gaussian<T> state = ansatz.State(x, a);
            Matrix<T>[] fock = field.Fock(state.Densities);
            for (int b = 0; b < blocks; b++) frames[a * blocks + b] = new Frame(state, b, fock[b], Stiffness * scale);
        });
        generators = Array.ConvertAll(ansatz.Charts[0], chart => new Matrix<T>(rank, chart.Rows * chart.Rows));
        common = new CommonRotation<T>(ansatz.Hamiltonian.Space, ansatz.Projector, Stiffness * scale);
        mixed = Array.ConvertAll(generators, block => block.Copy());
    }

    /// <summary>Takes up the present amplitudes, which change much faster than the orbitals do.</summary>
    public void Weigh(Evaluation<T> at, double error)
    {
        int rank = ansatz.Rank;
        double scale = ansatz.Hamiltonian.Space.BathWidth;
        this.error = error;
        T Overlap(int a, int b) => at.Pair(a, b) * at.Gram[a, b];
        Matrix<T> metric = Matrix<T>.Of(rank, rank, Overlap);
        for (int a = 0; a < rank; a++)
        {
            double diagonal = metric[a, a].Re() + at.Weight(a) * at.Weight(a) / ansatz.Projector.Size;
            metric[a, a] += Scalar.From<T>(DiagonalDamping * diagonal + Floor * error / scale);
        }
        mixing = metric.Inverse();
    }

    public void Apply(T[] gradient, T[] step)
    {
        (int rank, int blocks) = (ansatz.Rank, ansatz.Blocks);
        pool.For(frames.Length, (item, _) =>
        {
            (int a, int b) = Math.DivRem(item, blocks);
            frames[item].Lift(ansatz.Part(gradient, a, b), generators[b].Row(a));
        });

        // The common rotation is found beside the blocks' mixing.
        Matrix<T>[] shared = [];
        pool.For(blocks + 1, (item, _) =>
        {
            if (item == 0) shared = common.Step(Array.ConvertAll(Indices.Range(blocks), Total), error);
            else Mix(generators[item - 1], mixed[item - 1]);
        });
        pool.For(frames.Length, (item, _) =>
        {
            (int a, int b) = Math.DivRem(item, blocks);
            frames[item].Lower(mixed[b].Row(a), shared[b], ansatz.Part(step, a, b));
        });

        void Mix(Matrix<T> from, Matrix<T> into) =>
            MatrixProduct.Multiply<T>(mixing.Data, false, from.Data, into.Data, rank, rank, from.Columns);
    }

    private Matrix<T> Total(int block)
    {
        Matrix<T> sum = frames[block].ByGenerator.Copy();
        for (int item = block + ansatz.Blocks; item < frames.Length; item += ansatz.Blocks)
            sum.Add(T.One, frames[item].ByGenerator);
        return sum;
    }

    /// <summary>
    /// A state's canonical orbitals O and V. A rotation κ between them is the generator V κ O† and moves Z by (Φ_empty†
    /// V) κ (O† Φ).
    /// </summary>
    private sealed class Frame
    {
        private readonly Matrix<T> occupied, occupiedAdjoint, empty, left, right, rightAdjoint;
        private readonly double[] inverseRoots;
        private readonly T[] small, rotation, tall;
        private readonly int filled, holes, rows;
        private readonly bool paired;

        public Frame(Gaussian<T> state, int block, Matrix<T> fock, double shift)
        {
            Matrix<T> spanning = state.Charts[block].EmptyOrbitals(state.Coordinates[block]);
            (double[] below, occupied) = Canonical(state.Orthonormal[block], fock);
            (double[] above, empty) = Canonical(spanning.Orthonormalise(), fock);
            filled = below.Length;
            holes = above.Length;
            rows = fock.Rows;
            paired = state.Paired;
            occupiedAdjoint = occupied.Adjoint();
            left = spanning.AdjointTimes(empty);
            right = occupied.AdjointTimes(state.Orbitals[block]);
            rightAdjoint = right.Adjoint();
            ByGenerator = new Matrix<T>(rows, rows);
            inverseRoots = new double[holes * filled];
            small = new T[holes * filled];
            rotation = new T[holes * filled];
            tall = new T[rows * filled];
            for (int k = 0; k < inverseRoots.Length; k++)
            {
                double pairEnergy = Math.Abs(above[k / filled] - below[k % filled]) + shift;
                inverseRoots[k] = 1 / Math.Sqrt((paired ? 1 : 2) * pairEnergy);
            }
        }

        /// <summary>The gradient that was last lifted, by the generator and before any scaling.</summary>
        public Matrix<T> ByGenerator { get; }

        public void Lift(ReadOnlySpan<T> gradient, Span<T> generator)
        {
            MatrixProduct.Multiply<T>(left.Data, true, gradient, small, holes, holes, filled);
            MatrixProduct.Multiply<T>(small, false, rightAdjoint.Data, rotation, holes, filled, filled);
            ToGenerator(ByGenerator.Data);
            Divide();
            ToGenerator(generator);
        }

        public void Lower(ReadOnlySpan<T> generator, Matrix<T> common, Span<T> step)
        {
            FromGenerator(generator, rotation);
            Divide();
            FromGenerator(common.Data, small);
            Vectors.AddScaled<T>(T.One, small, rotation);
            MatrixProduct.Multiply<T>(left.Data, false, rotation, small, holes, holes, filled);
            MatrixProduct.Multiply<T>(small, false, right.Data, step, holes, filled, filled);
            if (paired) Vectors.Antisymmetrise(step, filled);
        }

        private static (double[] Levels, Matrix<T> Orbitals) Canonical(Matrix<T> basis, Matrix<T> fock)
        {
            Matrix<T> projected = basis.AdjointTimes(fock * basis);
            (double[] levels, Matrix<T> rows) = HermitianEigen.Project(projected, basis.Adjoint());
            return (levels, rows.Adjoint());
        }

        private void ToGenerator(Span<T> generator)
        {
            MatrixProduct.Multiply<T>(empty.Data, false, rotation, tall, rows, holes, filled);
            MatrixProduct.Multiply<T>(tall, false, occupiedAdjoint.Data, generator, rows, filled, rows);
        }

        private void FromGenerator(ReadOnlySpan<T> generator, T[] result)
        {
            MatrixProduct.Multiply<T>(generator, false, occupied.Data, tall, rows, rows, filled);
            MatrixProduct.Multiply<T>(empty.Data, true, tall, result, holes, rows, filled);
        }

        private void Divide()
        {
            for (int k = 0; k < rotation.Length; k++) rotation[k] = rotation[k].Times(inverseRoots[k]);
        }
    }
}
