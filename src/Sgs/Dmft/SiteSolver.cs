using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Responses;
using Sgs.Spectra;
using static Sgs.Fermions;

namespace Sgs.SelfConsistency;

/// <summary>
/// Solves the impurity of some alike sites, in one bath after another. It knows nothing of the lattice.
/// </summary>
internal sealed class SiteSolver
{
    private readonly SiteClass sites;
    private readonly Matrix<Complex> levels;
    private readonly double[] frequencies;
    private readonly DmftOptions options;
    private readonly ISiteImpurity impurity;

    /// <summary>The interaction, and then the distinct ones among n↑ n↓ of each orbital of each site.</summary>
    private readonly List<Operator> measured;

    /// <summary>For each site and orbital, the place of its n↑ n↓ among those.</summary>
    private readonly int[][] places;

    /// <summary>The last problem.</summary>
    private ImpurityProblem? solved;

    /// <param name="sites">The interaction and the symmetries.</param>
    /// <param name="levels">The one-body matrix, before the chemical potential and the double counting.</param>
    /// <param name="frequencies">Those of the loop.</param>
    /// <param name="options">The tolerances, and the half bandwidth.</param>
    /// <param name="sharing">Its threads, and the processes that share its trees.</param>
    public SiteSolver(
        SiteClass sites, Matrix<Complex> levels, double[] frequencies, DmftOptions options, SiteSharing sharing)
    {
        (this.sites, this.levels, this.frequencies) = (sites, levels, frequencies);
        this.options = options with
        {
            Solver = options.Solver with { EnergyUnit = options.HalfBandwidth, Threads = sharing.ThreadsOfEach },
        };
        measured = [sites.Site.Shell.Interaction];
        places =
            [.. sites.Members.Select(site => Array.ConvertAll(Indices.Range(Orbitals), a => PlaceOf(site.Map, a)))];
        impurity = options.Temperature > 0
            ? new ThermalSite(sites, [.. measured], this.options, sharing)
            : new GroundSite(sites, [.. measured], Lowest, this.options, sharing);
    }

    private int Orbitals => sites.Site.Orbitals.Length;
    private double D => options.HalfBandwidth;
    private double Lowest => frequencies[0];

    /// <summary>Z of one spin; null if it has no weight at the Fermi level.</summary>
    public static Quasiparticle? QuasiparticleOf(GreensFunction g, double lowest, double? accuracy) =>
        HasQuasiparticles(g, lowest) ? Quasiparticle.Of(g, lowest, accuracy) : null;

    /// <summary>Sweeps the last state in a new bath.</summary>
    /// <param name="bath">The bands.</param>
    /// <param name="potential">The chemical potential and the double counting, which lower all levels.</param>
    /// <param name="distance">That of the loop from its fixed point, which decides the cut.</param>
    public SiteSolution Solve(BandChannel[] bath, double potential, double distance)
    {
        solved = ImpurityProblem.InLoop(Local(potential), new(Orbitals, bath), Lowest, D, options.Temperature);
        return Solution(impurity.Iterate(solved, distance), Plain);
    }

    /// <summary>The last problem again, with the solver's errors and for the real axis.</summary>
    /// <param name="grids">Where the errors are judged.</param>
    /// <param name="distance">That of the loop from its fixed point, which adds to the error of Z.</param>
    public SiteSolution Refine(GreensGrids grids, double distance)
    {
        const string OfBias = "lower resolution in [dmft]";
        double? accuracy = options.Solver.Accuracy;
        Quasiparticle? WeightOf(GreensFunction g) => QuasiparticleOf(g, Lowest, accuracy) is { } own
            ? own with { OfSolver = own.OfSolver + new ErrorEstimate(0, 0, distance * own.Weight) }
            : null;
        IEnumerable<NamedError> Errors(GreensMatrix found) => Mode.Range(2 * Orbitals).SelectMany(mode =>
        {
            GreensFunction g = found.Diagonal(mode);
            string what = Orbitals > 1 ? "the quasiparticle weight, at its worst," : "the quasiparticle weight";
            return grids.Errors(g).Concat(WeightOf(g)?.Errors(what, accuracy, OfBias) ?? []);
        });
        Goal<GreensMatrix> goal = new("the Green's function", Errors)
        {
            Accuracy = accuracy,
            LowestFrequency = Lowest,
            OnRealAxis = true,
        };
        SiteState state = impurity.Refine(solved!, goal);
        SiteSolution solution = Solution(state, (spins, both) => WithErrors(spins, both, WeightOf));
        if (state.Errors is [double ofInteraction, ..])
            return solution with { Interaction = solution.Interaction with { Error = ofInteraction } };
        double meanField = solution.Hartree.TraceTimes(solution.Density).Real / 2;
        double interaction = solution.Interaction.Value;
        double share = Mode.Range(2 * Orbitals).Average(mode => ShareOfCorrelations(state.Greens.Diagonal(mode)));
        return solution with { Interaction = new(interaction, share * Math.Abs(interaction - meanField)) };
    }

