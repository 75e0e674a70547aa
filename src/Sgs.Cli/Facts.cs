using Sgs.Jobs;
using Sgs.SelfConsistency;
using Sgs.Solving;
using Sgs.Studies;

namespace Sgs.Cli;

/// <summary>A line of a summary.</summary>
internal sealed record Fact(string Name, string Value);

/// <summary>The short summary of each kind of result, for standard output and for reports.</summary>
internal static class Facts
{
    public static List<Fact> Of(Result result)
    {
        Summary summary = result.Summary;
        string images = summary.Images == 1 ? "1 image" : $"{summary.Images} images";
        string size = summary.Method == SolverMethod.Tree
            ? $"a tree with bonds up to {summary.Rank}"
            : $"rank {summary.Rank} x {images}";
        Fact[] ofState = result.Measurements.Thermal is { } thermal ? Of(thermal, summary) :
        [
            .. double.IsNaN(summary.Variance) ? [] : new Fact[] { new("variance", $"{summary.Variance:0.0e+00}") },
            new("state", $"{size} on {summary.ActiveModes} active modes"),
            new("sector", Describe(summary.Sector)),
        ];
        List<Fact> facts =
        [
            new("energy", Phrases.Energy(summary)),
            .. ofState,
            .. result.Measurements.Operators.Select(Of),
        ];
        if (result.Measurements.Currents is { MayFlow: true } currents)
            facts.AddRange(currents.Values.Select((value, lead) =>
                new Fact($"current {lead}", Phrases.WithError(value, currents.Errors[lead]))));
        if (result.Measurements.Conductance is { } g)
            facts.AddRange(ConductanceTables.Pairs(g).Select(pair => new Fact(
                $"conductance {pair.A} {pair.B}",
                $"{Phrases.WithError(g.Values[pair.A][pair.B], g.Errors[pair.A][pair.B])} e^2/h")));
        EnergyLevel[] levels = result.Measurements.Levels ?? [];
        facts.AddRange(levels.Take(levels.Count(level => !level.InContinuum) + 1).Select(Of));
        if (result.Measurements.BathMisfit is double misfit) facts.Add(new("misfit of the bath", $"{misfit:0.0e+00}"));
        if (result.Measurements.Multiplet is int multiplet) facts.Add(new("multiplet", $"{multiplet} states"));
        foreach (MeasuredSusceptibility one in result.Measurements.Susceptibilities)
        {
            facts.Add(new($"susceptibility {one.Name}", Phrases.WithError(one.Value, one.Error)));
            if (one.KondoTemperature is double kondo)
                facts.Add(new(
                    "Kondo temperature", $"{Phrases.WithError(kondo, kondo * one.Error / one.Value)}, as 1 / 4 chi"));
        }
        if (result.Measurements.Greens?.Quasiparticle is { } z)
            facts.Add(
                new("quasiparticle weight", $"{Phrases.WithError(z.Weight, z.Error)}, at omega = {z.Frequency:G3}"));
        if (result.Measurements.SpinCorrelation is { } cloud)
            facts.Add(new("sum rule", $"{Analysis.IntegratedCorrelation(cloud)[^1]:0.0e+00}"));
        return facts;
    }

    public static List<Fact> Of(SweepResult sweep)
    {
        int converged = sweep.Rows.Count(row => row.Result?.Summary.Converged == true);
        int failed = sweep.Rows.Count(row => row.Error is not null);
        List<Fact> facts = [new("points", $"{sweep.Rows.Count}: {converged} converged, {failed} failed")];
        if (sweep.Study?.NearFit is { } near) facts.Add(new("exponent near", Phrases.Describe(near)));
        if (sweep.Study?.FarFit is { } far) facts.Add(new("exponent far", Phrases.Describe(far)));
        foreach (LengthSeries series in sweep.Study?.Lengths ?? [])
            if (series.Exponential is { } law)
                facts.Add(new($"rate of the {series.Method} length", Phrases.Describe(law)));
        return facts;
    }

    public static List<Fact> Of(CloudResult cloud)
    {
        double length = cloud.ThresholdLength;
        List<Fact> facts = [new("threshold length", double.IsFinite(length) ? $"{length:G5}" : "not reached")];
        if (cloud.PowerLaw is { } fit) facts.Add(new("exponent", Phrases.Describe(fit)));
        return facts;
    }

