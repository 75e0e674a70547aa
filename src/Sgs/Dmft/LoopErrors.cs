using Sgs.LinearAlgebra;
using Sgs.Spectra;

namespace Sgs.SelfConsistency;

/// <summary>What the loop and the lattice add to the errors of a site's Green's function.</summary>
/// <param name="OfBath">That of Δ at each frequency of the loop.</param>
/// <param name="OfCorrelations">The relative one of Σ − Σ(∞).</param>
/// <param name="OfHartree">That of Σ(∞).</param>
internal sealed record SiteErrors(double[] OfBath, double OfCorrelations, double OfHartree);

/// <summary>
/// The errors of a loop's last iteration. Each has the solver's own, the change when the impurity was solved again,
/// what the impurity and the lattice disagree by, what is left of the integral over k, and the way to the fixed point.
/// </summary>
/// <param name="problem">The cell.</param>
/// <param name="last">The iteration.</param>
/// <param name="refined">Its impurities, solved again with their errors.</param>
internal sealed class LoopErrors(LatticeProblem problem, DmftIteration last, SiteSolution[] refined)
{
    /// <summary>
    /// A distance of one moves an orbital's electrons and its n↑ n↓ by about these, and the energy by this share of D,
    /// even where the last step did not.
    /// </summary>
    private const double OfDensity = 0.25, OfDoubleOccupancy = 0.05, OfEnergy = 0.05;

    /// <summary>
    /// Beside an orbital order the sites have ways of turning that the loop hardly feels. In a tilted perovskite a
    /// distance of one leaves about so many electrons in the wrong orbital.
    /// </summary>
    private const double OfTurning = 20;

    /// <summary>A larger relative error of the integral over k is named in a warning.</summary>
    private const double LargeOfIntegral = 0.01;

    /// <summary>
    /// A filling is met within the first number of the loop's tolerances for each site. Beyond the second the run has
    /// failed.
    /// </summary>
    private const double MetFilling = 1.5, MissedFilling = 10;

    private readonly CellObservables observables = new(problem, last.State, last.Solutions);
    private readonly CellResult again = new CellObservables(problem, last.State, refined).Result();

    private Cell Cell => problem.Cell;
    private LatticeState State => last.State;

    public DmftIteration Judged()
    {
        SiteResult[] sites = Array.ConvertAll(Indices.Range(Cell.Sites.Length), SiteOf);
        LigandResult[] ligands =
            Array.ConvertAll(Indices.Range(Cell.Ligands.Length), ligand => LigandOf(ligand, sites));
        CellResult result = last.Result with { Sites = sites, Ligands = ligands };
        result = result with { Filling = FillingOf(result), Energy = EnergyOf(result), IsMetal = again.IsMetal };
        return last with
        {
            Result = result,
            Solutions = refined,
            Errors = [.. sites.Select(ErrorsOf)],
            OfLoop = OfIntegral() + OfFilling(result),
        };
    }

    /// <summary>
    /// The way of a number to the fixed point: its last step, or what the earlier iterations say that the last distance
    /// is worth. That is much where the solution is soft.
    /// </summary>
    private double Drift(Func<CellResult, Estimate> of, double perDistance)
    {
        const double Margin = 2;
        double Change(CellResult before) => Math.Abs(of(last.Result).Value - of(before).Value);
        double Left((CellResult Result, double Distance) before) =>
            Margin * Change(before.Result) * last.Distance / Math.Max(before.Distance + last.Distance, double.Epsilon);
        return Math.Max(Change(last.Before[0].Result), last.Before.Max(Left)) + perDistance * last.Distance;
    }

    private Estimate With(Func<CellResult, Estimate> of, double perDistance, double more)
    {
        (double value, Estimate other) = (of(last.Result).Value, of(again));
        double ofSolver = Math.Abs(other.Value - value) + (double.IsNaN(other.Error) ? 0 : other.Error);
        return new(value, ofSolver + Drift(of, perDistance) + more);
    }

