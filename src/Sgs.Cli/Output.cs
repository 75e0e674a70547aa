using Sgs.Jobs;

namespace Sgs.Cli;

/// <summary>What goes to standard output.</summary>
internal static class Output
{
    public static void PrintJson(string folder)
    {
        string path = Path.Combine(folder, ResultNames.Result);
        if (!File.Exists(path)) return;
        using FileStream file = File.OpenRead(path);
        file.CopyTo(Terminal.Out.BaseStream);
    }

    public static void Print(List<Fact> facts, string folder)
    {
        facts = [.. facts.Select(fact => fact with { Name = Spelling.Shorten(fact.Name) }), new("results", folder)];
        int width = facts.Max(fact => fact.Name.Length);
        foreach ((string name, string value) in facts) Terminal.Out.WriteLine($"{name.PadRight(width)}  {value}");
    }
}
