using Sgs.LinearAlgebra;
using Sgs.Responses;
using Sgs.Spectra;

namespace Sgs.Jobs;

/// <summary>
/// Measures operators, densities and clouds with their errors: on the solve's state, and where that misses the accuracy
/// on a tree of shells.
/// </summary>
internal sealed class StaticMeasurer(GroundState ground, Doubts doubts)
{
    /// <summary>
    /// A value below this share of its operator's coefficients counts as that large in a relative error.
    /// </summary>
    private const double Smallest = 1e-6;

    /// <summary>The same for a correlation or a density, and the rounding of either.</summary>
    private const double SmallestOnSites = 1e-12, Rounding = 1e-14;

    private Model Model => ground.State.Model;
    private double? Accuracy => ground.ResponseOptions.Accuracy;

    public MeasuredOperator[] Operators((string Name, Operator Value)[] named)
    {
        Operator[] values = Array.ConvertAll(named, one => one.Value);
        bool[] hermitian = Array.ConvertAll(values, value => value.FindNonHermitianTerm() is null);
        double[] floors = Array.ConvertAll(values, value => Smallest * value.Size);
        Complex[] Measure(IState state) => state.Expectations(values);
        Estimates found = ground.Statics.Measure(values);

        // What a symmetry makes zero has no relative error, and is its own absolute one.
        bool IsDoubtful(int i) =>
            found.Errors[i].Total > Math.Min(Accuracy ?? 1, Doubts.Large) * found.Values[i].Magnitude;
        bool[] vanishes = [.. values.Select((value, i) => IsDoubtful(i) && ground.Statics.Vanishes(value))];
        Miss Relative(Estimates one, int i) =>
            vanishes[i] ? default : one.Errors[i] / Math.Max(one.Values[i].Magnitude, floors[i]);
        Miss Judge(Estimates one) => Miss.Worst(values.Select((_, i) => Relative(one, i)));
        bool IsLocal(Operator value) => value.Modes.All(ground.IsInImpurity);
        bool inBath = !values.All(IsLocal);
        if (Judge(found).Total > Accuracy && (Model.GaplessOrbitals == 0 || !inBath))
        {
            bool IsGuide(Operator value, int i) =>
                hermitian[i] && IsLocal(value) && Relative(found, i).Total > Accuracy;
            Operator[] guides = [.. values.Where(IsGuide)];
            found = doubts.Accept("an operator", ground.Responses.Statics(Measure, guides, inBath, Judge));
        }
        for (int i = 0; i < named.Length; i++)
            doubts.Judge($"the operator {Spelling.Shorten(named[i].Name)}", Relative(found, i).Total);
        double Forbidden(int i) => vanishes[i] ? found.Values[i].Magnitude : 0;
        double ErrorOf(int i) => Math.Max(found.Errors[i].Total + Rounding * floors[i] / Smallest, Forbidden(i));
        return [.. named.Select((one, i) => new MeasuredOperator(one.Name, found.Values[i], hermitian[i], ErrorOf(i)))];
    }

    public (double[] Values, double[] Errors) Densities() => OnSites("the density", state => state.Densities());

    public (double[] Values, double[] Errors) Cloud() =>
        OnSites("the spin correlation", state => Model.ByDistance(state.SpinCorrelation(0)));

    /// <summary>
    /// These oscillate, so a value and its error are judged by the largest among a site and its neighbours.
    /// </summary>
    private (double[] Values, double[] Errors) OnSites(string what, Func<IState, double[]> measure)
    {
        Complex[] Measure(IState state) => Array.ConvertAll(measure(state), value => (Complex)value);
        static int[] Around(int site, int count) => [Math.Max(site - 1, 0), site, Math.Min(site + 1, count - 1)];
        static Miss ErrorAt(Estimates one, int site) =>
            Miss.Worst(Around(site, one.Values.Length).Select(r => one.Errors[r]));
        static Miss Relative(Estimates one, int site) =>
            ErrorAt(one, site)
            / Math.Max(Around(site, one.Values.Length).Max(r => one.Values[r].Magnitude), SmallestOnSites);
        static Miss Judge(Estimates one) => Miss.Worst(one.Values.Select((_, site) => Relative(one, site)));

        Estimates found = ground.Statics.Measure(Measure);
        if (Accuracy is double wanted && Judge(found).Total > wanted && Model.GaplessOrbitals == 0)
            found = doubts.Accept(what, ground.Responses.Statics(Measure, [], inBath: true, Judge));
        int[] sites = Indices.Range(found.Values.Length);
        double[] relative = Array.ConvertAll(sites, site => Relative(found, site).Total);
        int first = Array.FindIndex(relative, error => error > Math.Min(Accuracy ?? 1, Doubts.Large));
        if (first >= 0) doubts.Judge($"{what}, from site {first} on at its worst,", relative.Max());
        double[] errors = [.. sites.Select(site => ErrorAt(found, site).Total + Rounding)];
        return ([.. found.Values.Select(value => value.Real)], errors);
    }
}
