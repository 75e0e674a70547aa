using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Formats;

/// <summary>The order of Wannier functions that are spinors.</summary>
internal enum SpinorOrder
{
    /// <summary>Up, down, up, and so on.</summary>
    Interleaved,

    /// <summary>All up, and then all down.</summary>
    Blocks,
}

/// <summary>Whether Wannier functions are spinors, and in which order, as far as time reversal tells.</summary>
internal static class Spinors
{
    /// <summary>A file breaks time reversal once that changes it by this share of its hoppings.</summary>
    private const double Broken = 1e-3;

    /// <summary>
    /// It has time reversal in another reading if that changes it by no more than this share of as much.
    /// </summary>
    private const double MuchLess = 0.1;

    private static readonly SpinorOrder?[] Readings = [SpinorOrder.Interleaved, SpinorOrder.Blocks, null];

    /// <summary>The same over the modes 2 orbital + spin.</summary>
    public static Hopping[] Interleaved(Hopping[] hoppings, SpinorOrder? order)
    {
        if (order != SpinorOrder.Blocks) return hoppings;
        int functions = hoppings[0].Matrix.Rows;
        int[] byMode = Array.ConvertAll(Mode.Range(functions), mode => mode.BySpin(functions / 2));
        return [.. hoppings.Select(one => one with { Matrix = one.Matrix.Pick(byMode, byMode) })];
    }

    /// <summary>A warning, if the file has time reversal in another reading that says more than this one.</summary>
    /// <param name="hoppings">In the file's order.</param>
    /// <param name="given">Null for orbitals without spin.</param>
    /// <param name="countsOrbitals">Whether the job says how many orbitals there are.</param>
    public static string? Doubt(Hopping[] hoppings, SpinorOrder? given, bool countsOrbitals)
    {
        int functions = hoppings[0].Matrix.Rows;
        if (functions % 2 == 1) return null;
        double size = Norm(hoppings.Where(one => one.Vector.Any(part => part != 0)).Select(one => one.Matrix));
        double own = Change(hoppings, given);
        SpinorOrder?[] Keeping(double change) =>
            Array.FindAll(Readings, reading => reading != given && Change(hoppings, reading) <= change);
        static string Key(SpinorOrder? order) => $"spinors = \"{order.ToString()!.ToLowerInvariant()}\"";

        // Without spin-orbit coupling spinors are real, and show only by coming in equal pairs.
        if (own <= Broken * size)
            return given is null && !countsOrbitals && Keeping(Broken * size) is [var order, ..]
                ? $"the file's functions come in pairs that time reversal exchanges, as spinors do; set {Key(order)}, "
                    + $"or orbitals = {functions} if each is an orbital with two spins"
                : null;
        static string Warning(string reading, string cure) =>
            $"the file has time reversal only if it is read {reading}; unless it is that of a magnet, {cure}";
        return Keeping(MuchLess * own) switch
        {
            [{ } other, ..] => Warning($"with {Key(other)}", "set that"),
            [null] => Warning("as orbitals without spin", "leave spinors out"),
            _ when given is null && KramersSplitting(hoppings) <= MuchLess * own =>
                Warning("as spinors, since its bands form Kramers pairs", "set spinors"),
            _ => null,
        };
    }

    /// <summary>Time reversal takes H(R) to its conjugate, and for spinors to σy H(R)* σy.</summary>
    private static double Change(Hopping[] hoppings, SpinorOrder? order)
    {
        Matrix<Complex> Reversed(Matrix<Complex> h) => order is null
            ? h.Conjugate()
            : Matrix<Complex>.Of(h.Rows, h.Rows, (a, b) => Scalar.Sign(a + b) * h[a ^ 1, b ^ 1].Conj());
        return Norm(Interleaved(hoppings, order).Select(one => one.Matrix - Reversed(one.Matrix)));
    }

    /// <summary>
    /// The largest where k is −k. It does not depend on the order of the functions, or on their phases.
    /// </summary>
    private static double KramersSplitting(Hopping[] hoppings) => Indices.Range(8).Max(corner =>
    {
        Matrix<Complex> h = new(hoppings[0].Matrix.Rows, hoppings[0].Matrix.Rows);
        foreach ((int[] vector, Matrix<Complex> matrix) in hoppings)
            h.Add(Scalar.Sign(vector.Where((_, axis) => (corner >> axis & 1) == 1).Sum()), matrix);
        return HermitianEigen.Decompose(h).Values.Chunk(2).Max(pair => pair[1] - pair[0]);
    });

    private static double Norm(IEnumerable<Matrix<Complex>> all) => Math.Sqrt(all.Sum(one => Math.Pow(one.Norm(), 2)));
}
