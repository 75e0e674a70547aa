using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Measuring;
using Sgs.Operators;
using Sgs.Solving;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>The responses of a ground state of any kind, and its measurements to a relative accuracy.</summary>
internal interface IResponses
{
    /// <summary>The Green's function of these operators' rows, and of any that they mix with.</summary>
    Refined<GreensMatrix> Greens(Ladder[] rows, Demand demand, Func<GreensMatrix, Miss> judge);

    /// <param name="value">A Hermitian operator on the impurity.</param>
    /// <param name="average">Whether it is averaged over the ground multiplet.</param>
    /// <param name="frequencies">Those at which it is wanted beside zero.</param>
    Refined<Susceptibility> Susceptibility(Operator value, bool average, double[] frequencies);

    /// <summary>Numbers that are measured on the state.</summary>
    /// <param name="lists">What is measured.</param>
    /// <param name="first">What the solve's own state gave for each.</param>
    /// <param name="guides">Operators whose response is carried, which makes their error one of second order.</param>
    /// <param name="judge">Gives their largest relative error.</param>
    Refined<Estimates[]> Statics(
        Observables[] lists, Estimates[] first, Operator[] guides, Func<Estimates[], Miss> judge);
}

/// <summary>Numbers with their errors.</summary>
internal sealed record Estimates(Complex[] Values, Miss[] Errors);

