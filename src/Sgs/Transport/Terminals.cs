using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Spectra;

namespace Sgs.Transport;

/// <summary>A conductance with the parts of its errors.</summary>
internal sealed record Transmitted(Matrix<double> Values, Func<int, int, ErrorEstimate> Error)
{
    /// <summary>Below this, in e²/h, a conductance's error is judged by itself.</summary>
    private const double Small = 1e-3;

    public IEnumerable<NamedError> Relative => Rows((a, b) => Error(a, b) / Math.Max(Math.Abs(Values[a, b]), Small))
        .SelectMany(row => row).Where(error => !double.IsNaN(error.Total))
        .Select(error => new NamedError("the conductance", error));

    public Conductance Total(params string[] warnings) =>
        new(Rows((a, b) => Values[a, b] + 0.0), Rows((a, b) => Error(a, b).Total)) { Warnings = warnings };

    private TValue[][] Rows<TValue>(Func<int, int, TValue> of) =>
        [.. Indices.Range(Values.Rows).Select(a => Array.ConvertAll(Indices.Range(Values.Rows), b => of(a, b)))];
}

/// <summary>The leads of a dot, and the formulas that give their conductance from its Green's function.</summary>
internal sealed class Terminals
{
    /// <summary>Couplings whose directions differ by less than this are proportional.</summary>
    private const double Parallel = 1e-9;

    /// <summary>A smaller probability is lost in the rounding of the scattering matrix.</summary>
    private const double NoScattering = 1e-12;

    private readonly Lead[] leads;

    /// <exception cref="InputException">The model has no conductance that a formula gives.</exception>
    public Terminals(Model model)
    {
        leads = model.Continuum?.Leads ?? throw Fault("needs bath = \"leads\"");
        if (leads.Length < 2 || !leads.Any(lead => lead.Gap == 0))
            throw Fault("needs two leads or more, of which at least one is normal");
        if (model.Problem!.Local.Terms.Any(term => term.Product.Change().Particles != 0))
            throw Fault("needs a dot that conserves its electrons; write its pairing as a superconducting lead");
        Modes = Mode.Range(2 * model.Continuum.Orbitals);
        if (model.Temperature == 0 || AreProportional) return;
        throw Fault("at a temperature needs normal leads with proportional couplings. Electrons then scatter "
            + "inelastically, and only for such leads does the dot's Green's function give the current");
    }

    /// <summary>The dot's.</summary>
    public Mode[] Modes { get; }

    /// <summary>Whether all are normal, and couple to one combination of the orbitals.</summary>
    public bool AreProportional => !leads.Any(lead => lead.IsPaired) && leads.Where(lead => lead.IsCoupled).All(lead =>
        (1 / lead.Gammas.Sum() * lead.Gamma - 1 / Width * Gamma).LargestEntry() < Parallel);

    /// <summary>The sum of all couplings.</summary>
    public double Width => leads.Sum(lead => lead.Gammas.Sum());

    public double NarrowestBand => leads.Min(lead => lead.HalfBandwidth);

    private Matrix<Complex> Gamma => leads.Select(lead => lead.Gamma).Aggregate((a, b) => a + b);

    public static InputException Fault(string cause) => new($"the conductance {cause}", Input.Conductance);

    /// <summary>−Im Tr Γ G, from a function of each block that is like G.</summary>
    public double Spectral(GreensMatrix greens, Func<BlockGreens, Matrix<Complex>> of)
    {
        Matrix<Complex> ofOrbitals = Gamma;
        Matrix<Complex> gamma =
            Matrix<Complex>.Of(Modes.Length, Modes.Length, (i, j) => i % 2 == j % 2 ? ofOrbitals[i / 2, j / 2] : 0);
        return -gamma.TraceTimes(greens.OverModes(of)).Imaginary;
    }

