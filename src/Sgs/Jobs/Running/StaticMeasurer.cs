using Sgs.LinearAlgebra;
using Sgs.Measuring;
using Sgs.Responses;
using Sgs.Spectra;

namespace Sgs.Jobs;

/// <summary>Operators, the densities or the cloud, as far as they have been measured.</summary>
/// <param name="What">Their name in a warning.</param>
/// <param name="Observables">How they are measured.</param>
/// <param name="Found">The values and their errors.</param>
/// <param name="Errors">Gives their relative errors.</param>
/// <param name="Report">Adds them to a job's measurements.</param>
internal sealed record Static(
    string What,
    Observables Observables,
    Estimates Found,
    Func<Estimates, IEnumerable<NamedError>> Errors,
    Func<Estimates, Measurements, Measurements> Report)
{
    /// <summary>Operators on the impurity that miss the accuracy, and whose responses help to meet it.</summary>
    public Operator[] Guides { get; init; } = [];
}

/// <summary>
/// Measures operators, densities and clouds with their errors: on the solve's state, and where any misses the accuracy,
/// all together on a Wilson tree.
/// </summary>
internal sealed class StaticMeasurer(GroundState ground)
{
    /// <summary>
    /// A value below this share of its operator's coefficients counts as that large in a relative error. So does a
    /// cloud below this share of a metal's 1 / r², as in an insulator.
    /// </summary>
    private const double Smallest = 1e-6;

    /// <summary>
    /// An operator in the bath feels the amplitude that the finest cut drops. An error of this share of its
    /// coefficients meets any accuracy. For a cloud that falls as 1 / r² beyond so many sites, far below a metal's.
    /// </summary>
    private const double FinestInBath = 1e-7, NearSites = 10;

    /// <summary>The least that a correlation or a density counts as, however far away, and their rounding.</summary>
    private const double SmallestOnSites = 1e-12, Rounding = 1e-14;

    private double? Accuracy => ground.ResponseOptions.Accuracy;

    public Static Operators((string Name, Operator Value)[] named)
    {
        Operator[] values = Array.ConvertAll(named, one => ground.Mean(one.Value));
        bool[] hermitian = Array.ConvertAll(named, one => one.Value.FindNonHermitianTerm() is null);
        double[] sizes = Array.ConvertAll(named, one => one.Value.Size);
        Observables observables = Observables.Of(values, ground.IsInImpurity);
        Estimates found = ground.OwnStatics.Measure(observables);

        // What a symmetry makes zero has no relative error, and is its own absolute one.
        bool IsLarge(int i) =>
            found.Errors[i].Total > Math.Min(Accuracy ?? 1, Verdict.Large) * found.Values[i].Magnitude;
        bool IsZero(int i) => found.Values[i].Magnitude <= Rounding * sizes[i] || ground.OwnStatics.Vanishes(values[i]);
        bool[] vanishes = [.. values.Select((_, i) => IsLarge(i) && IsZero(i))];
        double Least(int i) => sizes[i]
            * Math.Max(Smallest, values[i].Modes.All(ground.IsInImpurity) ? 0 : FinestInBath / Accuracy ?? 0);
        ErrorEstimate[] Relative(Estimates one) => [.. one.Errors.Select((error, i) =>
            vanishes[i] ? default : error / Math.Max(one.Values[i].Magnitude, Least(i)))];

        ErrorEstimate[] first = Relative(found);
        bool IsGuide(Operator value, int i) =>
            hermitian[i] && value.Modes.All(ground.IsInImpurity) && first[i].Total > Accuracy;
        IEnumerable<NamedError> Errors(Estimates one) => named.Zip(
            Relative(one), (own, error) => new NamedError($"the operator {Spelling.Shorten(own.Name)}", error));
        return new("an operator", observables, found, Errors, Report) { Guides = [.. values.Where(IsGuide)] };

        Measurements Report(Estimates last, Measurements others)
        {
            double ErrorOf(int i) =>
                Math.Max(last.Errors[i].Total + Rounding * sizes[i], vanishes[i] ? last.Values[i].Magnitude : 0);
            MeasuredOperator Measured(int i) => new(named[i].Name, last.Values[i], hermitian[i], ErrorOf(i));
            return others with { Operators = Array.ConvertAll(Indices.Range(named.Length), Measured) };
        }
    }

