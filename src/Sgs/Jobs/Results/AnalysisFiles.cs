using System.Text.Json;
using Sgs.Formats;
using Sgs.Studies;

namespace Sgs.Jobs;

/// <summary>The files that an analysis writes.</summary>
internal static class AnalysisFiles
{
    private const int Format = 1;

    public static void Write(IResultWriter folder, CloudStudy study)
    {
        IEnumerable<string> methods = study.Lengths.SelectMany(one => (string[])[one.Method, one.Method + "_error"]);
        object[] Row(StudyPoint point, int i) =>
        [
            point.Label,
            point.Variable,
            point.Factor,
            .. study.Lengths.SelectMany(series => (object[])[series.Lengths[i], series.Errors[i]]),
        ];
        string[] header = ["point", "variable", "factor", .. methods];
        folder.Write(ResultNames.Lengths, Csv.Rows(header, study.Points.Select(Row)));
        folder.Write(ResultNames.Analysis, JsonOutput.Object(json =>
        {
            json.WriteNumber("format", Format);
            json.WriteNumbers("variable", study.Points.Select(point => point.Variable));
            WriteFit(json, "near", study.NearFit);
            WriteFit(json, "far", study.FarFit);
            foreach (LengthSeries series in study.Lengths)
            {
                json.WriteStartObject(series.Method);
                json.WriteNumbers("lengths", series.Lengths);
                json.WriteNumbers("errors", series.Errors);
                if (study.Scatters.TryGetValue(series.Method, out double scatter)) json.WriteFinite("scatter", scatter);
                WriteFit(json, "exponential", series.Exponential);
                json.WriteEndObject();
            }
            json.WritePropertyName("notes");
            JsonOutput.List(study.Notes, note => note).WriteTo(json);
        }));
    }

    /// <summary>The analysis of a single solve's cloud.</summary>
    public static void Write(IResultWriter folder, double[] correlation, double thresholdLength, Fit? powerLaw)
    {
        (Curve uniform, Curve staggered) = Analysis.Separate(correlation);
        double[] Sublattice(int parity) =>
            [.. uniform.X.Select(r => r % 2 == parity ? correlation[(int)r] : double.NaN)];
        folder.Write(ResultNames.Parts, Csv.Columns(
            ("r", uniform.X),
            ("even", Sublattice(0)),
            ("odd", Sublattice(1)),
            ("uniform", uniform.Y),
            ("staggered", staggered.Y)));
        folder.Write(ResultNames.Analysis, JsonOutput.Object(json =>
        {
            json.WriteNumber("format", Format);
            json.WriteFinite("threshold_length", thresholdLength);
            WriteFit(json, "power_law", powerLaw);
        }));
    }

    private static void WriteFit(Utf8JsonWriter json, string name, Fit? fit)
    {
        if (fit is null) return;
        json.WriteStartObject(name);
        json.WriteFinite("exponent", fit.Exponent);
        json.WriteFinite("exponent_error", fit.ExponentError);
        json.WriteFinite("amplitude", fit.Amplitude);
        json.WriteFinite("amplitude_error", fit.AmplitudeError);
        json.WriteFinite("from", fit.From);
        json.WriteFinite("to", fit.To);
        json.WriteFinite("points", fit.Points);
        json.WriteEndObject();
    }
}
