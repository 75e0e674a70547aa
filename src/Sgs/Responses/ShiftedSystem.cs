using System.Buffers;
using System.Numerics.Tensors;
using Sgs.LinearAlgebra;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>One equation (H − origin + shift) x = b.</summary>
/// <param name="Source">b.</param>
/// <param name="Shift">The shift.</param>
/// <param name="Guess">An x whose norm and phase do not matter.</param>
/// <param name="Goal">The share of ⟨b|x⟩ that a step must gain.</param>
internal sealed record Shifted<T>(T[] Source, double Shift, T[] Guess, double Goal);

/// <summary>
/// Solves equations of one charge at the centre, by preconditioned conjugate gradients. They take their steps together,
/// so that H is applied to all in one pass.
/// </summary>
internal sealed class ShiftedSystem<T>(Centre<T> centre, BlockMatrix<T> layout, double origin, List<T[]> excluded)
    where T : unmanaged, INumberBase<T>
{
    private readonly double[] diagonal = centre.Diagonal(layout);

    /// <summary>Returns a better x for each.</summary>
    /// <param name="equations">The equations.</param>
    /// <param name="steps">The most products with H beside the first.</param>
    public T[][] Solve(Shifted<T>[] equations, int steps)
    {
        if (diagonal.Length == 0) return Array.ConvertAll(equations, one => one.Guess);
        double lowest = TensorPrimitives.Min<double>(diagonal);
        double Offset(int k) => Math.Max(lowest - origin, 0) + equations[k].Shift - lowest;
        Descent[] all =
            centre.Pool.Map(equations.Length, k => new Descent(equations[k], diagonal, Offset(k), excluded));
        Descent[] open = Array.FindAll(all, one => one.HasGuess);
        Advance(open, one => one.TakeGuess());
        open = all;
        for (int step = 0; step < steps && open.Length > 0; step++)
        {
            bool[] goesOn = centre.Pool.Map(open.Length, k => open[k].ChooseDirection());
            Advance(open = [.. open.Where((_, k) => goesOn[k])], one => one.Step());
        }
        return Array.ConvertAll(all, one => one.Finish());
    }

    private void Advance(Descent[] some, Action<Descent> next)
    {
        if (some.Length == 0) return;
        Batch<T> directions = new(layout, Array.ConvertAll(some, one => one.Direction));
        double[] energies = Array.ConvertAll(some, one => origin - one.Shift);
        centre.Apply(directions, diagonal, energies, Array.ConvertAll(some, one => one.Image));
        centre.Pool.For(some.Length, (k, _) =>
        {
            Davidson.Remove(excluded, some[k].Image);
            next(some[k]);
        });
    }

    /// <summary>The vectors of one equation. Those that are borrowed may be longer than the tensor.</summary>
    private sealed class Descent
    {
        private readonly T[] x, residual;
        private readonly double[] diagonal;
        private readonly List<T[]> excluded;
        private readonly double goal, offset;
        private double value, slope, gain;
        private bool hasEnded;

        public Descent(Shifted<T> equation, double[] diagonal, double offset, List<T[]> excluded)
        {
            (this.diagonal, this.offset, this.excluded) = (diagonal, offset, excluded);
            (goal, Shift) = (equation.Goal, equation.Shift);
            T[] Borrowed() => ArrayPool<T>.Shared.Rent(diagonal.Length);
            (x, residual, Direction, Image) = (new T[diagonal.Length], Borrowed(), Borrowed(), Borrowed());
            equation.Source.CopyTo(residual, 0);
            equation.Guess.CopyTo(Direction, 0);
            Davidson.Remove(excluded, Direction);
            HasGuess = Vectors.SquaredNorm(Own(Direction)) > 0;
        }

        public double Shift { get; }
        public bool HasGuess { get; }
        public T[] Direction { get; private set; }

        /// <summary>That of the direction under H − origin + shift.</summary>
        public T[] Image { get; private set; }

        public void TakeGuess()
        {
            double curvature = Vectors.Dot<T>(Own(Direction), Image).Re();
            T factor = curvature > 0 ? Vectors.Dot<T>(Own(Direction), residual).Times(1 / curvature) : T.Zero;
            Move(factor);
            value = factor.AbsSquared() * curvature;
        }

        /// <summary>False if no step is worth taking.</summary>
        public bool ChooseDirection()
        {
            double before = slope;
            slope = hasEnded ? 0 : Vectors.OverShifted<T>(diagonal, offset, residual, Image);
            if (!(slope > 0) || Math.Max(slope, gain) < goal * value) return false;
            Davidson.Remove(excluded, Image);
            if (before > 0) Vectors.AddScaled<T>(Scalar.From<T>(slope / before), Own(Direction), Image);
            (Direction, Image) = (Image, Direction);
            return true;
        }

        public void Step()
        {
            // If a state below the origin has come into the tensor, it is kept, so that the poles show it.
            double curvature = Vectors.Dot<T>(Own(Direction), Image).Re();
            hasEnded = !(curvature > 0);
            if (hasEnded) Own(Direction).CopyTo(x);
            else Move(Scalar.From<T>(slope / curvature));
            gain = slope * slope / curvature;
            value += gain;
        }

        public T[] Finish()
        {
            foreach (T[] borrowed in new[] { residual, Direction, Image }) ArrayPool<T>.Shared.Return(borrowed);
            return x;
        }

        private Span<T> Own(T[] borrowed) => borrowed.AsSpan(0, diagonal.Length);

        private void Move(T length)
        {
            Vectors.AddScaled<T>(length, Own(Direction), x);
            Vectors.AddScaled<T>(-length, Own(Image), residual);
        }
    }
}
