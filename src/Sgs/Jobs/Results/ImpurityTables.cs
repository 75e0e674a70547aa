using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.SelfConsistency;
using Sgs.Spectra;

namespace Sgs.Jobs;

/// <summary>All that the tables of a loop need of one impurity. It can be handed to another process.</summary>
/// <param name="Sites">For each of its sites, each mode on the imaginary axis.</param>
/// <param name="RealSelfEnergies">At each real frequency, see <see cref="BlockGreens.RealSelfEnergies"/>.</param>
/// <param name="OfBands">The first of those at each frequency of A(k, ω).</param>
internal sealed record ImpurityTables(
    GreensTables[][] Sites, Matrix<Complex>[][] RealSelfEnergies, Matrix<Complex>[] OfBands)
{
    public static ImpurityTables Of(
        GreensMatrix greens, SiteClass sites, GreensGrids grids, double[] ofBands, double? accuracy, WorkerPool pool)
    {
        GreensTables Tables(GreensFunction g) => GreensTables.Of(g, grids) with
        {
            Quasiparticle = SiteSolver.QuasiparticleOf(g, grids.Matsubara[0], accuracy) ?? new(0, 0, default, 0),
        };
        GreensTables[] OfSite(SiteImage site)
        {
            GreensFunction[] modes = greens.Diagonals(site.Map);
            return pool.Map(modes.Length, mode => Tables(modes[mode]));
        }
        Matrix<Complex>[] SelfEnergies(Complex z)
        {
            Dictionary<BlockGreens, Matrix<Complex>[]> ofBlocks =
                greens.Blocks.ToDictionary(block => block, block => block.RealSelfEnergies(z));
            return [.. ofBlocks.Values.First().Select((_, k) => greens.OverModes(block => ofBlocks[block][k]))];
        }
        Matrix<Complex>[][] Along(double[] real) =>
            (grids with { Real = real, Broadening = null }).AlongRealAxis(SelfEnergies, pool);
        return new(
            Array.ConvertAll(sites.Members, OfSite), Along(grids.Real), [.. Along(ofBands).Select(all => all[0])]);
    }

    public static ImpurityTables Of(Packet packet, GreensGrids grids)
    {
        double[] Numbers() => packet.List(packet.Number);
        GreensTables Tables() => new(
            grids, packet.List(packet.Complex), Numbers(), packet.List(packet.Complex), Numbers(), packet.Complex(),
            new(Numbers(), Numbers()))
        {
            Quasiparticle = new(packet.Number(), packet.Number(), new(packet.Number(), 0), packet.Number()),
        };
        return new(
            packet.List(() => packet.List(Tables)),
            packet.List(() => packet.List(packet.Matrix)),
            packet.List(packet.Matrix));
    }

    public Packet Packed()
    {
        Packet packet = new();
        Packet Put(GreensTables own) => packet
            .PutList(own.Values, packet.Put).PutList(own.Errors)
            .PutList(own.SelfEnergy, packet.Put).PutList(own.SelfEnergyErrors)
            .Put(own.Hartree).PutList(own.Poles.X).PutList(own.Poles.Y)
            .Put(own.Quasiparticle!.Weight, own.Quasiparticle.Frequency)
            .Put(own.Quasiparticle.OfSolver.Total, own.Quasiparticle.Bias);
        packet.PutList(Sites, site => packet.PutList(site, Put));
        return packet.PutList(RealSelfEnergies, all => packet.PutList(all, packet.Put)).PutList(OfBands, packet.Put);
    }
}
