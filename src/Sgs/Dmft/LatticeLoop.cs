using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Spectra;
using static Sgs.Fermions;

namespace Sgs.SelfConsistency;

/// <summary>A bath that a loop starts from: Δ(z) over the modes, and its chemical potential if that is known.</summary>
internal sealed record FirstBath(Func<Complex, Matrix<Complex>> Hybridisation, double? Mu);

/// <summary>The self-consistency: solve the impurity, sum over the lattice, mix, and fit a causal bath.</summary>
internal sealed class LatticeLoop
{
    /// <summary>The penalty on the steps of a fitted band. The data are smooth, so it can be small.</summary>
    private const double Penalty = 1e-4;

    /// <summary>No band reaches further than this multiple of D + |U| for each orbital and one more.</summary>
    private const double Widest = 1.5;

    /// <summary>An extrapolated bath keeps at least this share of the plain one's damping.</summary>
    private const double LeastDamping = 0.5;

    /// <summary>
    /// A falling quasiparticle peak that is narrower than this share of the lowest frequency has died.
    /// </summary>
    private const double Unresolved = 0.5;

    /// <summary>An orbital this close to one electron can be a Mott insulator beside metallic ones.</summary>
    private const double HalfFilled = 0.01;

    private readonly LatticeProblem problem;
    private readonly DmftOptions options;
    private readonly IProcesses? processes;
    private readonly BathMixer mixer = new();
    private readonly WarmImpurity impurity;
    private readonly LoopCuts cuts;
    private BandChannel[] bath;
    private double mu;
    private OrbitalResult[]? earlier;

    /// <summary>The last impurity problem.</summary>
    private ImpurityProblem? solved;

    public LatticeLoop(LatticeProblem problem, DmftOptions options, FirstBath? first, IProcesses? processes = null)
    {
        this.problem = problem;
        this.options = options = options with { Solver = options.Solver with { EnergyUnit = D } };
        cuts = new(options, problem.Orbitals, D);
        this.processes = processes;
        impurity = new WarmImpurity(options.Solver with { Tolerance = cuts.Tolerance }, processes)
        {
            Axes = new(problem.Rotations),
        };
        mu = problem.FirstMu;
        if (first is not null)
        {
            if (problem.Filling is not null) mu = first.Mu ?? mu;
            bath = Fit(problem.Symmetrised([.. Frequencies.Select(omega => first.Hybridisation(new(0, omega)))], 0), 0);
            return;
        }
        Matrix<Complex>[] sigmas = Array.ConvertAll(Frequencies, FirstSelfEnergy);
        mu = problem.Adjusted(mu, sigmas);
        bath = Fit(problem.Hybridisations(mu, sigmas), problem.FirstResolved(sigmas));
    }

    public LatticeProblem Problem => problem;

    private double[] Frequencies => problem.Frequencies;

    private Operator[] DoubleOccupancies =>
        field ??= Array.ConvertAll(Indices.Range(problem.Orbitals), a => problem.Rotations.Mean(N(a, Up) * N(a, Down)));

    private double D => problem.Lattice.HalfBandwidth;

    /// <summary>An iteration that a stop cuts short is not yielded.</summary>
    public IEnumerable<DmftIteration> Run(int done, RunControl control, bool finishesFirst)
    {
        double distance = done > 0 ? 0 : double.PositiveInfinity;
        bool wasClose = false;
        for (int number = done + 1; number <= done + options.MaxIterations; number++)
        {
            cuts.Follow(distance);
            double grace = finishesFirst && number == done + 1 ? double.PositiveInfinity : RunControl.StepGrace;
            if (Step(number, control, grace) is not { } step) yield break;

            // While a quasiparticle peak dies, its weight and its width can offset each other for one iteration.
            distance = step.Distance;
            bool isClose = distance <= options.WorkingTolerance && cuts.IsFinal, settled = wasClose && isClose;
            wasClose = isClose;
            yield return step with { Converged = settled && step.Greens.Verdict.IsMet };
            bool stops = processes?.Gather(control.ShouldStop ? 1 : 0).Contains(1) ?? control.ShouldStop;
            if (settled || stops) yield break;
        }
    }

