using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>Operators of one charge that excite the state, and the node at which their poles are found.</summary>
internal sealed class Excitation<T>(Probe<T>?[] operators, Charge flux, Branch anchor)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Null for one that vanishes.</summary>
    public Probe<T>?[] Operators => operators;

    public Charge Flux => flux;
    public Branch Anchor => anchor;

    /// <summary>How many of the first operators are wanted only roughly, beside the others.</summary>
    public int Rough { get; init; }

    /// <summary>
    /// For each of the others, a column of the multiples of those first ones that are taken out of it. Without this the
    /// sources are made orthogonal.
    /// </summary>
    public Matrix<T>? Subtracted { get; set; }

    /// <summary>Where its spectrum begins, if that is below zero, as in a sector that the job has fixed.</summary>
    public double Threshold { get; set; }

    /// <summary>Where its spectrum has its weight, once a sweep has shown that.</summary>
    public double? MeanEnergy { get; set; }

    /// <summary>One for each charge of each of some operators on the active modes.</summary>
    public static Excitation<T>[] Of(WilsonLayout<T> layout, IEnumerable<Term[]> terms, Branch anchor) =>
        [.. terms.SelectMany(layout.Probes).Select(probe => new Excitation<T>([probe], probe.Flux, anchor))];
}

/// <summary>(H − E − threshold + shift)⁻¹ on what one operator makes of one member of the multiplet.</summary>
internal readonly record struct Correction(
    int Member, int Excitation, int Source, double Shift, double Weight, bool Expands)
{
    /// <summary>What it is a correction vector of.</summary>
    public (int, int, int) Origin => (Member, Excitation, Source);
}