    /// <summary>
    /// A semimetal has them too. In a gap −Im G / ω levels off. At a Dirac point it gains the same in each octave, and
    /// Z stays the same. The band of an empty or a full spin may begin closer than the lowest frequency can tell.
    /// </summary>
    private static bool HasQuasiparticles(GreensFunction g, double lowest)
    {
        const double LeastGain = 0.03, MostGain = 0.2, Same = 1.5, LeastShare = 0.01;
        double nearby = -lowest * g.Matsubara(lowest).Imaginary;
        if (Math.Min(DensityOf(g), 1 - DensityOf(g)) < LeastShare * nearby) return false;
        double[] slopes =
            [.. new[] { lowest, 2 * lowest, 4 * lowest }.Select(omega => -g.Matsubara(omega).Imaginary / omega)];
        (double first, double second) = (slopes[0] - slopes[1], slopes[1] - slopes[2]);
        static bool AreSame(double a, double b) => a / b is > 1 / Same and < Same;
        bool isDirac = first / slopes[0] is > LeastGain and < MostGain
            && AreSame(first, second)
            && AreSame(g.QuasiparticleWeight(lowest), g.QuasiparticleWeight(2 * lowest));
        bool hasGap = g.Temperature > 0
            ? ImpurityProblem.HasWarmGap(g.Matsubara(lowest), g.Matsubara(3 * lowest))
            : ImpurityProblem.HasGap(g.Matsubara, lowest);
        return isDirac || !hasGap;
    }

    private static double DensityOf(GreensFunction g) => 1 + g.ImaginaryTime(0).Real;

    /// <summary>Spins that a symmetry makes equal differ by its noise.</summary>
    private double MomentOf(double up, double down) => Math.Abs(up - down) > sites.Rotations.Noise ? up - down : 0;

    /// <summary>The relative error of Σ at the frequencies that hold most of the energy.</summary>
    private double ShareOfCorrelations(GreensFunction g) => Math.Min(g.ErrorOfDamping(D).Total, 1);

    private OrbitalResult Plain(GreensFunction[] spins, Estimate doubleOccupancy)
    {
        (double up, double down) = (DensityOf(spins[0]), DensityOf(spins[1]));
        double weight = spins.Where(g => HasQuasiparticles(g, Lowest))
            .Select(g => g.QuasiparticleWeight(Lowest)).DefaultIfEmpty().Average();
        return new(new(weight), new(up + down), new(doubleOccupancy.Value), new(MomentOf(up, down)));
    }

    private OrbitalResult WithErrors(
        GreensFunction[] spins, Estimate doubleOccupancy, Func<GreensFunction, Quasiparticle?> weightOf)
    {
        Quasiparticle[] weights = [.. spins.Select(weightOf).OfType<Quasiparticle>()];
        (double up, double down) = (DensityOf(spins[0]), DensityOf(spins[1]));
        (double ofUp, double ofDown) = (spins[0].ErrorInTime(0).Total, spins[1].ErrorInTime(0).Total);
        double ofCorrelations = spins.Max(ShareOfCorrelations) * Math.Abs(doubleOccupancy.Value - up * down);
        return new(
            weights is [] ? new(0, 0) : new(weights.Average(z => z.Weight), weights.Max(z => z.Error)),
            new(up + down, ofUp + ofDown),
            double.IsNaN(doubleOccupancy.Error) ? doubleOccupancy with { Error = ofCorrelations } : doubleOccupancy,
            new(MomentOf(up, down), ofUp + ofDown));
    }

    private SiteSolution Solution(SiteState state, Func<GreensFunction[], Estimate, OrbitalResult> orbitalOf)
    {
        (GreensMatrix greens, double[] values) = (state.Greens, Array.ConvertAll(state.Values, value => value.Real));
        OrbitalResult[] OrbitalsOf(SiteImage site, int[] own) =>
            [.. greens.Diagonals(site.Map).Chunk(2).Zip(own, (spins, place) =>
                orbitalOf(spins, new(Math.Max(values[place], 0), state.Errors?[place] ?? double.NaN)))];
        Matrix<Complex> SelfEnergy(double omega) => greens.OverModes(block => block.Steps[0].SelfEnergy(new(0, omega)));
        return new(
            Array.ConvertAll(frequencies, SelfEnergy),
            greens.OverModes(block => block.Steps[0].Hartree),
            greens.OverModes(block => block.Density),
            new(values[0]),
            [.. sites.Members.Zip(places, OrbitalsOf)],
            solved!.IsInsulator,
            impurity.IsFinal,
            greens.Verdict)
        {
            Greens = greens,
        };
    }

    /// <summary>That of n↑ n↓ of an orbital of a site, which is added to the measured operators if it is new.</summary>
    private int PlaceOf(Rotation map, int orbital)
    {
        Operator own = N(orbital, Up) * N(orbital, Down);
        double noise = sites.Rotations.Noise;
        Operator mean = sites.Rotations.Mean(
            BodyMatrix.Sum(BodyMatrix.Of(own.Terms, 2 * Orbitals).Select(map.Inverse.Image), Rotations.LeastNoise));
        int place = measured.FindIndex(1, known => (known - mean).Size <= noise);
        if (place < 0) measured.Add(mean);
        return place < 0 ? measured.Count - 1 : place;
    }

    private Operator Local(double potential)
    {
        TermSum local = new();
        local.Add(sites.Site.Shell.Interaction.Terms, 1);
        Matrix<Complex> own = levels.Copy().AddDiagonal(-potential);
        foreach (Mode a in Mode.Range(2 * Orbitals))
            foreach (Mode b in Mode.Range(2 * Orbitals))
                local.Add(new Monomial(Ladder.Create(a), Ladder.Annihilate(b)), own[a, b]);
        return new Operator(local.ToArray(), false);
    }
}