    public Static Densities()
    {
        Static all = OnSites("the density", Observables.Densities, (values, errors, others) =>
            others with { Densities = values, DensityErrors = errors });
        int orbitals = ground.IsMean ? ground.State.Model.StarOrbitals : 0;
        if (orbitals < 2) return all;

        // A symmetry may turn the orbitals into each other, so their mean is measured apart.
        Operator[] means = [.. Indices.Range(orbitals).Select(a => ground.Mean(Fermions.N(a)))];
        Estimates own = ground.OwnStatics.Measure(Observables.Of(means, ground.IsInImpurity));
        Estimates WithMeans(Estimates one) =>
            new([.. own.Values, .. one.Values[orbitals..]], [.. own.Errors, .. one.Errors[orbitals..]]);
        return all with
        {
            Errors = one => all.Errors(WithMeans(one)),
            Report = (one, others) => all.Report(WithMeans(one), others),
        };
    }

    public Static Cloud() => OnSites("the spin correlation", Observables.Cloud, (values, errors, others) =>
        others with { SpinCorrelation = values, SpinCorrelationErrors = errors });

    public bool MissesAccuracy(Static one) =>
        CanRefine(one) && NamedError.Worst(one.Errors(one.Found)).Total > Accuracy;

    /// <summary>As the solve's state has them.</summary>
    public Judged<Static[]> Judge(Static[] all) =>
        new(all, Verdict.Of(all.SelectMany(one => one.Errors(one.Found)), Accuracy));

    /// <summary>All are measured again, so that a quantity that stands in two of them has one value.</summary>
    public Judged<Static[]> Refine(Static[] all)
    {
        Static[] some = Array.FindAll(all, CanRefine);
        Goal<Estimates[]> goal = new(
            all.First(MissesAccuracy).What, found => some.Zip(found).SelectMany(one => one.First.Errors(one.Second)));
        StaticList[] lists = [.. some.Select(one => new StaticList(one.Observables, one.Found))];
        Operator[] guides = [.. some.SelectMany(one => one.Guides)];
        (Estimates[] better, Verdict verdict) = ground.Responses.Statics(lists, guides, goal);
        return new(
            [.. all.Select(one => CanRefine(one) ? one with { Found = better[Array.IndexOf(some, one)] } : one)],
            verdict + Judge([.. all.Except(some)]).Verdict);
    }

    /// <summary>A Wilson tree merges the lowest levels of a continuous bath, which then has no sites.</summary>
    private bool CanRefine(Static one) => ground.State.Model.ClosedShellOrbitals == 0 || !one.Observables.InBath;

    /// <summary>
    /// These oscillate, so an error is judged beside the largest value among a site and its neighbours.
    /// </summary>
    private Static OnSites(
        string what, Observables observables, Func<double[], double[], Measurements, Measurements> add)
    {
        ErrorEstimate[] Relative(Estimates one)
        {
            double At(int site) => one.Values[Math.Clamp(site, 0, one.Values.Length - 1)].Magnitude;
            double Envelope(int site) => Math.Max(Math.Max(At(site - 1), At(site)), At(site + 1));
            double Finest(int site) => FinestInBath * Math.Min(Math.Pow(NearSites / (site + 1), 2), 1) / Accuracy ?? 0;
            double Least(int site) =>
                Math.Max(Math.Max(Smallest / Math.Pow(site + 1, 2), Finest(site)), SmallestOnSites);
            ErrorEstimate Of(int site) => one.Errors[site] / Math.Max(Envelope(site), Least(site));
            return Array.ConvertAll(Indices.Range(one.Errors.Length), Of);
        }
        IEnumerable<NamedError> Errors(Estimates one)
        {
            ErrorEstimate[] relative = Relative(one);
            int first = Array.FindIndex(relative, error => error.Total > Math.Min(Accuracy ?? 1, Verdict.Large));
            string name = $"{what}, from site {first} on at its worst,";
            return relative.Select(error => new NamedError(name, error));
        }
        return new(what, observables, ground.OwnStatics.Measure(observables), Errors, (last, others) =>
        {
            double[] errors = Array.ConvertAll(last.Errors, error => error.Total + Rounding);
            return add(Array.ConvertAll(last.Values, value => value.Real), errors, others);
        });
    }
}