    /// <summary>
    /// The formula of Meir and Wingreen for proportional couplings, per unit of <see cref="Spectral"/>.
    /// </summary>
    public Matrix<double> PerSpectral()
    {
        double Share(int a) => Width == 0 ? 0 : leads[a].Gammas.Sum() / Width;
        return Matrix<double>.Of(leads.Length, leads.Length, (a, b) => 4 * Share(a) * (Share(b) - (a == b ? 1 : 0)));
    }

    /// <summary>
    /// Landauer's formula, in which a hole counts against an electron. With S = 1 − 2i V† G V, the reflection is
    /// written as the unitarity of S gives it, so that a small conductance is no difference of large numbers.
    /// </summary>
    public Matrix<double> Elastic(GreensMatrix greens, Func<BlockGreens, Matrix<Complex>> atZero)
    {
        Matrix<double> sum = new(leads.Length, leads.Length);
        foreach ((int b, BlockGreens block) in greens.Blocks.Index())
        {
            (Channel[] channels, Matrix<Complex> s) = Scattering(greens, b, atZero(block));
            foreach ((int i, Channel into) in channels.Index())
                foreach ((int j, Channel from) in channels.Index().Where(one => one.Index != i))
                {
                    double probability = s[i, j].AbsSquared() / (greens.Partition.Paired ? 2 : 1);
                    sum[into.Lead, from.Lead] += into.IsHole == from.IsHole ? probability : -probability;
                    sum[into.Lead, into.Lead] -= probability;
                }
        }

        // One superconductor takes what the others do not, and only differences of voltage count.
        int[] paired = Indices.Where(leads.Length, l => leads[l].IsPaired), all = Indices.Range(leads.Length);
        foreach (int l in paired)
        {
            foreach (int a in all.Where(a => a != l)) sum[a, l] = paired is [_] ? -all.Sum(b => sum[a, b]) : double.NaN;
            foreach (int b in all) sum[l, b] = paired is [_] ? -all.Sum(a => sum[a, b]) : double.NaN;
        }
        return sum;
    }

    /// <summary>
    /// The largest ratio of inelastic to elastic scattering. In a Coulomb valley both are rare, and only their ratio
    /// tells whether a spin can still be flipped.
    /// </summary>
    public double Inelastic(GreensMatrix greens, Func<BlockGreens, Matrix<Complex>> atZero)
    {
        static double Ratio(Matrix<Complex> s, int i)
        {
            double kept = Vectors.SquaredNorm<Complex>(s.Row(i)), scattered = kept + 1 - 2 * s[i, i].Real;
            return Math.Abs(1 - kept) / (scattered + NoScattering);
        }
        return greens.Blocks.Select((block, b) => Scattering(greens, b, atZero(block)).Matrix)
            .SelectMany(s => Indices.Range(s.Rows).Select(i => Ratio(s, i))).Append(0).Max();
    }

    private (Channel[] Channels, Matrix<Complex> Matrix) Scattering(GreensMatrix greens, int block, Matrix<Complex> g)
    {
        Ladder[] rows =
            Array.ConvertAll(greens.Partition.ImpurityRows[block], row => greens.Partition.OperatorOf(block, row));
        Channel[] channels = [..
            from lead in Indices.Where(leads.Length, l => leads[l].Gap == 0)
            from kind in rows.Where(row => row.Mode < Modes.Length)
                .Select(row => (row.Mode.IsDown, row.Creates)).Distinct()
            select new Channel(lead, kind.IsDown, kind.Creates)];
        Matrix<Complex> v = Matrix<Complex>.Of(rows.Length, channels.Length, (i, c) =>
            rows[i].Mode < Modes.Length
                && (rows[i].Mode.IsDown, rows[i].Creates) == (channels[c].IsDown, channels[c].IsHole)
                ? Math.Sqrt(leads[channels[c].Lead].Gammas[rows[i].Mode / 2])
                : 0);
        return (channels, Matrix<Complex>.Identity(channels.Length).Add(new(0, -2), v.AdjointTimes(g * v)));
    }

    private sealed record Channel(int Lead, bool IsDown, bool IsHole);
}
