using Sgs.Formats;
using Sgs.Jobs;
using static System.Net.WebUtility;

namespace Sgs.Cli.Reports;

/// <summary>Writes <c>report.html</c>, which holds its figures and needs no other file, and each figure on its own in <c>figures/</c>.</summary>
internal static class Report
{
    private const string Style = """
        body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 1400px; margin: 2em auto; padding: 0 1em; }
        table { border-collapse: collapse; margin: 1em 0; }
        th, td { text-align: left; padding: .2em 1.5em .2em 0; border-bottom: 1px solid #e4e4e4; font-variant-numeric: tabular-nums; overflow-wrap: anywhere; }
        .warning { background: #fff4d6; border-left: 4px solid #e69f00; padding: .5em 1em; }
        .figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 520px), 1fr)); gap: 1.5em; }
        figure { margin: 0; } figcaption { color: #555; } svg { width: 100%; height: auto; }
        pre { background: #f6f6f6; padding: 1em; overflow-x: auto; }
        """;

    /// <param name="folder">Where to write.</param>
    /// <param name="job">The job, which is shown.</param>
    /// <param name="facts">The summary.</param>
    /// <param name="warnings">Shown first.</param>
    /// <param name="figures">Empty ones are left out.</param>
    /// <param name="table">Further rows, the first of them the header.</param>
    public static void Write(
        string folder, Job job, IEnumerable<(string Name, string Value)> facts, IEnumerable<string> warnings, IEnumerable<Figure> figures, List<string[]>? table = null)
    {
        (Figure Figure, string Svg)[] drawn = [.. figures.Where(figure => !figure.IsEmpty).Select(figure => (figure, figure.ToSvg()))];
        Directory.CreateDirectory(Path.Combine(folder, "figures"));
        foreach ((Figure figure, string svg) in drawn) AtomicFile.WriteText(Path.Combine(folder, "figures", figure.Name + ".svg"), writer => writer.WriteLine(svg));
        string title = HtmlEncode($"SGS: {(Path.GetFileName(job.Path) == OutputFolder.JobCopy ? new DirectoryInfo(folder).Name : Path.GetFileNameWithoutExtension(job.Path))}");
        AtomicFile.WriteText(Path.Combine(folder, "report.html"), page =>
        {
            page.WriteLine($"""
                <!doctype html>
                <html lang="en">
                <head>
                <meta charset="utf-8">
                <meta name="viewport" content="width=device-width, initial-scale=1">
                <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
                <title>{title}</title>
                <style>{Style}</style>
                </head>
                <body>
                <h1>{title}</h1>
                """);
            foreach (string warning in warnings) page.WriteLine($"<p class=\"warning\">{HtmlEncode(warning)}</p>");
            page.WriteLine($"<table>{string.Concat(facts.Select(fact => $"<tr><th>{HtmlEncode(fact.Name)}</th><td>{HtmlEncode(fact.Value)}</td></tr>\n"))}</table>");
            page.WriteLine($"<div class=\"figures\">{string.Concat(drawn.Select(one => $"<figure>{one.Svg}<figcaption>{HtmlEncode(one.Figure.Caption)}</figcaption></figure>\n"))}</div>");
            if (table is not null) page.WriteLine($"<h2>Points</h2>\n<table>{string.Concat(table.Select((row, i) => Row(row, i == 0 ? "th" : "td")))}</table>");
            page.WriteLine($"<h2>Job</h2>\n<pre>{HtmlEncode(job.Text)}</pre>\n<p>Made by SGS {ResultFile.Version}.</p>\n</body>\n</html>");
        });

        static string Row(string[] cells, string tag) => $"<tr>{string.Concat(cells.Select(cell => $"<{tag}>{HtmlEncode(cell)}</{tag}>"))}</tr>\n";
    }
}
