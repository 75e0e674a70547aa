namespace Sgs;

/// <summary>The solution that a self-consistency starts from.</summary>
public enum DmftStart
{
    /// <summary>The free semicircle.</summary>
    Metal,

    /// <summary>The atom's two levels.</summary>
    Insulator,
}

/// <summary>The paramagnetic Hubbard model on the Bethe lattice, and how to iterate it.</summary>
public sealed record DmftOptions
{
    /// <summary>The interaction.</summary>
    public required double U { get; init; }

    /// <summary>D, twice the rescaled hopping.</summary>
    public double HalfBandwidth { get; init; } = 1;

    /// <summary>The chemical potential; by default U / 2, which is half filling.</summary>
    public double? Mu { get; init; }

    /// <summary>The electrons on a site. If it is given, the chemical potential is adjusted to it.</summary>
    public double? Filling { get; init; }

    /// <summary>The first bath.</summary>
    public DmftStart Start { get; init; }

    /// <summary>
    /// The loop ends when D · G(iω) is estimated to lie this close to the fixed point at every frequency, and the
    /// filling too.
    /// </summary>
    public double Tolerance { get; init; } = 2e-3;

    /// <summary>The most impurity problems to solve.</summary>
    public int MaxIterations { get; init; } = 100;

    /// <summary>
    /// The lowest frequency that is resolved, as a share of D. The quasiparticle weight is read there.
    /// </summary>
    public double Resolution { get; init; } = 2e-3;

    /// <summary>
    /// In units of energy. Above zero the loop is on the Matsubara frequencies, and <see cref="Resolution"/> is not
    /// used.
    /// </summary>
    internal double Temperature { get; init; }

    /// <summary>The options of each impurity solve. The time limit covers the whole loop.</summary>
    public SolverOptions Solver { get; init; } = new();

    /// <summary>Whether the loop only prepares another.</summary>
    internal bool IsRough { get; init; }

    /// <summary>Z is off by about the distance from the fixed point, so that gets a part of an accuracy.</summary>
    internal double WorkingTolerance => Math.Min(Tolerance, Solver.Accuracy / 4 ?? Tolerance);

    /// <param name="orbitals">How many a site has.</param>
    internal void Check(int orbitals = 1)
    {
        const double FinestResolution = 1e-7;
        const double CoarsestResolution = 0.1;
        Require(Math.Abs(U) < Limits.Coefficient, Input.LatticeU, "U must be a finite number");
        Require(Limits.IsBandwidth(HalfBandwidth), Input.LatticeBandwidth, "half_bandwidth must be a positive number");
        bool fixesOne = Mu is null || (Filling is null && double.IsFinite(Mu.Value));
        Require(fixesOne, Input.ChemicalPotential, "mu must be finite, and cannot be given together with filling");
        bool fits = Filling is null || (Filling > 0 && Filling < 2 * orbitals);
        Require(fits, Input.Filling, $"filling must lie between 0 and {2 * orbitals}, and be neither");
        Limits.RequireTemperature(Temperature, HalfBandwidth);
        Require(Tolerance > 0, Input.LoopTolerance, "tolerance must be positive");
        Require(MaxIterations > 0, Input.MaxIterations, "max_iterations must be positive");
        bool resolves = Resolution is >= FinestResolution and <= CoarsestResolution;
        Require(resolves, Input.Resolution, "resolution must lie between 1e-7 and 0.1");
        Require(Solver.Sector is null, Input.Sector, "sector cannot be fixed in DMFT");
        Solver.Check();

        static void Require(bool holds, Input input, string rule)
        {
            if (!holds) throw new InputException(rule, input);
        }
    }
}
