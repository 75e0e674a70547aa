using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Spectra;

namespace Sgs.SelfConsistency;

/// <summary>What the impurity of some alike sites does in its bath, in the axes of the first.</summary>
/// <param name="SelfEnergies">At the frequencies of the loop.</param>
/// <param name="Hartree">The self-energy at infinite frequency.</param>
/// <param name="Density">⟨c†_b c_a⟩ at [a, b].</param>
/// <param name="Interaction">The expectation value of its interaction.</param>
/// <param name="Orbitals">Those of each site, in its own axes.</param>
/// <param name="IsInsulator">See <see cref="ImpurityProblem.IsInsulator"/>.</param>
/// <param name="IsFinal">Whether its cut is the loop's last.</param>
/// <param name="Verdict">That on its Green's function.</param>
internal sealed record SiteSolution(
    Matrix<Complex>[] SelfEnergies,
    Matrix<Complex> Hartree,
    Matrix<Complex> Density,
    Estimate Interaction,
    OrbitalResult[][] Orbitals,
    bool IsInsulator,
    bool IsFinal,
    Verdict Verdict)
{
    /// <summary>Only the process that solved it has it.</summary>
    public GreensMatrix? Greens { get; init; }

    public double Filling => Density.Trace().Real;

    public static SiteSolution Of(Packet packet)
    {
        Estimate Next() => new(packet.Number(), packet.Number());
        return new(
            packet.List(packet.Matrix),
            packet.Matrix(),
            packet.Matrix(),
            Next(),
            packet.List(() => packet.List(() => new OrbitalResult(Next(), Next(), Next(), Next()))),
            packet.Flag(),
            packet.Flag(),
            new(packet.Flag(), packet.List(() => new string(packet.List(() => (char)packet.Number())))));
    }

    public Packet Packed()
    {
        Packet packet = new();
        Packet Put(params Estimate[] all) => packet.Put([.. all.SelectMany(one => new[] { one.Value, one.Error })]);
        Packet PutOrbital(OrbitalResult own) =>
            Put(own.QuasiparticleWeight, own.Filling, own.DoubleOccupancy, own.Magnetisation);
        packet.PutList(SelfEnergies, packet.Put).Put(Hartree).Put(Density).Put(Interaction.Value, Interaction.Error);
        packet.PutList(Orbitals, site => packet.PutList(site, PutOrbital));
        packet.Put(IsInsulator).Put(IsFinal).Put(Verdict.IsMet);
        return packet.PutList(Verdict.Warnings, text => packet.PutList([.. text.Select(letter => (double)letter)]));
    }
}
