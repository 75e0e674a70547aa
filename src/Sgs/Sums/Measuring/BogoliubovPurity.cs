using Sgs.LinearAlgebra;
using Sgs.Measuring;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>
/// The purity for Bogoliubov states, where a determinant would lose the signs. Every state is written as exp(Z) on one
/// generic reference. U takes two kets to a Pfaffian times another such state, whose overlap with two bras is one more
/// Pfaffian.
/// </summary>
internal sealed class BogoliubovPurity<T> where T : unmanaged, INumberBase<T>
{
    private readonly WorkerPool pool;
    private readonly Matrix<T> occupied, empty;
    private readonly Matrix<T>[] coordinates;
    private readonly T[] amplitudes;
    private readonly int[] sameChart;

    public BogoliubovPurity(Superposition<T> state, WorkerPool pool)
    {
        Gaussian<T> reference = state.GenericReference();
        Matrix<T> o = reference.Orthonormal[0];
        Matrix<T> v = Matrix<T>.Of(o.Rows, o.Columns, (row, k) => o[Nambu.Conjugate(row), k].Conj());
        (Gaussian<T> State, T Amplitude)[] terms = state.Expand();
        Matrix<T> Coordinates(Matrix<T> orbitals) => v.AdjointTimes(orbitals) * o.AdjointTimes(orbitals).Inverse();
        T OnReference(Gaussian<T> one) => reference.Overlap(one).Times(1 / Math.Sqrt(reference.NormSquared));
        coordinates = Array.ConvertAll(terms, term => Coordinates(term.State.Orbitals[0]));
        amplitudes = Array.ConvertAll(terms, term => term.Amplitude * OnReference(term.State));
        this.pool = pool;
        occupied = Both(o, o);
        empty = Both(v, v);
        sameChart = new int[2 * o.Columns];
    }

    public double Of(Cut<T>[] cuts)
    {
        Matrix<T> u = Both(cuts[0].X, cuts[0].X);
        u.Put(0, cuts[0].X.Rows, -1.0 * cuts[0].Y);
        u.Put(cuts[0].X.Rows, 0, cuts[0].Y);
        Matrix<T> kept = occupied.AdjointTimes(u * occupied);
        Matrix<T> crossing = occupied.AdjointTimes(u * empty);
        Matrix<T> annihilating = kept.Solve(crossing, out T determinant).Adjoint();
        int count = amplitudes.Length;
        return Math.Sqrt(determinant.Abs()) * pool.Map(count * count, pair =>
        {
            (int b, int d) = Math.DivRem(pair, count);
            if (d > b) return 0;
            Matrix<T> kets = Both(coordinates[b], coordinates[d]);
            Matrix<T> moved = u * (occupied + empty * kets);
            Matrix<T> result = empty.AdjointTimes(moved) * occupied.AdjointTimes(moved).Inverse();
            T sum = T.Zero;
            for (int a = 0; a <= b; a++)
                for (int c = 0; c <= b; c++)
                {
                    RunControl.Poll();
                    T overlap = Overlap(Both(coordinates[a], coordinates[c]), result);
                    sum += ((amplitudes[a] * amplitudes[c]).Conj() * overlap).Times(Math.Max(a, c) < b ? 2 : 1);
                }
            return (sum * amplitudes[b] * amplitudes[d] * Overlap(annihilating, kets)).Re() * (d < b ? 2 : 1);
        }).Sum();
    }

    private static Matrix<T> Both(Matrix<T> first, Matrix<T> second)
    {
        Matrix<T> both = new(2 * first.Rows, 2 * first.Columns);
        both.Put(0, 0, first);
        both.Put(first.Rows, first.Columns, second);
        return both;
    }

    private T Overlap(Matrix<T> bra, Matrix<T> ket) =>
        BogoliubovOverlap.Of<T>(sameChart, bra.Data, sameChart, ket.Data);
}
