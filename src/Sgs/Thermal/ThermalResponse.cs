using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Thermal;

/// <summary>A state, and which of a response's partners excites it.</summary>
internal readonly record struct Sample(StateName State, int Partner);

/// <summary>What a state is excited with.</summary>
/// <param name="Tree">The state, and those below it.</param>
/// <param name="Depth">How far the lowest state of all lies below it.</param>
/// <param name="Cuts">Those of its sweeps.</param>
/// <param name="Setup">The frequencies, the seed and the threads.</param>
internal sealed record Excited<T>(Tree<T> Tree, double Depth, double[] Cuts, ResponseSetup<T> Setup)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>So many of the last sweeps give poles.</summary>
    public int Measured { get; init; } = 2;

    /// <summary>The <see cref="Tree{T}.Work"/> of its sweeps so far.</summary>
    public double Work { get; private set; }

    /// <summary>The <see cref="SweepResult.Held"/> of the largest.</summary>
    public double Held { get; private set; }

    /// <summary>
    /// The spectra of some excitations at the last cut and the one before, each with the state there.
    /// </summary>
    public (Spectrum[] Spectra, Tree<T> State)[] Sweep(Excitation<T>[] excitations)
    {
        Response<T> response = Response<T>.OfExcitedState(Tree, excitations, Setup);
        List<(Spectrum[], Tree<T>)> found = [];
        foreach ((int k, double cut) in Cuts.Index().Skip(Tree.IsExact ? Cuts.Length - 1 : 0))
        {
            // The shifts count from the lowest state of all, or from any pole that truncation has put below that.
            foreach (Excitation<T> one in excitations) one.Threshold = Math.Min(one.Threshold, -Depth);
            if (k < Cuts.Length - Measured) response.Grow(cut);
            else
            {
                SweepResult sweep = response.Sweep(cut);
                found.Add((sweep.Spectra[0], response.Tree with { Targets = [response.Tree.Ground] }));
                Held = Math.Max(Held, sweep.Held);
            }
            Work += response.Tree.Work;
        }
        return [found[^1], found[0]];
    }
}

/// <summary>
/// The Boltzmann mean of a response, as poles. Most states respond alike, so only a few are solved for, and a
/// <see cref="Quadrature"/> lets them stand for the others.
/// </summary>
internal abstract class ThermalResponse<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>For each sample that was solved, its poles at the cut and at the one before.</summary>
    private readonly Dictionary<Sample, PoleSum[]> solved = [];

    /// <summary>The samples of the last mean, in the order in which they were chosen.</summary>
    public Sample[] Samples { get; set; } = [];

    /// <summary>The <see cref="Tree{T}.Work"/> of a sample.</summary>
    public double WorkOfSample { get; private set; }

    /// <summary>That of all samples so far.</summary>
    public double Work { get; private set; }

    /// <summary>The <see cref="SweepResult.Held"/> of the largest.</summary>
    public double Held { get; private set; }

    /// <summary>See <see cref="Quadrature.Error"/>.</summary>
    public double Unsampled { get; private set; }

    /// <summary>The share of each partner in the mean.</summary>
    protected abstract double[] Shares { get; }

    /// <summary>Forgets the poles, which are to be found at another cut.</summary>
    public void Forget() => solved.Clear();

    /// <summary>The mean in each of some variants.</summary>
    public PoleSum[] Means(ThermalEnsemble<T> ensemble, Sampling<T> sampling, Variant[] variants)
    {
        int partners = Shares.Length;
        Sample[] all = [.. Indices.Range(ensemble.Count * partners)
            .Select(i => new Sample(ensemble.NameOf(i / partners), i % partners))];
        double[] WeightsOf(Variant variant) =>
            [.. ensemble.Populations[(int)variant].Weights.SelectMany(_ => Shares, (a, b) => a * b)];
        Quadrature quadrature = new(Features(ensemble), WeightsOf(Variant.Best));
        foreach (Sample earlier in Samples)
            if (Array.IndexOf(all, earlier) is >= 0 and int point) quadrature.Add(point);
        quadrature.Choose(sampling.Unsampled, sampling.MostSamples);
        (Samples, Unsampled) = ([.. quadrature.Chosen.Select(point => all[point])], quadrature.Error);
        Solve([.. quadrature.Chosen.Where(point => !solved.ContainsKey(all[point]))], all, ensemble, sampling);

        return Array.ConvertAll(variants, variant =>
        {
            double[] weights = variant is Variant.EvenSamples or Variant.OddSamples
                ? quadrature.WeightsWithout(WeightsOf(variant), k => k > 0 && k % 2 == variant - Variant.EvenSamples)
                : quadrature.Weights(WeightsOf(variant));
            int cut = variant == Variant.CoarserResponses ? 1 : 0;
            return PoleSum.Mix(Samples.Zip(weights, (sample, weight) => (solved[sample][cut], weight)));
        });
    }

    /// <summary>For each state and partner, numbers that change by one where the response changes altogether.</summary>
    protected abstract double[][] Features(ThermalEnsemble<T> ensemble);

    /// <summary>The poles of one sample at the cut, and at the one before.</summary>
    protected abstract PoleSum[] Solve(Excited<T> state, int partner);

    private void Solve(int[] points, Sample[] all, ThermalEnsemble<T> ensemble, Sampling<T> sampling)
    {
        if (points is []) return;
        RunControl.Report($"finding the responses of {points.Length} states at a cut of {sampling.Cuts[^1]:0e0}");
        Rng[] seeds = Array.ConvertAll(points, _ => sampling.Setup.Rng.Fork());
        Found Of(int k)
        {
            (int state, int partner) = Math.DivRem(points[k], Shares.Length);
            double depth = ensemble.Levels[state].Energy - ensemble.Lowest;
            Excited<T> own = new(ensemble.TreeOf(state), depth, sampling.Cuts, sampling.Setup with { Rng = seeds[k] })
            {
                Measured = sampling.HasErrors ? 2 : 1,
            };
            return new(Solve(own, partner), own.Work, own.Held);
        }
        Found[] found = sampling.Shared.Map(points.Length, Of, one => one.Packed(), Found.Of);
        foreach ((int point, Found one) in points.Zip(found)) solved[all[point]] = one.Poles;
        (WorkOfSample, Work) = (found.Average(one => one.Work), Work + found.Sum(one => one.Work));
        Held = Math.Max(Held, found.Max(one => one.Held));
    }

    private sealed record Found(PoleSum[] Poles, double Work, double Held)
    {
        public static Found Of(Packet packet) => new(
            packet.List(() => new PoleSum(packet.List(packet.Number), packet.Matrix())), packet.Number(),
                packet.Number());

        public Packet Packed()
        {
            Packet packet = new();
            return packet.PutList(Poles, own => packet.PutList(own.Energies).Put(own.Amplitudes)).Put(Work, Held);
        }
    }
}

/// <summary>How the states of a response are chosen and solved.</summary>
/// <param name="Unsampled">The <see cref="Quadrature.Error"/> at which they are enough.</param>
/// <param name="MostSamples">They are no more than these.</param>
/// <param name="Cuts">Those of each one's sweeps.</param>
/// <param name="Setup">The frequencies, the seed and the threads.</param>
/// <param name="Shared">Those that share them.</param>
internal sealed record Sampling<T>(
    double Unsampled, int MostSamples, double[] Cuts, ResponseSetup<T> Setup, SharedWork Shared)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Whether the poles at the cut before are wanted too.</summary>
    public bool HasErrors { get; init; }
}
