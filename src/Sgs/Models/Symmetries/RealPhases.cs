using Sgs.Operators;

namespace Sgs;

/// <summary>The phases of the modes that make a Hamiltonian real, which is four times as quick to solve.</summary>
internal static class RealPhases
{
    /// <summary>
    /// Each term asks that a sum of phases is its own, up to π. Euclid's algorithm makes these equations triangular.
    /// </summary>
    /// <returns>The phase of each mode's axis; null if there are none.</returns>
    public static double[]? Of(IEnumerable<Term> terms, int modes, double noise)
    {
        Equation?[] pivots = new Equation?[modes];
        Equation[] all =
            [.. terms.OrderByDescending(term => term.Coefficient.Magnitude).Select(term => Of(term, modes))];
        foreach (Equation equation in all)
        {
            Equation rest = equation;
            for (int a = 0; a < modes; a++)
                while (rest.Counts[a] != 0)
                {
                    if (pivots[a] is { } pivot) rest = rest.Less(rest.Counts[a] / pivot.Counts[a], pivot);
                    if (rest.Counts[a] != 0) (pivots[a], rest) = (rest, pivots[a] ?? new(new long[modes], 0, 0));
                }
        }
        double[] phases = new double[modes];
        for (int a = modes - 1; a >= 0; a--)
            if (pivots[a] is { } pivot) phases[a] = pivot.Miss(phases) / pivot.Counts[a];
        return all.All(one => one.Size * Math.Abs(Math.Sin(one.Miss(phases))) <= noise) ? phases : null;
    }

    private static Equation Of(Term term, int modes)
    {
        long[] counts = new long[modes];
        foreach (Ladder ladder in term.Product.ToArray()) counts[ladder.Mode] += ladder.Creates ? 1 : -1;
        return new(counts, Math.IEEERemainder(term.Coefficient.Phase, Math.PI), term.Coefficient.Magnitude);
    }

    private sealed record Equation(long[] Counts, double Angle, double Size)
    {
        public double Miss(double[] phases) => Angle - Counts.Zip(phases, (count, phase) => count * phase).Sum();

        public Equation Less(long times, Equation other) => this with
        {
            Counts = [.. Counts.Zip(other.Counts, (own, theirs) => own - times * theirs)],
            Angle = Math.IEEERemainder(Angle - times * other.Angle, Math.PI),
        };
    }
}
