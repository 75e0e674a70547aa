using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.SelfConsistency;
using Sgs.Spectra;

namespace Sgs.Jobs;

/// <summary>Puts the last iteration of a loop on the grids of its tables.</summary>
internal sealed class DmftTabulation(DmftPlan plan, LatticeLoop loop, DmftIteration last)
{
    /// <summary>The points of the tables: imaginary frequencies up to so many half bandwidths, and real ones.</summary>
    private const int MatsubaraPoints = 80, HighestMatsubara = 20, SpectralPoints = 601;

    /// <summary>
    /// The spectrum reaches the first number of half bandwidths beyond U, and the second times all bands.
    /// </summary>
    private const double BeyondU = 1.5, BeyondBands = 1.1;

    /// <summary>After a stop only every so many of the imaginary frequencies are tabulated.</summary>
    private const int Thinning = 8;

    public GreensGrids Grids => field ??= ChooseGrids();

    private LatticeProblem Problem => loop.Problem;

    /// <summary>After a stop there is no time for the integrals over k on the real axis.</summary>
    public (DmftTables?, Verdict) Tables(RunControl control, IRunObserver observer)
    {
        try
        {
            using RunControl.Scope scope = control.Enforce(RunControl.MeasuringGrace);
            observer.Stage("summing over the lattice on the real axis");
            BandPath? path = BandPath.Through(Problem, plan.Path, last.Result);
            return (OnLattice(Shared(path), path), Verdict.Met);
        }
        catch (OperationCanceledException)
        {
            const string Stopped = "the run was stopped before its spectra on the real axis were summed, and has ";
            if (loop.Sharing.IsSpread) return (null, Verdict.Missed(Stopped + "no tables; --resume continues it"));
            GreensGrids few =
                Grids with { Matsubara = [.. Grids.Matsubara.Where((_, k) => k % Thinning == 0)], Real = [] };
            ImpurityTables[] own = [.. Indices.Range(Problem.Classes.Length).Select(c => Of(c, few, []))];
            Verdict verdict = Verdict.Missed(Stopped + "only some of its imaginary frequencies; --resume continues it");
            return (new(OfSites(own), [], null), verdict);
        }
    }

    /// <summary>A helping process hands in the tables of the impurities that it has solved.</summary>
    public void Assist(RunControl control)
    {
        try
        {
            using RunControl.Scope scope = control.Enforce(RunControl.MeasuringGrace);
            if (loop.Sharing.IsSpread) Shared(BandPath.Through(Problem, plan.Path, last.Result));
        }
        catch (OperationCanceledException)
        {
            // The first process says so.
        }
    }

    private GreensGrids ChooseGrids()
    {
        double d = Problem.D, bands = Problem.Extent(last.State.Potentials[^1].RealPart(), last.State.Mu);
        double reach = Math.Max(BeyondU * d + Problem.U, BeyondBands * bands);
        double[] matsubara = GreensGrids.Logarithmic(Problem.Frequencies[0], HighestMatsubara * d, MatsubaraPoints);
        if (Problem.Options.Temperature > 0) matsubara = plan.Matsubara ?? OnMesh(matsubara);
        double[] real = plan.Spectral ?? GreensGrids.Linear(-reach, reach, SpectralPoints);
        return new(matsubara, [], real, Problem.Cell.Lattice.Zone.Broadening) { WantsQuasiparticle = false };
    }

    /// <summary>As many of the first Matsubara frequencies, and beyond those the nearest to each.</summary>
    private double[] OnMesh(double[] frequencies)
    {
        double[] first = MatsubaraMesh.Fermionic(frequencies.Length, Problem.Options.Temperature);
        double Nearest(double omega) => MatsubaraMesh.Nearest(omega, Problem.Options.Temperature);
        return [.. first, .. frequencies.Where(omega => omega > first[^1] + first[0]).Select(Nearest).Distinct()];
    }

    private ImpurityTables[] Shared(BandPath? path) => loop.Sharing.Map(
        c => Of(c, Grids, path?.Frequencies ?? []), own => own.Packed(), packet => ImpurityTables.Of(packet, Grids));

    private ImpurityTables Of(int c, GreensGrids grids, double[] ofBands) => ImpurityTables.Of(
        last.Solutions[c].Greens!, Problem.Classes[c], grids, ofBands, plan.Options.Solver.Accuracy,
        Problem.Embedding.Pool);

    private DmftTables OnLattice(ImpurityTables[] impurities, BandPath? path)
    {
        double[] doubleCountings =
            [.. Problem.Classes.Select(sites => last.Result.Sites[sites.Members[0].Index].DoubleCounting.Value)];
        LatticeSpectra spectra = new(Problem, doubleCountings, last.State.Mu);
        RealAxisPoint[][][] local = spectra.Local(Grids.Real, [.. impurities.Select(own => own.RealSelfEnergies)]);
        GreensTables[][] sites = [.. OfSites(impurities).Zip(local, (modes, real) =>
            modes.Zip(real, (own, points) => own with { OnRealAxis = points }).ToArray())];
        BandSpectrum? bands = path is null ? null : spectra.Along(path, [.. impurities.Select(own => own.OfBands)]);
        return new(sites, [.. Problem.Cell.Ligands.Zip(local.Skip(sites.Length))], bands);
    }

    /// <summary>Those of each site in the cell's order, with the errors of the loop.</summary>
    private GreensTables[][] OfSites(ImpurityTables[] impurities) => [..
        from one in Problem.Classes.Zip(impurities)
        from site in one.First.Members.Zip(one.Second.Sites)
        orderby site.First.Index
        select Array.ConvertAll(site.Second, own =>
            last.Errors is null ? own : With(own, last.Errors[site.First.Index]))];

    /// <summary>By Dyson's equation an error of Δ or of Σ changes G by G² times it.</summary>
    private GreensTables With(GreensTables own, SiteErrors errors)
    {
        double OfSigma(int k) => errors.OfCorrelations * (own.SelfEnergy[k] - own.Hartree).Magnitude + errors.OfHartree;
        double OfBath(int k) => Problem.Grid.Around(errors.OfBath, own.Omega[k]);
        return own with
        {
            Errors =
                [.. own.Errors.Select((error, k) => error + own.Values[k].AbsSquared() * (OfBath(k) + OfSigma(k)))],
            SelfEnergyErrors = [.. own.SelfEnergyErrors.Select((error, k) => error + OfSigma(k))],
        };
    }
}