    /// <summary>The last impurity problem again, with errors and for the real axis.</summary>
    /// <returns>Its Green's function, and the last iteration with the Z of that.</returns>
    public (GreensMatrix Greens, DmftIteration Last) Refine(GreensGrids grids, DmftIteration last)
    {
        const string OfBias = "lower resolution in [dmft]";
        Quasiparticle? WeightOf(GreensFunction g)
        {
            if (ImpurityProblem.HasGap(g.Matsubara, Frequencies[0])) return null;
            Quasiparticle own = Quasiparticle.Of(g, Frequencies[0], options.Solver.Accuracy);
            return own with { OfSolver = own.OfSolver + new ErrorEstimate(0, 0, last.Distance * own.Weight) };
        }
        IEnumerable<NamedError> Errors(GreensMatrix found) => Mode.Range(problem.Modes).SelectMany(mode =>
        {
            GreensFunction g = found.Diagonal(mode);
            string what = problem.Orbitals > 1 ? "the quasiparticle weight, at its worst," : "the quasiparticle weight";
            return grids.Errors(g).Concat(WeightOf(g)?.Errors(what, options.Solver.Accuracy, OfBias) ?? []);
        });
        Goal<GreensMatrix> goal = new("the Green's function", Errors)
        {
            Accuracy = options.Solver.Accuracy,
            LowestFrequency = Frequencies[0],
            OnRealAxis = true,
        };
        (GreensMatrix greens, Verdict verdict) = impurity.Solve(solved!, goal, cuts.OfErrors(solved!));
        OrbitalResult Refined(OrbitalResult orbital, int a)
        {
            Quasiparticle?[] spins = [.. Indices.Range(2).Select(spin => WeightOf(greens.Diagonal(Mode.Of(a, spin))))];
            return Orbital(greens, a, orbital.DoubleOccupancy) with
            {
                QuasiparticleWeight = spins.Average(z => z?.Weight ?? 0),
                WeightError = spins.Max(z => z?.Error ?? 0),
            };
        }
        return (greens with { Verdict = verdict }, last with { Orbitals = [.. last.Orbitals.Select(Refined)] });
    }

    private OrbitalResult Orbital(GreensMatrix greens, int a, double doubleOccupancy)
    {
        GreensFunction[] spins = [greens.Diagonal(Mode.Of(a, 0)), greens.Diagonal(Mode.Of(a, 1))];
        double[] densities = Array.ConvertAll(spins, g => 1 + g.ImaginaryTime(0).Real);
        double WeightOf(GreensFunction g) =>
            ImpurityProblem.HasGap(g.Matsubara, Frequencies[0]) ? 0 : g.QuasiparticleWeight(Frequencies[0]);
        double magnetisation = densities[0] - densities[1];
        return new(spins.Average(WeightOf), densities.Sum(), doubleOccupancy) { Magnetisation = magnetisation };
    }

    /// <summary>Sweeps the last state in the present bath.</summary>
    private (GreensMatrix, OrbitalResult[]) SolveImpurity()
    {
        ImpurityProblem next = ImpurityProblem.InLoop(Local(), new(problem.Orbitals, bath), Frequencies[0], D);
        if (next.IsInsulator != solved?.IsInsulator) mixer.Forget();
        solved = next;
        Goal<GreensMatrix> goal = new("the impurity", found => [new("its moment", new(found.Frozen, 0))])
        {
            LowestFrequency = Frequencies[0],
        };
        Judged<GreensMatrix> found = impurity.Solve(next, goal, cuts.OfIteration());
        cuts.Record(next, found);
        double[] doubles = Array.ConvertAll(impurity.Expectations(DoubleOccupancies), value => value.Real);
        return (found.Value, [.. doubles.Select((value, a) => Orbital(found.Value, a, value))]);
    }