    private SiteResult SiteOf(int site)
    {
        Matrix<Complex> mismatch = State.Density[site] - observables.DensityOf(site);
        double ofIntegral = 2 * State.DensityError(site);
        double ofDensity = problem.MayBeUnstable(refined) && mismatch.Rows > 2 ? OfTurning : OfDensity;
        OrbitalResult OrbitalOf(int a)
        {
            OrbitalResult Of(CellResult result) => result.Sites[site].Orbitals[a];
            (double up, double down) = (mismatch[2 * a, 2 * a].Real, mismatch[2 * a + 1, 2 * a + 1].Real);
            Estimate filling = With(result => Of(result).Filling, ofDensity, Math.Abs(up + down) + ofIntegral);
            bool isAveraged = Of(last.Result).Magnetisation.Value == 0 && Of(again).Magnetisation.Value == 0;
            Estimate magnetisation = isAveraged
                ? new(0, 0)
                : With(result => Of(result).Magnetisation, 2 * OfDensity, Math.Abs(up - down) + ofIntegral);
            double ofDensities = (Math.Abs(up + down) + ofIntegral) * filling.Value / 2;
            Estimate weight = Of(again).QuasiparticleWeight;
            double ofBath = State.Greens[0].RelativeErrors[site] * weight.Value * (1 - weight.Value);
            return new(
                weight with { Error = weight.Error + ofBath },
                filling,
                With(result => Of(result).DoubleOccupancy, OfDoubleOccupancy, ofDensities),
                magnetisation);
        }
        OrbitalResult[] orbitals = Array.ConvertAll(Indices.Range(Cell.Sites[site].Orbitals.Length), OrbitalOf);
        double ofLattice = Math.Abs(mismatch.Trace().Real) + orbitals.Length * ofIntegral;
        Estimate own = With(result => result.Sites[site].Filling, OfDensity, ofLattice);

        // A filling that was asked for holds the sum of the orbitals, unless they share it with others.
        bool isHeld = problem.Filling is not null && problem.Classes.Length == 1 && Cell.Ligands is [];
        double ofSolver = isHeld ? 0 : again.Sites[site].Orbitals.Sum(orbital => orbital.Filling.Error);
        Estimate filling = own with { Error = own.Error + ofSolver };
        double slope = Math.Abs(Cell.DoubleCounting.Slope(Cell.Sites[site].Shell));
        SiteResult plain = last.Result.Sites[site];
        double ofOrbitals = orbitals.Max(orbital => orbital.Filling.Error);
        return new(
            orbitals,
            filling,
            [.. plain.Occupations.Select((_, k) => With(result => result.Sites[site].Occupations[k], 0, ofOrbitals))],
            plain.DoubleCounting with { Error = slope * filling.Error });
    }

    /// <summary>A ligand takes up its share of what the sites may be off by.</summary>
    private LigandResult LigandOf(int ligand, SiteResult[] sites)
    {
        double ofIntegral = 2 * State.DensityError(sites.Length + ligand);
        double Shared(Func<SiteResult, Estimate> of) =>
            ofIntegral + sites.Sum(site => of(site).Error) / Cell.Ligands.Length;
        return last.Result.Ligands[ligand] with
        {
            Filling = With(result => result.Ligands[ligand].Filling, 0, Shared(site => site.Filling)),
            Magnetisation = With(result => result.Ligands[ligand].Magnetisation, 0, Shared(site => site.Magnetisation)),
        };
    }

    /// <summary>If the filling was asked for, its error is what it is missed by.</summary>
    private Estimate FillingOf(CellResult result)
    {
        double ofIntegral = Indices.Range(Cell.Blocks.Length).Sum(b => State.Density[b].Rows * State.DensityError(b));
        double error = problem.Filling is double wanted
            ? Math.Abs(Cell.Lattice.Sublattices * result.Filling.Value - wanted) + ofIntegral
            : result.Sites.Sum(site => site.Filling.Error) + result.Ligands.Sum(ligand => ligand.Filling.Error);
        return result.Filling with { Error = error / Cell.Lattice.Sublattices };
    }