/// <summary>
/// The lowest states and, after them, their correction vectors, all in the same bases. The high energies are then
/// truncated alike in all, and that error cancels from the poles.
/// </summary>
internal sealed class CorrectionVectors<T>(
    ILocalProblem<T> ofStates, int states, int multiplet, Excitation<T>[] excitations, Correction[] corrections,
    double cut)
    : ILocalProblem<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The weight of a source beside the states, and of a part of one while the bonds are new to it.</summary>
    private const double SourceWeight = 1e-2, PartWeight = 1e-3;

    /// <summary>A source below this share of its operator's size is faint, and is wanted less precisely.</summary>
    private const double Faint = 1e-2;

    /// <summary>A source of which less than this share of the weight is new is dependent on the others.</summary>
    private const double Dependent = 1e-20;

    /// <summary>
    /// A step that still gains this share of a response is always taken. The states that give the last per cent of
    /// 1 / Z add only a hundredth of that to the response.
    /// </summary>
    private const double LoosestGoal = 1e-6;

    /// <summary>The sources at the centre that was improved last.</summary>
    private (Centre<T>? Centre, Target<T>[][] Sources) known;

    /// <summary>Whether the sides have yet to learn the operators.</summary>
    public bool IsNew { get; init; }

    /// <summary>Whether the states stay as they are, since a step could turn one into a degenerate partner.</summary>
    public bool HoldsStates { get; init; }

    /// <summary>The weight of all else beside the states, if they are to have a finer cut.</summary>
    public double Share { get; init; } = 1;

    /// <summary>What each operator makes of a state, without its parts along the multiplet.</summary>
    public static Target<T>[] Sources(Centre<T> centre, Excitation<T> excitation, Target<T>[] members, int member)
    {
        Target<T> state = members[member];
        Charge total = state.Total + excitation.Flux;
        return Array.ConvertAll(excitation.Operators, probe =>
        {
            if (probe is null)
                return new Target<T>(BlockMatrix<T>.State(centre.Interior.Space, centre.Outer.Space, total), total);
            Target<T> image = centre.Apply(probe, state);
            Davidson.Remove(Excluded(excitation, members), image.Amplitudes.Data);
            return image;
        });
    }

    public static List<T[]> Excluded(Excitation<T> excitation, Target<T>[] members) =>
        excitation.Flux == default ? [.. members.Select(member => member.Amplitudes.Data)] : [];

    public Target<T>[] Improve(Centre<T> centre, Target<T>[] targets, int steps)
    {
        Target<T>[] improved = HoldsStates
            ? [.. targets[..states].Select(one => Davidson.Lowest(centre, one, [], default, 1)), .. targets[states..]]
            : ofStates.Improve(centre, targets, steps);
        Target<T>[] members = improved[..multiplet];
        Target<T>[][] sources = Independent(centre, members);
        known = (centre, sources);
        foreach (IGrouping<(int, int), int> alike in
            Indices.Range(corrections.Length).GroupBy(c => (corrections[c].Member, corrections[c].Excitation)))
        {
            (int member, int e) = alike.Key;
            Target<T>[] own = sources[member * excitations.Length + e];
            Shifted<T> Equation(int c)
            {
                (_, _, int index, double shift, double weight, _) = corrections[c];
                double goal =
                    Math.Min(cut * centre.Interior.Hamiltonian.Space.Bandwidth / (weight * shift), LoosestGoal);
                return new(own[index].Amplitudes.Data, shift, targets[states + c].Amplitudes.Data, goal);
            }
            double origin = members[member].Energy + excitations[e].Threshold;
            ShiftedSystem<T> system = new(centre, own[0].Amplitudes, origin, Excluded(excitations[e], members));
            foreach ((int c, T[] solved) in alike.Zip(system.Solve([.. alike.Select(Equation)], steps)))
            {
                Target<T> source = own[corrections[c].Source];
                double norm = Vectors.SquaredNorm<T>(solved);
                double share = corrections[c].Weight * source.Weight * Vectors.SquaredNorm<T>(source.Amplitudes.Data);
                improved[states + c] = new(
                    source.Amplitudes.With(solved), source.Total, norm > 0 ? Share * share / norm : 0)
                {
                    Expands = corrections[c].Expands,
                };
            }
        }
        return improved;
    }

    public IEnumerable<Target<T>> Companions(Func<Centre<T>> centre, Target<T>[] targets)
    {
        Centre<T> here = centre();
        Target<T>[] members = targets[..multiplet];
        Target<T>[][] all = known.Centre == here ? known.Sources : Independent(here, members);
        foreach (Target<T> source in all.SelectMany(sources => sources))
            yield return source with { Weight = Share * SourceWeight * source.Weight };
        if (!IsNew) yield break;

        // An operator that straddles the bond reaches nothing until each side holds the image of its own part.
        IEnumerable<Probe<T>> parts = excitations.SelectMany(excitation => excitation.Operators).OfType<Probe<T>>()
            .SelectMany(probe => probe.Split(here.Interior.Leaves))
            .Where(pair => pair is { Inside: not null, Outside: not null })
            .Select(pair => pair.Inside!);
        foreach (Probe<T> part in parts)
            foreach (Target<T> image in members.Select(member => here.Apply([new(part, null)], part.Flux, member)))
                yield return image with { Weight = Share * PartWeight / part.Size };
    }

    /// <summary>
    /// For each member and excitation, the sources with the first ones taken out of the others, and each with the
    /// weight that normalises it.
    /// </summary>
    private Target<T>[][] Independent(Centre<T> centre, Target<T>[] members) =>
        centre.Pool.Map(members.Length * excitations.Length, item =>
        {
            Excitation<T> excitation = excitations[item % excitations.Length];
            Target<T>[] sources = Sources(centre, excitation, members, item / excitations.Length);
            List<T[]> earlier = [];
            for (int k = 0; k < sources.Length; k++)
            {
                T[] data = sources[k].Amplitudes.Data;
                if (excitation.Subtracted is not { } multiples) Davidson.Remove(earlier, data);
                else
                    for (int j = 0; k >= excitation.Rough && j < excitation.Rough; j++)
                        Vectors.AddScaled<T>(-multiples[j, k - excitation.Rough], sources[j].Amplitudes.Data, data);
                double norm = Vectors.SquaredNorm<T>(data), size = excitation.Operators[k]?.Size ?? 0;
                bool isNew = norm > Dependent * size;
                sources[k] = sources[k] with { Weight = isNew ? 1 / Math.Max(norm, Faint * size) : 0 };
                if (isNew) earlier.Add(Davidson.Combine([data], [Scalar.From<T>(1 / Math.Sqrt(norm))]));
            }
            return sources;
        });
}
