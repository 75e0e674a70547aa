using Sgs.LinearAlgebra;

namespace Sgs.Formats;

/// <summary>Fits causal bands to a table on an imaginary axis, or says why none fits.</summary>
internal sealed class FittedBath
{
    /// <summary>Data that the best causal band misses by more than this share are refused.</summary>
    private const double WorstMisfit = 0.02;

    private readonly string path;
    private readonly BathForm form;
    private readonly CausalFit fitter;
    private readonly List<FittedBand> fits = [];

    private FittedBath(string path, BathForm form, CausalFit fitter) =>
        (this.path, this.form, this.fitter) = (path, form, fitter);

    public static Continuum Read(DataFile file, BathForm form, Action<string> warn)
    {
        if (form.Axis == BathAxis.Matsubara)
        {
            (double[] frequencies, Matrix<Complex>[] values) = BathTable.ReadMatsubara(file, form, warn);
            return new FittedBath(file.Path, form, new(frequencies)).Of(values);
        }
        BathSamples samples = BathTable.ReadTimes(file, form);
        TimeTransform transform = new(samples.Points, form.Beta!.Value, samples.Values);
        CausalFit fitter = new(transform.Frequencies, kernelsOn: transform.Kernels);
        return new FittedBath(file.Path, form, fitter).Of(transform.Values);
    }

    private Continuum Of(Matrix<Complex>[] values) =>
        new(form.Orbitals, Continuum.ChannelsOf(values, Fit)) { Fits = [.. fits] };

    private Band Fit(Matrix<Complex>[] values)
    {
        Complex[] trace = Array.ConvertAll(values, value => value.Trace());
        FittedBand? fit = HasOtherSign(trace) ? null : fitter.OfData(values);
        if (fit is not { Misfit: <= WorstMisfit }) throw InputException.In(path, 0, Cause(trace, fit?.Misfit));
        fits.Add(fit);
        return fit.Band;
    }

    private static bool HasOtherSign(Complex[] trace) => trace[0].Imaginary > 0 && trace[^1].Imaginary > 0;

    /// <summary>Each common mistake is undone on the trace, to see whether a band fits then.</summary>
    private string Cause(Complex[] trace, double? misfit)
    {
        bool Fits(Func<Complex, Complex> undo) =>
            fitter.OfData([.. trace.Select(value => new Matrix<Complex>(1, 1, [undo(value)]))]).Misfit <= WorstMisfit;
        const string InTime = "Delta(tau) must be negative in every column, so leave out any of errors";
        const string OnFrequencies = "Im Delta must be negative at positive frequencies";
        bool inTime = form.Axis == BathAxis.Time, isOfF = form.Layout == BathLayout.W2dynamics;
        if (!inTime && Fits(value => (isOfF ? -1 : 1) * new Complex(value.Imaginary, value.Real)))
            return RealPart.Swapped;
        if (misfit is null)
            return "the hybridisation is not causal: " + (isOfF
                ? $"{(inTime ? "F(tau)" : "Im F")} of w2dynamics is positive, and these data have the sign of Delta"
                : $"{(inTime ? InTime : OnFrequencies)}; "
                    + "for the convention of w2dynamics set layout = \"w2dynamics\"");
        string cause = Fits(value => value)
            ? "their diagonal fits, so the other elements are too large or out of their order"
            : inTime ? "Delta(tau) must be convex, so these data are too noisy, or not in imaginary time"
            : Fits(value => value - trace[^1].Real)
            ? "Delta must fall as 1 / omega, so a constant in it belongs in the levels, eps_d"
            : "they are too noisy, or not on the imaginary axis, or hold a constant that belongs in the levels, eps_d";
        return $"no causal bath fits these data: the best misses them by {misfit:P0}; {cause}";
    }
}
