using Sgs.Formats;
using Sgs.GroundStates;
using Sgs.Jobs;
using static System.Net.WebUtility;

namespace Sgs.Cli.Reports;

/// <summary>A page that holds its figures and needs no other file. Each figure is also written on its own.</summary>
/// <param name="Facts">The summary.</param>
/// <param name="Warnings">Shown first.</param>
/// <param name="Figures">Empty ones are left out.</param>
internal sealed record Report(List<Fact> Facts, IEnumerable<string> Warnings, IEnumerable<IFigure> Figures)
{
    private const string Style = """
        body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff; }
        body { max-width: 1400px; margin: 2em auto; padding: 0 1em; }
        table { border-collapse: collapse; margin: 1em 0; }
        th, td { text-align: left; padding: .2em 1.5em .2em 0; border-bottom: 1px solid #e4e4e4; }
        th, td { font-variant-numeric: tabular-nums; overflow-wrap: anywhere; }
        .warning { background: #fff4d6; border-left: 4px solid #e69f00; padding: .5em 1em; }
        .figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 520px), 1fr)); gap: 1.5em; }
        figure { margin: 0; } figcaption { color: #555; } svg { width: 100%; height: auto; }
        pre { background: #f6f6f6; padding: 1em; overflow-x: auto; }
        """;

    /// <summary>The rows of a sweep's points, the first of them the header.</summary>
    public List<string[]>? Points { get; init; }

    public static string FileOf(string figure) => $"{ResultNames.Figures}{figure}.svg";

    public void Write(IResultWriter folder, Job job)
    {
        List<(IFigure Figure, string Svg)> drawn =
            [.. Figures.Where(figure => !figure.IsEmpty).Select(figure => (figure, figure.ToSvg()))];
        foreach ((IFigure figure, string svg) in drawn)
            folder.Write(FileOf(figure.Name), AtomicFile.Text(writer => writer.WriteLine(svg)));
        bool isCopy = Path.GetFileName(job.Path) == ResultNames.JobCopy;
        string name = isCopy ? new DirectoryInfo(folder.Path).Name : Path.GetFileNameWithoutExtension(job.Path);
        folder.Write(ResultNames.Report, AtomicFile.Text(page =>
        {
            page.WriteLine(Head(HtmlEncode($"SGS: {name}")));
            foreach (string warning in Warnings) page.WriteLine($"<p class=\"warning\">{HtmlEncode(warning)}</p>");
            page.WriteLine(Table(Facts.Select(fact => Cell("th", fact.Name) + Cell("td", fact.Value))));
            page.WriteLine("<div class=\"figures\">");
            foreach ((IFigure figure, string svg) in drawn)
                page.WriteLine($"<figure>{svg}{Cell("figcaption", figure.Caption)}</figure>");
            page.WriteLine("</div>");
            if (Points is not null) page.WriteLine($"<h2>Points</h2>\n{Table(Points.Select(Row))}");
            page.WriteLine($"<h2>Job</h2>\n{Cell("pre", job.Text)}");
            page.WriteLine($"<p>Made by SGS {StateHeader.Version}.</p>\n</body>\n</html>");
        }));
    }

    private static string Cell(string tag, string text) => $"<{tag}>{HtmlEncode(text)}</{tag}>";

    private static string Row(string[] cells, int row) =>
        string.Concat(cells.Select(cell => Cell(row == 0 ? "th" : "td", cell)));

    private static string Table(IEnumerable<string> rows) =>
        $"<table>{string.Concat(rows.Select(row => $"<tr>{row}</tr>\n"))}</table>";

    private static string Head(string title) => $"""
        <!doctype html>
        <html lang="en">
        <head>
        <meta charset="utf-8">
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy"
              content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
        <title>{title}</title>
        <style>{Style}</style>
        </head>
        <body>
        <h1>{title}</h1>
        """;
}
