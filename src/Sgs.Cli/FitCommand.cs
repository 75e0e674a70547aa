using System.CommandLine;
using Sgs.Formats;
using Sgs.Jobs;

namespace Sgs.Cli;

/// <summary><c>sgs fit</c>.</summary>
internal static class FitCommand
{
    public static Command Build()
    {
        Argument<string> path = new("TABLE") { Description = "A table of numbers, such as spin_correlation.csv." };
        Option<string> x = new("--x") { Description = "The column of x, by name or number." };
        Option<string> y = new("--y") { Description = "The column of y." };
        x.DefaultValueFactory = _ => "1";
        y.DefaultValueFactory = _ => "2";
        Option<bool> exponential = new("--exponential") { Description = "Fit A exp(b x) in place of A x^-nu." };
        Option<double?> from = new("--from") { Description = "The window's first x." };
        Option<double?> to = new("--to") { Description = "The window's last x." };
        const string Purpose = "Fit a power law or an exponential to two columns of a table.";
        Command command = new("fit", Purpose) { path, x, y, exponential, from, to };
        command.SetAction(parsed =>
        {
            Curve curve = Read(parsed.GetRequiredValue(path), parsed.GetRequiredValue(x), parsed.GetRequiredValue(y));
            double first = parsed.GetValue(from) ?? double.NegativeInfinity;
            double last = parsed.GetValue(to) ?? double.PositiveInfinity;
            bool isExponential = parsed.GetValue(exponential);
            Fit fit = isExponential ? Fit.Exponential(curve, first, last) : Fit.PowerLaw(curve, first, last);
            Terminal.Out.WriteLine($"{(isExponential ? "b " : "nu")}  {Phrases.Describe(fit)}");
            Terminal.Out.WriteLine($"A   {Phrases.WithError(fit.Amplitude, fit.AmplitudeError)}");
        });
        return command;
    }

    private static Curve Read(string path, string x, string y)
    {
        NumberTable table = new(DataFile.Read(path));
        TableHeader header = new(table);
        IEnumerable<(double X, double Y)> points =
            table.ColumnWithGaps(header.Find(x)).Zip(table.ColumnWithGaps(header.Find(y)));
        return Curve.Of(points.Where(point => double.IsFinite(point.X + point.Y)));
    }
}