    public static List<Fact> Of(DmftStep last)
    {
        List<Fact> facts =
        [
            new("loop", $"{Phrases.Convergence(last.Converged)} after {last.Number} iterations, "
                + $"at a distance of {last.Distance:0.0e+00}"),
            new("phase", last.Phase),
            new("quasiparticle weight", Show(last.QuasiparticleWeight)),
            new("double occupancy", Show(last.DoubleOccupancy)),
            new("filling", $"{Show(last.Filling)} at mu = {last.Mu:G5}"),
        ];
        if (last.Energy is { } energy) facts.Add(new("energy", Show(energy)));
        bool isCell = last.Sites.Length > 1 || last.Ligands.Length > 0;
        foreach ((int index, SiteResult site) in last.Sites.Index())
        {
            string ofCounting = site.DoubleCounting.Value == 0 ? "" : $"  double counting {Show(site.DoubleCounting)}";
            string ofMoment =
                MomentOf(site.Magnetisation) + (site.HasLostMoment == true ? "  (its moment was lost)" : "");
            if (isCell || ofCounting + ofMoment != "")
                facts.Add(new($"site {index}", $"filling {Show(site.Filling)}{ofMoment}{ofCounting}"));
            facts.AddRange(site.Orbitals.Where(_ => last.Orbitals.Length > 1).Select((own, a) => new Fact(
                isCell ? $"site {index}, orbital {a}" : $"orbital {a}",
                $"Z {Show(own.QuasiparticleWeight)}  filling {Show(own.Filling)}  "
                + $"double occupancy {Show(own.DoubleOccupancy)}")));
        }
        if (last.Ligands.Length > 0)
            facts.Add(new("ligands", $"filling {Show(Estimate.Sum(last.Ligands.Select(own => own.Filling)))}"));
        return facts;
    }

    public static List<Fact> Of(List<DmftRow> rows) => rows.ConvertAll(row =>
    {
        DmftStep last = row.Last;
        string numbers = $"Z {last.QuasiparticleWeight.Value:F4}  double occupancy {last.DoubleOccupancy.Value:F5}";
        string further =
            (last.Energy is { } energy ? $"  energy {Show(energy)}" : "") + MomentOf(last.Magnetisation ?? default);
        string flag = last.Converged ? "" : "  NOT converged";
        return new Fact(row.Point.Label, $"{numbers}  filling {last.Filling.Value:F4}{further}  {last.Phase}{flag}");
    });

    private static Fact[] Of(MeasuredEnsemble thermal, Summary summary) =>
    [
        new("free energy", Phrases.WithError(thermal.FreeEnergy.Value, thermal.FreeEnergy.Error)),
        new("entropy", Phrases.WithError(thermal.Entropy.Value, thermal.Entropy.Error)),
        new("ensemble",
            $"{thermal.States} states at T = {thermal.Temperature:G6} on {summary.ActiveModes} active modes"),
    ];

    private static Fact Of(EnergyLevel level, int index)
    {
        string energy = level.ExcitationError == 0
            ? $"{level.Excitation:G8}"
            : Phrases.WithError(level.Excitation, level.ExcitationError);
        string currents = Currents.Of(level).MayFlow
            ? "  currents" + string.Concat(level.Currents.Select(value => $" {value:G4}"))
            : "";
        return new($"level {index}", $"{energy}  {LevelTables.Name(level)}{currents}");
    }

    private static string MomentOf(Estimate moment) => moment.Value == 0 ? "" : $"  moment {Show(moment)}";

    /// <summary>No number of a loop is shown to more than seven digits.</summary>
    private static string Show(Estimate number) => number.Error > 0
        ? Phrases.WithError(number.Value, Math.Max(number.Error, 1e-6 * Math.Abs(number.Value)))
        : $"{number.Value:F4}";

    private static Fact Of(MeasuredOperator measured)
    {
        (string name, Complex value, bool hermitian, double error) = measured;
        string complex = $"{value.Real:G8} + {value.Imaginary:G8} i +- {error:0.0e+00}";
        return new Fact(name, hermitian ? Phrases.WithError(value.Real, error) : complex);
    }

    private static string Describe(Sector sector)
    {
        if (sector.Up is not null) return $"{sector.Up} up, {sector.Down} dn";
        if (sector.Particles is not null) return $"{sector.Particles} particles";
        string parity = sector.Parity == Parity.Even ? "even parity" : "odd parity";
        return sector.Sz is null ? parity : $"{parity}, Sz = {sector.Sz}";
    }
}
