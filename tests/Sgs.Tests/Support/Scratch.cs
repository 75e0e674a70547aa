using System.Diagnostics;
using System.Text.Json.Nodes;
using Sgs.Jobs;

namespace Sgs.Tests.Support;

/// <summary>A temporary folder, and the sgs command run in it as a user runs it.</summary>
internal sealed class Scratch : IDisposable
{
    public string Root { get; } = Directory.CreateTempSubdirectory("sgs-test").FullName;

    /// <summary>The command line that starts sgs, for a launcher to put after its own.</summary>
    public static string[] Command { get; } =
    [
        Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet",
        Path.Combine(AppContext.BaseDirectory, "sgs.dll"),
    ];

    public string this[string name] => Path.Combine(Root, name);

    public static string Data(string name) => Path.Combine(AppContext.BaseDirectory, "Data", name);

    public string Write(string name, string text) => Write(name, System.Text.Encoding.UTF8.GetBytes(text));

    public string Write(string name, byte[] bytes)
    {
        File.WriteAllBytes(this[name], bytes);
        return this[name];
    }

    public Model ModelOf(string job) => ModelReader.Read(Job.Load(Write("job.toml", job))).Model;

    public JsonNode Result(string folder) => JsonNode.Parse(File.ReadAllText(this[$"{folder}/result.json"]))!;

    /// <summary>With a text on its standard input.</summary>
    public Process Start(string[] command, string input)
    {
        var process = Start(command);
        process.StandardInput.Write(input);
        process.StandardInput.Close();
        return process;
    }

    public Process Start(string[] command, params (string Name, string Value)[] environment)
    {
        var info = new ProcessStartInfo(command[0], command[1..])
        {
            WorkingDirectory = Root,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        foreach (var (name, value) in environment) info.Environment[name] = value;
        return Process.Start(info)!;
    }

    public (int Status, string Output, string Errors) Sgs(params string[] arguments) =>
        Finish(Start([.. Command, .. arguments]));

    /// <summary>Runs a command line, split at its spaces, with each assignment after a <c>--set</c>.</summary>
    public (int Status, string Output, string Errors) Run(string line, params string[] assignments) =>
        Sgs([.. line.Split(' '), .. assignments.SelectMany(assignment => new[] { "--set", assignment })]);

    /// <summary>
    /// The wait is long enough never to end a sound run, and only keeps a hang from stopping the suite.
    /// </summary>
    public static (int Status, string Output, string Errors) Finish(Process process)
    {
        using (process)
        {
            var (output, errors) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
            if (!process.WaitForExit(TimeSpan.FromMinutes(4))) process.Kill(entireProcessTree: true);
            process.WaitForExit();
            Assert.DoesNotContain("   at ", errors.Result);
            return (process.ExitCode, output.Result, errors.Result);
        }
    }

    public void Dispose() => Directory.Delete(Root, recursive: true);

    /// <summary>Runs a job in this process, on one thread, and requires that it meets its tolerance.</summary>
    public JsonNode Solved(string job, params string[] assignments)
    {
        JobOptions options = new() { Overrides = assignments, Threads = 1, Overwrite = true };
        Assert.True(JobRunner.Run(Write("job.toml", job), this["out"], options).Succeeded);
        return Result("out");
    }

    /// <summary>Writes rows of numbers, with all their digits.</summary>
    public string WriteTable(string name, IEnumerable<IEnumerable<double>> rows) =>
        Write(name, string.Join('\n', rows.Select(row => string.Join(' ', row))));
}