    /// <summary>
    /// The Hartree term of the filling. An insulator also has the pole of an atom whose two Hubbard bands lie U apart,
    /// with the weights n and 1 − n. At a fixed filling the Fermi level is midway between them.
    /// </summary>
    private Matrix<Complex> FirstSelfEnergy(double omega)
    {
        double filling = problem.Filling ?? problem.Orbitals, u = problem.Shell.U;
        double hartree = -problem.Shell.HalfFillingLevel * filling / problem.Orbitals;
        double n = Math.Clamp(Math.Round(filling), 1, problem.Modes - 1) / problem.Modes;
        double strength = options.Start == DmftStart.Insulator ? u * u * n * (1 - n) : 0;
        double pole = problem.Filling is null
            ? problem.Levels.Trace().Real / problem.Modes + hartree - mu
            : u * (n - 0.5);
        Complex sigma = hartree + strength / new Complex(-pole, omega);
        return new Matrix<Complex>(problem.Modes, problem.Modes).AddDiagonal(sigma);
    }

    private DmftIteration? Step(int number, RunControl control, double grace)
    {
        try
        {
            using RunControl.Scope scope = control.Enforce(grace);
            return Advance() with { Number = number };
        }
        catch (OperationCanceledException)
        {
            return null;
        }
    }

    private DmftIteration Advance()
    {
        (GreensMatrix greens, OrbitalResult[] orbitals) = SolveImpurity();

        RunControl.Report("summing over the lattice");
        Matrix<Complex> SelfEnergy(double omega) => greens.OverModes(block => block.Steps[0].SelfEnergy(new(0, omega)));
        Matrix<Complex>[] sigmas = problem.Symmetrised(Array.ConvertAll(Frequencies, SelfEnergy), 0);
        double solvedMu = mu, wantedMu = problem.Adjusted(mu, sigmas);
        Matrix<Complex>[] hybridisations = problem.Hybridisations(wantedMu, sigmas);
        foreach (int a in Indices.Where(problem.Orbitals, a => HasLostItsPeak(orbitals, a)))
            RemovePeak(hybridisations, a);
        earlier = orbitals;
        Matrix<Complex>[] output = Samples(Fit(hybridisations, problem.FirstResolved(sigmas)));
        wantedMu += StepForFilling(orbitals);
        (double[] next, double distance) = mixer.Mix(Flat(Samples(bath), mu), Flat(output, wantedMu));
        (bath, mu) = CausalBath(next, output, wantedMu);
        return new DmftIteration
        {
            Distance = distance,
            Orbitals = orbitals,
            Mu = solvedMu,
            GreensFunction = greens.Diagonal(new Mode(0)),
            Greens = greens,
            NextBath = bath,
            NextMu = mu,
        };
    }

    /// <summary>
    /// The electrons that the impurity lacks will raise Σ by their Hartree term, and the chemical potential with it.
    /// Without this the charge creeps to its value, and the distance says little of how far that is.
    /// </summary>
    private double StepForFilling(OrbitalResult[] orbitals)
    {
        // The lattice screens a part of the bare term, and a step that is too long would make the charge oscillate.
        const double Unscreened = 0.8;
        double missing = problem.Filling - orbitals.Sum(orbital => orbital.Filling) ?? 0;
        return Unscreened * missing * Math.Max(-problem.Shell.HalfFillingLevel / problem.Orbitals, 0);
    }

    private bool HasLostItsPeak(OrbitalResult[] orbitals, int a)
    {
        double weight = orbitals[a].QuasiparticleWeight;
        bool isDoped = problem.Filling is double filling && !double.IsInteger(filling);
        bool isSelective = problem.Orbitals > 1 && Math.Abs(orbitals[a].Filling - 1) < HalfFilled;
        bool falls = weight > 0 && weight < earlier?[a].QuasiparticleWeight;
        return falls && weight * D < Unresolved * Frequencies[0] && (!isDoped || isSelective);
    }

