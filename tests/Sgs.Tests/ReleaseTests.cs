using System.Text.Json.Nodes;

namespace Sgs.Tests;

/// <summary>What a release wrote is still written, and what it saved still opens.</summary>
public sealed class ReleaseTests : IDisposable
{
    private static readonly string[] Commands =
    [
        "solve chain.toml --out solve",
        "measure solve/state.h5 chain.toml --out measure",
        "analyse solve",
        "sweep chain.toml --out sweep",
        "solve band.toml --out band",
        "solve orbitals.toml --out orbitals",
        "dmft loop.toml --out dmft",
        "dmft loop.toml --set sweep.U=[0.5,1] --out branch",
        "dmft loop.toml --set dmft.lattice=square --out square",
    ];

    private readonly Scratch scratch = new();

    public ReleaseTests()
    {
        foreach (var job in Directory.GetFiles(Scratch.Data("releases"), "*.toml"))
            File.Copy(job, scratch[Path.GetFileName(job)]);
    }

    public void Dispose() => scratch.Dispose();

    /// <summary>
    /// A release's list has a line for each file that it wrote for the commands: its path, and its keys or columns.
    /// </summary>
    [Fact]
    public void Every_file_key_and_column_of_each_release_is_still_written()
    {
        Assert.All(Commands, command => Assert.Equal(0, scratch.Run(command).Status));
        Assert.Equal(0, Scratch.Finish(scratch.Start([.. Scratch.Command, "impurity"], "series.toml\n")).Status);
        var lists = Directory.GetFiles(Scratch.Data("releases"), "*.txt");
        Assert.NotEmpty(lists);
        Assert.Empty(
            from list in lists
            from line in File.ReadLines(list)
            let words = line.Split(' ')
            from lost in File.Exists(scratch[words[0]]) ? words[1..].Except(KeysIn(scratch[words[0]])) : ["the file"]
            select $"{Path.GetFileName(list)}: {words[0]}: {lost}");
    }

    [Fact]
    public void A_loop_resumes_from_a_checkpoint_of_format_2()
    {
        Directory.CreateDirectory(scratch["loop.out"]);
        File.Copy(Scratch.Data("dmft-format-2.h5"), scratch["loop.out/dmft.h5"]);
        Assert.Equal(0, scratch.Run("dmft loop.toml --resume", "dmft.lattice=square").Status);
        var history = scratch.Result("loop.out")["history"]!.AsArray();
        Assert.Equal(0.15915346053136406, (double)history[2]!["double_occupancy"]!);
        Near.Equal(0.15915, (double)history[3]!["double_occupancy"]!, 2e-4);
        Assert.InRange((double)history[3]!["distance"]!, 0, 1e-3);
    }

    /// <summary>The values are those of the solve that saved it.</summary>
    [Fact]
    public void A_continuum_that_was_saved_without_its_band_gives_what_its_solve_did()
    {
        var state = Scratch.Data("band-format-1.h5");
        Assert.Equal(0, scratch.Sgs("measure", state, "band.toml", "--out", "whole").Status);
        var g = scratch.Result("whole")["greens_function"]!;
        Near.Equal(0.8238, (double)g["spectral"]!["value"]![1]!, 0.007);

        scratch.Write("bare.toml", "[measure.greens_function]\nmatsubara = [0.1]");
        Assert.Equal(0, scratch.Sgs("measure", state, "bare.toml", "--out", "bare").Status);
        Assert.Equal(-0.5900110237807108, (double)scratch.Result("bare")["energy"]!);
        Near.Equal(-2.580, (double)scratch.Result("bare")["greens_function"]!["im"]![0]!, 0.004);
    }

    private static IEnumerable<string> KeysIn(string path) => path.EndsWith(".json", StringComparison.Ordinal)
        ? Keys(JsonNode.Parse(File.ReadAllText(path)), "")
        : File.ReadLines(path).First().Split(',');

    private static IEnumerable<string> Keys(JsonNode node, string prefix) => node switch
    {
        JsonArray list => list.SelectMany(item => Keys(item, prefix)),
        JsonObject table => table.SelectMany(one => Keys(one.Value, $"{prefix}{one.Key}.").Append(prefix + one.Key)),
        _ => [],
    };
}
