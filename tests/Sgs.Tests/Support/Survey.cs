using Sgs.Jobs;

namespace Sgs.Tests.Support;

/// <summary>One number of a solve beside the truth.</summary>
internal sealed record Deviation(string Kind, int Index, double True, double Reported)
{
    /// <summary>What the exact solvers leave open.</summary>
    private const double Rounding = 1e-9;

    public double InErrors => Math.Max(True - Rounding, 0) / Math.Max(Reported, double.Epsilon);

    public bool IsResolved => True > Rounding;
}

/// <summary>A solve of a hard model, with all its numbers set beside the exact ones.</summary>
internal sealed record Survey(string Name, bool Converged, IReadOnlyList<string> Warnings, Deviation[] Deviations)
{
    public static readonly Dictionary<string, Func<int, HardModel>> Families = new()
    {
        ["four sites"] = HardFamilies.FourSites,
        ["two chains"] = HardFamilies.TwoChains,
        ["spinless ring"] = HardFamilies.SpinlessRing,
        ["two dots"] = HardFamilies.TwoDots,
        ["held spin"] = HardFamilies.HeldSpin,
        ["free level"] = HardFamilies.FreeLevel,
    };

    /// <summary>Whether a user is told that some error is large beside its value.</summary>
    public bool HasLargeError { get; init; }

    public Deviation Worst => Deviations.MaxBy(deviation => deviation.InErrors);

    /// <summary>
    /// The seed also chooses the tolerance, and for one in five an accuracy. Of a ground state that is said to be
    /// degenerate only the energy is defined.
    /// </summary>
    public static Survey Of(string family, int seed, SolverMethod method, double? tolerance = null)
    {
        var (model, sector, solve, operators) = Families[family](seed);
        var random = new Random(~seed);
        tolerance ??= Math.Pow(10, -4 - 3.5 * random.NextDouble());
        double? accuracy = random.Next(5) == 0 ? Math.Pow(10, -2 - random.NextDouble()) : null;
        var options = Solve.To(tolerance.Value) with { Method = method, Sector = sector, Accuracy = accuracy };
        var (ground, truth) = (GroundState.Find(model, options), solve());
        List<Deviation> found = [new("energy", 0, Math.Abs(ground.Energy - truth.Energy), ground.EnergyError)];
        void Add(string kind, Static one, Func<int, Operator> value) => found.AddRange(
            one.Found.Values.Select((own, i) =>
                new Deviation(kind, i, Math.Abs(own.Real - truth.Expect(value(i))), one.Found.Errors[i].Total)));
        var verdict = Spectra.Verdict.Met;
        if (!ground.Warnings.Any(warning => warning.Contains("degenerate")))
        {
            StaticMeasurer measurer = new(ground);
            Static[] all = [measurer.Operators([.. operators.Select(value => ("", value))]), measurer.Densities()];
            if (!model.Spinless) all = [.. all, measurer.Cloud()];
            (all, verdict) = all.Any(measurer.MissesAccuracy) ? measurer.Refine(all) : measurer.Judge(all);
            Add("operator", all[0], i => operators[i]);
            Add("density", all[1], model.Spinless ? SpinlessFermions.N : N);
            if (!model.Spinless) Add("cloud", all[2], r => SS(0, r));
            int[] cuts = [0, 2, new Random(seed).Next(model.Sites - 1)];
            double Exact(int cut) => truth.Renyi2((cut + 1) * model.ModesPerSite);
            foreach (var (i, entropy, error) in ground.Statics.Entropies(cuts))
                found.Add(new("entropy", cuts[i], Math.Abs(entropy - Exact(cuts[i])), error));
        }
        var name = $"{family} {seed} by {method} at {tolerance:0.0e0} {accuracy:0.0e0}";
        return new(name, ground.Converged, [.. ground.Warnings, .. verdict.IsMet ? [] : verdict.Warnings], [.. found])
        {
            HasLargeError = verdict.Warnings.Length > 0,
        };
    }

    public override string ToString() => $"{Name}: {Worst} {string.Join("; ", Warnings)}";
}
