using static Sgs.Jobs.ResultNames;

namespace Sgs.Jobs;

/// <summary>
/// A results folder without a record, as version 1.0 wrote them. A file counts as written by SGS only if the folder's
/// job would have written it, and it begins as SGS begins it.
/// </summary>
internal static class UnrecordedFolder
{
    /// <summary>Each file, what the job must mention to have made it, and what its first lines contain.</summary>
    private static readonly (string Name, string InJob, string Start)[] Known =
    [
        (ResultNames.Result, "", "\"format\": "),
        (Report, "", "<title>SGS: "),
        (ResultNames.State, "[model]", ""),
        (DmftState, "[dmft]", ""),
        (History, "", "rank,energy,variance,energy_error,seconds\n"),
        (ResultNames.Operators, "operators", "name,re,im\n|name,re,im,error\n"),
        (SpinCorrelation, "spin_correlation", "r,correlation,integrated\n|r,correlation,integrated,error\n"),
        (Densities, "densities", "site,density\n"),
        (Renyi2, "renyi2", "cut,entropy\n"),
        (ImpurityEntropy, "impurity_entropy", "cut,entropy\n"),
        (Greens, "greens_function|[dmft]", "omega,re,im,error,self_energy_re,self_energy_im\n"),
        (Poles, "greens_function|[dmft]", "energy,weight\n"),
        (GreensInTime, "greens_function", "tau,value\n"),
        (Spectral, "spectral|[dmft]", "omega,value\n"),
        (GreensMatrix, "greens_function", "a,b,omega,re,im,self_energy_re,self_energy_im\n"),
        (MatrixPoles, "greens_function", "a,b,energy,weight_re,weight_im\n"),
        (Iterations, "[dmft]", "iteration,distance,converged,"),
        (Sweep, "[sweep", ",energy,energy_error,converged,|,iteration,distance,converged,"),
        (Points, "[sweep", SweepPoint.FolderPrefix),
        (ResultNames.Analysis, "spin_correlation|impurity_entropy", "1,\n  \"variable\"|1,\n  \"threshold_length\""),
        (Lengths, "[sweep", "point,variable,factor"),
        (Parts, "spin_correlation", "r,even,odd,uniform,staggered\n"),
    ];

    public static IEnumerable<string> OwnFiles(string folder)
    {
        string At(string name) => Path.Combine(folder, name);
        bool isPoint = new DirectoryInfo(folder).Name.StartsWith(SweepPoint.FolderPrefix, StringComparison.Ordinal);
        if (isPoint && File.Exists(At(Error))) yield return Error;
        if (!Begins(At(JobCopy), JobMark)) yield break;
        yield return JobCopy;

        string job = File.ReadAllText(At(JobCopy));
        foreach ((string name, string inJob, string start) in Known)
        {
            bool mentioned = inJob.Split('|').Any(word => job.Contains(word, StringComparison.OrdinalIgnoreCase));
            bool isPointsResult = isPoint && name == ResultNames.Result && File.Exists(At(name));
            if (mentioned && (Begins(At(name), start) || isPointsResult))
                yield return name;
        }
        if (!Directory.Exists(At(Figures))) yield break;
        foreach (string name in Directory.GetFiles(At(Figures), "*.svg").Select(path => Path.GetFileName(path)))
        {
            bool hasOurName = name.All(c => char.IsAsciiLetterLower(c) || char.IsAsciiDigit(c) || c is '_' or '.');
            if (hasOurName && Begins(At(Figures + name), FigureMark)) yield return Figures + name;
        }
    }

    /// <summary>
    /// Whether a file exists and its beginning contains one of the alternatives. An empty one always fits.
    /// </summary>
    private static bool Begins(string path, string alternatives)
    {
        const int Beginning = 2000;
        if (!File.Exists(path)) return false;
        if (alternatives == "") return true;
        using StreamReader reader = new(path);
        char[] start = new char[Beginning];
        string text = new(start, 0, reader.ReadBlock(start));
        return alternatives.Split('|').Any(text.Contains);
    }
}