    /// <summary>
    /// Takes w / iω out of an orbital's Δ, so that what is left vanishes linearly. The frequencies do not see such a
    /// peak shrink, and it would outlast the tolerance.
    /// </summary>
    private void RemovePeak(Matrix<Complex>[] values, int orbital)
    {
        (double first, double second) = (Frequencies[0], Frequencies[1]);
        foreach (int a in new[] { 2 * orbital, 2 * orbital + 1 })
        {
            double excess = values[1][a, a].Imaginary / second - values[0][a, a].Imaginary / first;
            double weight = Math.Max(excess / (Math.Pow(first, -2) - Math.Pow(second, -2)), 0);
            foreach ((int k, double omega) in Frequencies.Index()) values[k][a, a] -= weight / new Complex(0, omega);
        }
        mixer.Forget();
    }

    private Operator Local()
    {
        TermSum local = new();
        local.Add(problem.Shell.Interaction.Terms, 1);
        Matrix<Complex> levels = problem.Levels.Copy().AddDiagonal(-mu);
        foreach (Mode a in Mode.Range(problem.Modes))
            foreach (Mode b in Mode.Range(problem.Modes))
                local.Add(new Monomial(Ladder.Create(a), Ladder.Annihilate(b)), levels[a, b]);
        return new Operator(local.ToArray(), false);
    }

    /// <summary>The bands that fit a hybridisation from some frequency up, and continue it smoothly below.</summary>
    private BandChannel[] Fit(Matrix<Complex>[] values, int first)
    {
        double reach = Widest * (D + Math.Abs(problem.Shell.U)) * Math.Sqrt(problem.Orbitals + 1);
        double widest = reach + problem.Fields.LargestEntry();

        // The loop's own frequencies resolve a narrow quasiparticle peak, which must not be flattened.
        CausalFit fitter = new(Frequencies[first..], widest) { Stiffness = 0 };
        Band Of(Matrix<Complex>[] own)
        {
            Band band = fitter.Fit(own, Penalty);
            if (!problem.HasParticleHole) return band;
            return band with { Gammas = [.. band.Gammas.Zip(band.Gammas.Reverse(), (a, b) => 0.5 * (a + b))] };
        }
        return Continuum.ChannelsOf(values[first..], Of);
    }

    private Matrix<Complex>[] Samples(BandChannel[] channels)
    {
        Ladder[] rows = Array.ConvertAll(Mode.Range(problem.Modes), Ladder.Annihilate);
        Continuum continuum = new(problem.Orbitals, channels);
        return Array.ConvertAll(Frequencies, omega => continuum.Hybridisation(rows, new(0, omega))!);
    }

    /// <summary>4 Δ / D, which on the Bethe lattice is D G, and then μ / D.</summary>
    private double[] Flat(Matrix<Complex>[] values, double potential) =>
        [.. values.SelectMany(value => (4 / D * value).Data.AsSpan().AsReal().ToArray()), potential / D];

    /// <summary>
    /// The bath of an extrapolation, which is shortened where it would take most of the damping away.
    /// </summary>
    private (BandChannel[], double) CausalBath(double[] next, Matrix<Complex>[] plain, double plainMu)
    {
        int n = problem.Modes;
        IEnumerable<Complex> numbers = next.SkipLast(1).Chunk(2).Select(pair => D / 4 * new Complex(pair[0], pair[1]));
        Complex[][] entries = [.. numbers.Chunk(n * n)];
        Matrix<Complex>[] beyond = [.. plain.Select((value, k) => new Matrix<Complex>(n, n, entries[k]) - value)];
        double Allowed(int k, int a) => beyond[k][a, a].Imaginary > 0
            ? (LeastDamping - 1) * plain[k][a, a].Imaginary / beyond[k][a, a].Imaginary
            : 1;
        double share = Math.Clamp(Indices.Range(plain.Length).Min(k => Indices.Range(n).Min(a => Allowed(k, a))), 0, 1);
        Matrix<Complex>[] values = [.. plain.Zip(beyond, (value, more) => value + share * more)];
        return (Fit(values, 0), problem.Filling is null ? mu : double.Lerp(plainMu, next[^1] * D, share));
    }
}
