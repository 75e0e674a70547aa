namespace Sgs;

/// <summary>The kind of state, and how it is optimised.</summary>
public enum SolverMethod
{
    /// <summary>A sum of Gaussian states, by preconditioned L-BFGS on all at once.</summary>
    Lbfgs,

    /// <summary>The same sum, by the projected equations of motion of Boutin and Bauer. It is much slower.</summary>
    Flow,

    /// <summary>
    /// Each flavour's own determinants, with a tree of amplitudes for their products. It is for several orbitals.
    /// </summary>
    Tree,

    /// <summary><see cref="Tree"/> where that is faster, and otherwise <see cref="Lbfgs"/>.</summary>
    Auto,
}

/// <summary>How <see cref="SolverMethod.Flow"/> takes a step.</summary>
public enum FlowIntegrator
{
    /// <summary>An orthogonal transformation of each covariance matrix.</summary>
    Orthogonal,

    /// <summary>An Euler step, after which each covariance matrix is made pure again.</summary>
    Euler,
}

/// <summary>What to solve for, and how hard to try.</summary>
public sealed record SolverOptions
{
    /// <summary>The default tolerance, in units of the <see cref="EnergyUnit"/>.</summary>
    private const double LoosestDefault = 1e-6;

    /// <summary>
    /// The wanted error of the energy, in the units of the Hamiltonian. If it is not set, it is a millionth of
    /// the bath's largest hopping or level, or a ten thousandth of the impurity's width where that is less. Between
    /// superconducting leads it is 2e-6 to 1e-3 of the gap, as the band gets wider beside that.
    /// </summary>
    public double Tolerance
    {
        get => GivenTolerance ?? LoosestDefault * EnergyUnit;
        init => GivenTolerance = value;
    }

    /// <summary>
    /// The wanted relative error of Green's functions and susceptibilities, and of all that a job measures.
    /// </summary>
    public double? Accuracy { get; init; }

    /// <summary>The sector; without it, the lowest state of all sectors is found.</summary>
    public Sector? Sector { get; init; }

    /// <summary>The most Gaussian states of a sum, not counting their symmetry images.</summary>
    public int MaxRank { get; init; } = 200;

    /// <summary>After this time the best state so far is returned.</summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>The same seed gives the same result at any number of threads.</summary>
    public long Seed { get; init; }

    /// <summary>The kind of state and its optimiser.</summary>
    public SolverMethod Method { get; init; }

    /// <summary>The step of <see cref="SolverMethod.Flow"/>.</summary>
    public FlowIntegrator Integrator { get; init; }

    /// <summary>Whether the bath is compressed to the tolerance, or kept whole.</summary>
    public bool Compress { get; init; } = true;

    /// <summary>Whether symmetries are projected on. Sites held at one electron always are.</summary>
    public bool Project { get; init; } = true;

    /// <summary>The number of threads; by default one for each core.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>
    /// Sites whose Green's function will be asked for although they do not interact. They are kept out of the bath.
    /// </summary>
    public IReadOnlyList<int> GreensFunctionSites { get; init; } = [];

    /// <summary>
    /// The lowest imaginary frequency at which a Green's function will be asked for; by default a hundredth of the
    /// impurity's width.
    /// </summary>
    public double? LowestFrequency { get; init; }

    internal double? GivenTolerance { get; init; }

    /// <summary>The model's own unit, so that no default depends on the unit that it is written in.</summary>
    internal double EnergyUnit { get; init; } = 1;

    /// <summary>The states of a dot, or of a fixed sector, lie within its gap however wide the band is.</summary>
    internal SolverOptions For(Model model)
    {
        // For one orbital the unit is so many gaps. It is raised to this share of the band, up to these gaps.
        const double Gaps = 2, LeastShare = 0.02, MostGaps = 1000;

        // Several orbitals get so many times that.
        const double OfSeveral = 50;
        if (GivenTolerance is not null) return this;
        double unit = model.EnergyUnit();
        if (model.Continuum is { Gap: not 0 } bath && (bath.Leads is not null || Sector is not null))
        {
            double gap = Math.Abs(bath.Gap), own = Math.Clamp(LeastShare * unit, Gaps * gap, MostGaps * gap);
            unit = Math.Min(bath.Orbitals == 1 ? own : Math.Min(OfSeveral * own, MostGaps * gap), unit);
        }
        return this with { EnergyUnit = unit };
    }

    internal void Check()
    {
        if (!(Tolerance > 0 && double.IsFinite(Tolerance)))
            throw new InputException("tolerance must be a positive number", Input.Tolerance);
        if (Accuracy is not (null or (> 0 and < 1)))
            throw new InputException("accuracy is a relative error, and must lie between 0 and 1", Input.Accuracy);
        if (MaxRank is < 1 or > Limits.Rank)
            throw new InputException($"max_rank must lie between 1 and the limit of {Limits.Rank}", Input.MaxRank);
        if (TimeLimit <= TimeSpan.Zero) throw new InputException("time_limit must be positive", Input.TimeLimit);
        if (Threads is < 1 or > Limits.Threads)
            throw new InputException($"threads must lie between 1 and the limit of {Limits.Threads}");
        if (!Enum.IsDefined(Method) || !Enum.IsDefined(Integrator))
            throw new InputException("method is not known", Input.Method);
        if (LowestFrequency is double lowest && !(lowest > 0 && double.IsFinite(lowest)))
            throw new InputException("the lowest frequency must be a positive number");
    }
}