    private Estimate EnergyOf(CellResult result)
    {
        int copies = Cell.Lattice.Sublattices, orbitals = Cell.Sites.Sum(site => site.Orbitals.Length);
        double ofSolver = observables.Sites.Sum(site => refined[site.Class].Interaction.Error);
        double ofIntegral = State.HoppingEnergy().Error
            + problem.D * Indices.Range(Cell.Blocks.Length).Sum(b => State.Density[b].Rows * State.DensityError(b));
        double ofMigdal = Math.Abs(observables.EnergyOfMigdal() - result.Energy.Value);

        // At a fixed μ an electron too many brings its energy.
        double ofCharge =
            problem.Filling is null && !problem.HasParticleHole ? Math.Abs(State.Mu) * FillingOf(result).Error : 0;
        double drift = Drift(own => own.Energy, OfEnergy * problem.D * orbitals / copies);
        return result.Energy with { Error = (ofSolver + ofIntegral) / copies + ofMigdal + ofCharge + drift };
    }

    private SiteErrors ErrorsOf(SiteResult result, int site)
    {
        (int c, _, Rotation map) = observables.Sites[site];
        Matrix<Complex>[] wanted = [.. State.Hybridisations().Select(all => all[site])];
        double[] sizes = Array.ConvertAll(wanted, bath => bath.LargestEntry());
        double ofLoop = last.Distance * problem.D / (BathMixer.BathScale * Math.Min(sizes.Max(), problem.D));

        // In a metal an error of the filling moves the chemical potential, and with it the whole bath.
        double states = -State.Greens[0].Green.Trace().Imaginary / Math.PI;
        double ofCount = Indices.Range(Cell.Blocks.Length).Sum(b => State.Density[b].Rows * State.DensityError(b));
        double ofMu = problem.Filling is null || State.HasGap ? 0 : Math.Min(ofCount / states, problem.Frequencies[0]);
        double OfBath(double omega, int k)
        {
            int next = k == 0 ? 1 : k - 1;
            double slope = (wanted[next] - wanted[k]).LargestEntry() / Math.Abs(problem.Frequencies[next] - omega);
            double misfit = (wanted[k] - map.Image(BathFitter.At(last.Input.Baths[c], new(0, omega)))).LargestEntry();
            return misfit + (State.Greens[k].RelativeErrors[site] + ofLoop) * sizes[k] + (1 + slope) * ofMu;
        }
        double ofCharge = Math.Abs((State.Density[site] - observables.DensityOf(site)).Trace().Real)
            + Drift(own => own.Sites[site].Filling, 0) + Drift(own => own.Sites[site].Magnetisation, 0);
        double ofHartree = Math.Abs(Cell.Sites[site].Shell.HalfFillingLevel) / result.Orbitals.Length * ofCharge;
        return new(
            [.. problem.Frequencies.Select(OfBath)], last.Distance + State.Greens[0].RelativeErrors[site], ofHartree);
    }

    private Verdict OfIntegral()
    {
        double error = State.Greens.Max(own => own.RelativeErrors.Take(Cell.Sites.Length).Max());
        double? accuracy = problem.Options.Solver.Accuracy;
        string cure = Cell.Lattice.BuiltInWidth is null ? "raise mesh or resolution" : "raise resolution";
        string warning = $"the integral over k leaves an error of {100 * error:G2}% in the bath; {cure} in [dmft]";
        if (error > accuracy) return Verdict.Missed(warning);
        return error > LargeOfIntegral ? Verdict.Warning(warning) : Verdict.Met;
    }

    private Verdict OfFilling(CellResult result)
    {
        int copies = Cell.Lattice.Sublattices;
        if (problem.Filling / copies is not double wanted) return Verdict.Met;
        double miss =
            Math.Abs(result.Filling.Value - wanted) * copies / (problem.Options.Tolerance * Cell.Sites.Length);
        string warning = $"the filling is {result.Filling.Value:F4}, and not the {wanted:G6} that was asked for; "
            + "lower resolution in [dmft], or tolerance in [solver]";
        if (miss > MissedFilling) return Verdict.Missed(warning);
        return miss > MetFilling ? Verdict.Warning(warning) : Verdict.Met;
    }
}
