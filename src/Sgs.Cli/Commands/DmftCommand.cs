using System.Text.Json.Nodes;
using Sgs.Baths;
using Sgs.Cli.Reports;
using Sgs.Formats;
using Sgs.GroundStates;
using Sgs.Jobs;
using Sgs.LinearAlgebra;
using Sgs.SelfConsistency;

namespace Sgs.Cli.Commands;

/// <summary><c>sgs dmft</c>.</summary>
internal static class DmftCommand
{
    public static int Run(Job job, Request request)
    {
        if (!request.Session.IsRoot) return ExitStatus.Success;
        job.Root.Required("dmft");
        return job.Root["sweep"] is null ? Single(job, request) : Branch(job, request);
    }

    private static int Single(Job job, Request request)
    {
        DmftOptions options = job.ReadDmft();
        using OutputFolder folder = new(request.Folder);
        DmftFile? start = request.Resume && File.Exists(folder.File(OutputFolder.DmftState)) ? DmftFile.Read(folder.File(OutputFolder.DmftState)) : null;
        if (start is not null && start.Model != DmftFile.Describe(options))
            throw InputException.In(folder.File(OutputFolder.DmftState), 0, $"this is the checkpoint of another model: it has {start.Model}, not {DmftFile.Describe(options)}");
        if (start is null && !request.Overwrite) folder.RequireFreeFor(job, "--overwrite to replace them, or --resume to continue the same model");
        DmftStep last = Iterate(job, options, folder, start, request).Steps[^1];
        Output.Print(DmftReport.Facts(last), folder.Path, request.Json);
        return request.Session.Status(last.Converged);
    }

    /// <summary>Each point starts from the bath of the one before, so the order of the list chooses the branch.</summary>
    private static int Branch(Job job, Request request)
    {
        List<SweepPoint> points = SweepGrid.Read(job);
        List<DmftOptions> options = points.ConvertAll(point => point.Job.ReadDmft());
        using OutputFolder folder = new(request.Folder);
        if (!request.Overwrite && !File.Exists(folder.File("sweep.csv"))) folder.RequireFreeFor(job, "--overwrite");
        folder.Claim(job, keepState: true);
        List<(SweepPoint Point, DmftStep Last)> rows = [];
        DmftFile? before = null;
        for (int i = 0; i < points.Count && request.Session.SignalStatus is null; i++)
        {
            // A point depends on the way that led to it, and so does its folder.
            SweepPoint point = i == 0 ? points[0] : points[i] with { Folder = "point-" + points[i].Job.FingerprintAfter(rows[^1].Point.Folder) };
            using OutputFolder own = new(folder.File(point.Folder));
            DmftFile? saved = File.Exists(own.File(OutputFolder.DmftState)) ? DmftFile.Read(own.File(OutputFolder.DmftState)) : null;
            bool finished = saved is not null && saved.Steps[^1].Converged && File.Exists(own.File(ResultFile.Name));
            Console.Error.WriteLine($"[{i + 1}/{points.Count}] {point.Label}{(finished ? ": skipped, already finished" : "")}");
            before = finished ? saved! : Iterate(point.Job, options[i], own, saved ?? (before is null ? null : before with { Steps = [] }), request);
            rows.Add((point, before.Steps[^1]));
        }
        if (rows.Count == 0) return request.Session.Status(false);
        Csv.Write(folder.File("sweep.csv"), [.. points[0].Values.Select(value => value.Name), .. DmftStep.Columns, "folder"],
            rows.Select(row => (object?[])[.. row.Point.Values.Select(value => value.Value), .. row.Last.Cells, row.Point.Folder]));
        bool converged = rows.Count == points.Count && rows.TrueForAll(row => row.Last.Converged);
        JsonOutput.WriteObject(folder.File(ResultFile.Name), json =>
        {
            ResultFile.WriteProvenance(json, job, options[0].Solver.Seed);
            json.WriteBoolean("converged", converged);
            json.WritePropertyName("points");
            StateHeader.List(rows, row => row.Last.ToJson()).WriteTo(json);
        });
        Output.Print(DmftReport.WriteBranch(folder.Path, job, rows), folder.Path, request.Json);
        return request.Session.Status(converged);
    }

    private static DmftFile Iterate(Job job, DmftOptions options, OutputFolder folder, DmftFile? start, Request request)
    {
        folder.Claim(job, keepState: start is not null);
        options = options with { Solver = options.Solver with { Threads = request.Threads } };
        (DmftFile state, GreensFunction g) = (start!, null!);
        foreach (DmftIteration iteration in Dmft.Iterate(options, start?.Bath, start?.Mu, start?.Steps.Length ?? 0, request.Session.Cancellation))
        {
            Console.Error.WriteLine($"iteration {iteration.Number,3}  distance {iteration.Distance:0.0e+00}  Z {iteration.QuasiparticleWeight:F5}  "
                + $"double occupancy {iteration.DoubleOccupancy:F5}  filling {iteration.Filling:F5}  {ProcessClock.Seconds:F1} s");
            (state, g) = (new DmftFile(DmftFile.Describe(options), iteration.Next, iteration.NextMu, [.. state?.Steps ?? [], DmftStep.Of(iteration)]), iteration.GreensFunction);
            state.Write(folder.File(OutputFolder.DmftState));
        }

        double d = options.HalfBandwidth, reach = 1.5 * d + Math.Abs(options.U);
        GreensTables tables = GreensTables.Of(
            g, Array.ConvertAll(GreensTables.Grid(Math.Log(options.Resolution * d), Math.Log(20 * d), 80), Math.Exp), [], GreensTables.Grid(-reach, reach, 601), 0.15 * d);
        tables.WriteCsv(folder.Path);
        Csv.Write(folder.File("iterations.csv"), DmftStep.Columns, state.Steps.Select(step => step.Cells));
        DmftReport.Write(folder.Path, job, state.Steps, tables);
        JsonOutput.WriteObject(folder.File(ResultFile.Name), json =>
        {
            ResultFile.WriteProvenance(json, job, options.Solver.Seed);
            JsonObject summary = state.Steps[^1].ToJson();
            summary["history"] = StateHeader.List(state.Steps, step => step.ToJson());
            json.WriteProperties(summary);
            tables.WriteJson(json);
        });
        return state;
    }
}
