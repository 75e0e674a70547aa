using Sgs.Operators;
using Sgs.Responses;
using Sgs.Solving;
using Sgs.Spectra;
using Sgs.Thermal;
using Sgs.Transport;

namespace Sgs.Jobs;

/// <summary>Turns a plan into a goal at a temperature, and what was found for that into a result.</summary>
internal sealed class ThermalMeasurer(Job job, Model model, MeasurePlan plan, SolverOptions options)
{
    /// <summary>
    /// A value below this share of its operator's coefficients counts as that large in a relative error. The states
    /// that are left out may hold all of so small a value.
    /// </summary>
    private const double Smallest = 1e-2;

    /// <summary>An entropy is a logarithm, so below one its error is judged by itself.</summary>
    private const double SmallEntropy = 1;

    public ThermalGoal Goal => new(Errors)
    {
        Rows = Array.ConvertAll(plan.Terminals?.Modes ?? plan.Greens?.Modes ?? [], Ladder.Annihilate),
        Operators = [.. plan.Operators.Select(named => named.Value)],
        Responding = [.. plan.Susceptibilities.Operators.Select(named => named.Value)],
        OnRealAxis = plan.Greens?.IsOnRealAxis ?? false,
        Between = Between,
        MustBeMet = options.GivenTolerance is not null,
    };

    private double[] Between => plan.Terminals is null ? [] : WarmConductance.Between(options.Accuracy);
    private double[] Bosonic => plan.Susceptibilities.Matsubara;

    public Result ResultOf(Judged<ThermalResult> judged)
    {
        (ThermalResult found, Verdict verdict) = judged;
        MeasuredOperator Operator((string Name, Operator Value) named, int i) => new(
            named.Name, found.Operators.Values[i], named.Value.FindNonHermitianTerm() is null,
            found.Operators.Errors[i].Total);
        MeasuredSusceptibility Response((string Name, Operator) named, Susceptibility chi) =>
            MeasuredSusceptibility.Of(named.Name, chi, Bosonic);
        Measurements measurements = new()
        {
            Operators = [.. plan.Operators.Select(Operator)],
            Susceptibilities = [.. plan.Susceptibilities.Operators.Zip(found.Susceptibilities, Response)],
            Greens = plan.Greens?.Tables(found.Greens, options),
            BathMisfit = model.Continuum is { Fits: [_, ..] fits } ? fits.Max(fit => fit.Misfit) : null,
            Currents = found.Currents is { Values: [_, ..] values, Errors: var errors }
                ? new([.. values.Select(value => value.Real)], [.. errors.Select(error => error.Total)])
                : null,
            Conductance = ConductanceOf(found)?.Total(),
            Thermal = MeasuredEnsemble.Of(model.Temperature, found),
        };
        Uncertain energy = found.Thermodynamics.Energy;
        Summary summary = new(
            energy.Value,
            energy.Error.Total,
            EnergyEstimate: energy.Value,
            Variance: double.NaN,
            Converged: !verdict.WasStopped,
            found.LargestBond,
            Images: 1,
            found.ActiveModes,
            new Sector(),
            [.. job.Warnings, .. verdict.Warnings],
            History: [])
        {
            Method = SolverMethod.Tree,
        };
        return new(summary, measurements, Finished: !verdict.WasStopped) { IsAccurate = verdict.IsMet };
    }

    private IEnumerable<NamedError> Errors(ThermalResult found)
    {
        NamedError OfOperator((string Name, Operator Value) named, int i) => new(
            $"the operator {Spelling.Shorten(named.Name)}",
            found.Operators.Errors[i] / Math.Max(found.Operators.Values[i].Magnitude, Smallest * named.Value.Size));
        IEnumerable<NamedError> OfResponse((string Name, Operator) named, Susceptibility chi) => Bosonic.Prepend(0)
            .Where(omega => chi.Matsubara(omega) > 0)
            .Select(omega => new NamedError(
                $"the susceptibility {Spelling.Shorten(named.Name)}", chi.ErrorAt(omega) / chi.Matsubara(omega)));
        return
        [
            .. plan.Operators.Select(OfOperator),
            .. plan.Susceptibilities.Operators.Zip(found.Susceptibilities, OfResponse).SelectMany(errors => errors),
            .. plan.Greens?.Goal(options.Accuracy).Errors(found.Greens) ?? [],
            .. found.Currents.Errors.Select(error => new NamedError("the current", error / LargestCurrent(found))),
            .. ConductanceOf(found)?.Relative ?? [],
            .. OfThermodynamics(found.Thermodynamics),
        ];
    }

    private Transmitted? ConductanceOf(ThermalResult found) =>
        plan.Terminals is { } terminals ? WarmConductance.Of(terminals, found, model, Between) : null;

    /// <summary>An open channel carries about its gap or its width, whichever is less.</summary>
    private double LargestCurrent(ThermalResult found) => found.Currents.Values.Select(value => value.Magnitude)
        .Append(Smallest * model.Continuum!.Leads!.Max(lead => Math.Min(lead.Gap, lead.Gammas.Sum()))).Max();

    /// <summary>
    /// The entropy of several orbitals needs far more states than a response, so beside one it is given as it comes.
    /// So is what a table leaves open of any entropy.
    /// </summary>
    private IEnumerable<NamedError> OfThermodynamics(Thermodynamics found)
    {
        ErrorEstimate error = plan.Response is null ? found.Entropy.Error : found.Entropy.Error with { OfData = 0 };
        if (model.Continuum!.Orbitals == 1 || plan.Response is null)
            yield return new("the entropy", error / Math.Max(Math.Abs(found.Entropy.Value), SmallEntropy));
        if (options.GivenTolerance is double tolerance)
            yield return new("the energy", ThermalSolver.AimOf(model, options) / tolerance * found.Energy.Error);
    }
}
