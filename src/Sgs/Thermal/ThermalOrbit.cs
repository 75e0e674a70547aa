using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Responses;
using Sgs.Spectra;

namespace Sgs.Thermal;

/// <summary>
/// The poles of G, F and I on the rows of an orbit's first partner, as the mean over all its partners.
/// </summary>
internal sealed class ThermalOrbit<T>(ThermalImpurity<T> impurity, RowOrbit orbit) : ThermalResponse<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>See <see cref="RowAlgebra{T}.StaticPart"/>. It is that of an earlier mean, if there was one.</summary>
    public Matrix<Complex>? StaticPart { get; set; }

    protected override double[] Shares { get; } = Array.ConvertAll(orbit.Rows, _ => 1.0 / orbit.Rows.Length);

    /// <summary>
    /// A mean over the sectors that were solved, with its images in the others. Its weights sum to one.
    /// </summary>
    public PoleSet Symmetrised(PoleSum found)
    {
        PoleSet mean = new(found.Energies, found.Amplitudes);
        if (impurity.ParticleHole is { } map)
            mean =
                PoleSet.Mix([mean, new RowAlgebra<T>(impurity.Space, orbit.Rows[0]).ParticleHoleImage(mean, map)], 0.5);
        if (orbit.Reversal is { } reversal) mean = PoleSet.Mix([mean, mean.Image(reversal)], 0.5);
        return mean.Without(RowAlgebra<T>.NoWeight).Normalised();
    }

    protected override double[][] Features(ThermalEnsemble<T> ensemble)
    {
        StateFeatures<T> features = ensemble.Features;
        int SpeciesOf(Ladder row) => Array.IndexOf(impurity.Space.Species, row.Mode);
        return [..
            from state in Indices.Range(ensemble.Count)
            from rows in orbit.Rows
            select (double[])[.. features.Of(state), .. rows.SelectMany(row => features.Of(state, SpeciesOf(row)))]];
    }

    protected override PoleSum[] Solve(Excited<T> state, int partner)
    {
        RowExcitations<T> Half(bool adds) => new(impurity.Layout, orbit.Rows[partner], adds);
        RowExcitations<T>[] halves = [Half(adds: true), Half(adds: false)];
        foreach (RowExcitations<T> half in StaticPart is null ? [] : halves)
            half.Subtract(orbit.Maps[partner].Image(StaticPart!));
        Spectrum[][] spectra = [.. state.Sweep([.. halves.SelectMany(half => half.All)]).Select(one => one.Spectra)];
        return Array.ConvertAll(spectra, own =>
        {
            PoleSet both = PoleSet.Mix([halves[0].Poles(own), halves[1].Poles(own[halves[0].All.Length..])], 1);
            both = both.Image(orbit.Maps[partner].Inverse);
            return new PoleSum(both.Energies, both.Amplitudes);
        });
    }
}