internal sealed class ShellResponses<T>(ActiveSpace<T> space, SectorHint hint, Summary? summary, SolverOptions options)
    : IResponses where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// A response is solved for down to this share of the lowest frequency. A real shift hides the poles below it,
    /// which that imaginary frequency still feels.
    /// </summary>
    private const double LowestShift = 0.1;

    /// <summary>A weight between ground states below this share of the whole is the error of a state.</summary>
    private const double FaintCurie = 1e-4;

    /// <summary>The amplitude that the frozen sea lacks may take this share of the accuracy.</summary>
    private const double FrozenShare = 0.1;

    /// <summary>
    /// The weights of a finite bath's states have gaps, so two cuts may keep the same ones and show no change. So an
    /// error is at least this many times the solve's, scaled as the energy's is.
    /// </summary>
    private const double Unseen = 3;

    /// <summary>
    /// A cut drops amplitudes of its root. No response guards a site of the bath, which feels this share of them even
    /// where two cuts agree by chance.
    /// </summary>
    private const double DroppedShare = 0.04;

    /// <summary>
    /// The errors of the sites hardly depend on the cut. Where they are slow, they are found at the second, the first
    /// that has an error, and then after so many.
    /// </summary>
    private const int CutsPerBlur = 4;

    /// <summary>The blocks of a Green's function from their poles at each cut, the finest first.</summary>
    public static GreensMatrix MatrixOf(
        ActiveSpace<T> space, IEnumerable<PoleSet[]> steps, BathOfGreens[] baths, double doubt) =>
        new(space.Partition, [.. baths.Select((bath, b) =>
            new BlockGreens([.. steps.Select(step => step[b])], bath, doubt))]);

    /// <summary>The active rows that the rows of some of the model's operators are made of.</summary>
    public static Ladder[] ActiveRows(ActiveSpace<T> space, Ladder[] rows) => [.. rows
        .SelectMany(row => space.Parts(row.AdjointIf(space.Partition.Locate(row).Adjoint)))
        .Select(part => part.Ladder)
        .Distinct()];

    public Refined<GreensMatrix> Greens(Ladder[] rows, Demand demand, Func<GreensMatrix, Miss> judge)
    {
        Refinement<T> refinement = new(space, hint, summary, options);
        return refinement.Run(demand, Begin, judge);

        Study<T, GreensMatrix> Begin(ShellGround<T> ground)
        {
            Window window = Refinement<T>.WindowOf(ground.Space, demand.OnRealAxis);
            if (!demand.OnRealAxis || options.Accuracy is not null) window = Lowered(window);
            Ladder[] active = ActiveRows(ground.Space, rows);
            bool average = ground.Space.IsGapless ? demand.Symmetrise : demand.Average;
            GreensSolver<T> solver = new(ground, active, window, average, refinement.Rng, refinement.Pool);
            Response<T>[] responses = solver.Responses;
            BathOfGreens[] baths = GreensBaths.Of(ground.Space);
            List<PoleSet[]> steps = [];
            return new(responses, (readings, _) =>
            {
                steps.Insert(0, solver.Poles(readings));
                bool isAlone = readings[0].Gap > refinement.Degeneracy && ground.Multiplet == 1 && !hint.IsDegenerate;
                double doubt = ground.Space.IsGapless || isAlone ? solver.Asymmetry(readings[0].Densities) : 0;
                return MatrixOf(ground.Space, steps.Take(3), baths, doubt);
            });
        }
    }

    public Refined<Susceptibility> Susceptibility(Operator value, bool average, double[] frequencies)
    {
        double lowest = frequencies.Select(Math.Abs).Where(omega => omega > 0).Append(LowestScale()).Min();
        Demand demand = new(lowest, average);
        Refinement<T> refinement = new(space, hint, summary, options);
        double[] wanted = [0, .. frequencies];
        Miss Judge(Susceptibility chi) => Miss.Worst(wanted
            .Where(omega => chi.Matsubara(omega) > 0)
            .Select(omega => chi.MissOf(omega) / chi.Matsubara(omega)));
        return refinement.Run(demand, Begin, Judge);

        Study<T, Susceptibility> Begin(ShellGround<T> ground)
        {
            Window window = Refinement<T>.WindowOf(ground.Space, onRealAxis: false);
            window = frequencies.Length > 0 ? Lowered(window) : Static(window);
            Branch anchor = AnchorOf(ground, value);
            Term[] terms = ground.Space.ToActive(value.Terms);
            Response<T> In(SectorStates<T> sector) =>
                new(sector, Excitations(ground, [terms]), anchor, window, refinement.Rng.Fork(), refinement.Pool);
            Response<T>[] responses = Array.ConvertAll(ground.Sectors, In);
            Func<double, Miss> effect = GreensBaths.Effect(ground.Space);
            List<Curve> steps = [];
            return new(responses, (readings, cut) =>
            {
                Spectrum[] spectra = [.. readings.SelectMany(reading => reading.Spectra).SelectMany(one => one)];
                (double Energy, double Weight)[] poles = [.. spectra.SelectMany(spectrum => spectrum.Energies.Select(
                    (energy, n) => (energy, spectrum.Amplitudes[n, 0].AbsSquared() / ground.Multiplet)))];

                // A pole that the cut cannot tell from zero may be a degenerate state, or the largest term of all.
                double noise = SectorStates<T>.Noise(responses[0].Tree, cut) / 10;
                double degenerate = ground.Space.IsGapless ? 0 : refinement.Degeneracy;
                bool IsExcited((double Energy, double) pole) => pole.Energy > Math.Max(degenerate, noise);
                double curie = poles.Where(pole => !IsExcited(pole)).Sum(pole => pole.Weight);
                bool hasCurie = curie > FaintCurie * poles.Sum(pole => pole.Weight);
                steps.Insert(0, Curve.Of(poles.Where(IsExcited)));
                return new Susceptibility([.. steps.Take(3)], effect, doubt: hasCurie && noise > degenerate ? 1 : 0)
                {
                    CurieWeight = hasCurie ? curie : 0,
                };
            });
        }
    }

    public Refined<Estimates[]> Statics(
        Observables[] lists, Estimates[] first, Operator[] guides, Func<Estimates[], Miss> judge)
    {
        Refinement<T> refinement = new(space, hint, summary, options);

        // A site of the bath is partly frozen, and feels the amplitude that is missing there in first order.
        double amplitude = FrozenShare * options.Accuracy!.Value;
        bool inBath = lists.Any(list => list.InBath);
        double lost = inBath ? amplitude * amplitude * space.LowestExcitation : double.PositiveInfinity;
        return refinement.Run(new Demand(LowestScale()) { CompressionError = lost }, Begin, judge);

        Study<T, Estimates[]> Begin(ShellGround<T> ground)
        {
            // The impurity's densities are the soft directions of its state, and their response gives its lowest scale.
            IEnumerable<Term[]> soft = guides.Select(value => ground.Space.ToActive(value.Terms))
                .Concat(SoftDensities.Of(ground.Space, ground.Wells));
            Excitation<T>[] excitations = [.. Excitations(ground, soft).Where(one => one.Shift == default)];
            Window window = Static(Refinement<T>.WindowOf(ground.Space, onRealAxis: false));
            SectorStates<T> sector = ground.Sectors[0];
            Branch anchor = ground.Layout.NodeOf(0);
            Response<T> response = new(sector, excitations, anchor, window, refinement.Rng.Fork(), refinement.Pool);
            Func<double, Miss> effect = GreensBaths.Effect(ground.Space);
            List<Complex[]>[] steps = Array.ConvertAll(lists, _ => new List<Complex[]>());
            double lastCut = double.NaN;
            double[][]? sizes = null;
            double[][] ofSites = Array.ConvertAll(first, one => new double[one.Values.Length]);
            return new([response], (readings, cut) =>
            {
                TreeState<T> state = new(response.Tree, sector.Spectators.Filled, refinement.Pool);
                IEnumerable<Spectrum> spectra = readings[0].Spectra[0];
                double degenerate = ground.Space.IsGapless ? 0 : refinement.Degeneracy;
                double scale = spectra.Select(one => MeanEnergy(one, degenerate)).Append(ground.Space.Width).Min();
                double error = SectorStates<T>.Noise(response.Tree, cut);
                double left = space.IsGapless ? 0 : Math.Min(Unseen * error / summary!.EnergyError, 1);
                foreach ((int k, Observables list) in lists.Index())
                {
                    // Further sweeps at the finest cut show nothing of what it leaves out.
                    if (cut == lastCut && steps[k].Count > 1) steps[k].RemoveAt(0);
                    steps[k].Insert(0, list.Measure(state));
                    if (!list.IsSlowToBlur || steps[k].Count % CutsPerBlur == 2) ofSites[k] = list.Blurring(state, 0);
                }
                lastCut = cut;
                sizes ??=
                    [.. lists.Zip(ofSites, (list, own) => list.InBath ? list.Sizes(state) : new double[own.Length])];
                double dropped = response.Tree.IsExact ? 0 : DroppedShare * Math.Sqrt(cut);
                Estimates Of(List<Complex[]> own, int k)
                {
                    double[] least = [.. first[k].Errors.Zip(sizes[k], (e, size) => left * e.Total + dropped * size)];
                    return Estimate(own, least, ofSites[k], effect(scale), lists[k].InBath);
                }
                return [.. steps.Select(Of)];
            });
        }
    }

    /// <param name="steps">The values at each cut, the finest first.</param>
    /// <param name="least">What the cut leaves in each at the least.</param>
    /// <param name="ofSites">What the compression changes on the sites.</param>
    /// <param name="share">The relative error of what lives at the impurity's lowest scale.</param>
    /// <param name="inBath">Whether they involve sites of the bath, whose errors are of first order.</param>
    private static Estimates Estimate(List<Complex[]> steps, double[] least, double[] ofSites, Miss share, bool inBath)
    {
        double OfCut(int i) => Math.Max(Miss.Change(steps, (a, b) => (a[i] - b[i]).Magnitude, inBath), least[i]);
        Miss ErrorOf(Complex value, int i) => new Miss(OfCut(i), ofSites[i]) + value.Magnitude * share;
        return new Estimates(steps[0], [.. steps[0].Select(ErrorOf)]);
    }

    private static Window Lowered(Window window) => window with { Lowest = LowestShift * window.Lowest };

    private static Window Static(Window window) => new(LowestShift * window.Lowest, LowestShift * window.Lowest);

    /// <summary>The harmonic mean of the excitation energies above a resolution.</summary>
    private static double MeanEnergy(Spectrum spectrum, double resolution)
    {
        int[] excited = Indices.Where(spectrum.Energies.Length, n => spectrum.Energies[n] > resolution);
        double Weight(int n) => spectrum.Amplitudes[n, 0].AbsSquared();
        double inverse = excited.Sum(n => Weight(n) / spectrum.Energies[n]);
        return inverse > 0 ? excited.Sum(Weight) / inverse : double.PositiveInfinity;
    }

    private static Excitation<T>[] Excitations(ShellGround<T> ground, IEnumerable<Term[]> operators) =>
        [.. operators.SelectMany(ground.Layout.Probes).Select(probe => new Excitation<T>([probe], probe.Shift))];

    /// <summary>A first guess of the frequency down to which a static quantity feels the bath.</summary>
    private double LowestScale()
    {
        const double Share = 3, DefaultAccuracy = 1e-2;
        double scale = space.IsGapless ? ImpurityScale.KondoTemperature(space) ?? space.Width : space.Width;
        return Share * Math.Min(options.Accuracy ?? DefaultAccuracy, DefaultAccuracy) * Math.Min(scale, space.Width);
    }

    private static Branch AnchorOf(ShellGround<T> ground, Operator value)
    {
        Term[] terms = ground.Space.ToActive(value.Terms);
        IEnumerable<Mode> touched = terms.Where(term => term.Product.Length > 0).Select(term => term.Product[0].Mode);
        Mode first = touched.FirstOrDefault(ground.Space.Species[0]);
        return ground.Layout.NodeOf(Array.IndexOf(ground.Space.Species, first));
    }
}
