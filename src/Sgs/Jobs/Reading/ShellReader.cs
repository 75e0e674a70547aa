using Sgs.Formats;
using Sgs.LinearAlgebra;
using static Sgs.Fermions;

namespace Sgs.Jobs;

/// <summary>
/// Reads the keys that describe the orbitals of one atom, and the continuous bath that they may have.
/// </summary>
internal sealed class ShellReader(Job job, Table table, int orbitals)
{
    /// <summary>Data that the best causal band misses by more than this share are refused.</summary>
    private const double WorstMisfit = 0.02;

    public static string[] Keys { get; } =
        ["orbitals", "U", "J", "U_prime", "coulomb", "crystal_field", "field", "spin_orbit", "interaction"];

    public Shell Shell => field ??= ReadShell();

    public static int OrbitalsOf(Job job, Table table, int fallback)
    {
        if (table["orbitals"] is not { } given) return fallback;
        if (given.Number() < 1) throw given.Fault("orbitals must be at least 1");
        if (2 * given.Number() > Limits.ImpurityModes)
            throw given.Fault($"too many interacting modes for an impurity model: {2 * given.Number()}, "
                + $"and the limit is {Limits.ImpurityModes}");
        _ = job.Parameters;
        return given.Integer();
    }

    /// <summary>A number, or a list with one for each orbital.</summary>
    public double[] PerOrbital(string key, double? fallback, string what = "number")
    {
        if ((fallback is null ? table.Required(key) : table[key]) is not { } setting)
            return [.. Enumerable.Repeat(fallback!.Value, orbitals)];
        if (setting.Value is not List<Setting>) return [.. Enumerable.Repeat(setting.Number(), orbitals)];
        if (setting.Numbers().Length == orbitals) return setting.Numbers();
        throw setting.Fault($"{key} needs one {what} for each of the {orbitals} orbitals");
    }

    /// <summary>The interaction, the fields and the added expression, on these levels.</summary>
    public Operator Local(double[] levels, int sites)
    {
        double[] crystalField = PerOrbital("crystal_field", 0, "energy");
        double field = table["field"]?.Number() ?? 0;
        Operator OneBody(int a) => (levels[a] + crystalField[a]) * N(a) - field * Sz(a);
        Operator local = Shell.Interaction + Sum(0, orbitals - 1, OneBody);
        if (table["spin_orbit"]?.Number() is double coupling and not 0) local += coupling * Shell.SpinOrbit();
        if (table["interaction"] is { } added) local += added.Expression(sites, spinless: false, job.Parameters);
        return local;
    }

    public Model Continuum() => new ImpurityProblem(Bath: Bath(), Local: OnOrbitals()).ToModel();

    /// <summary>The Hamiltonian of a continuum's impurity alone.</summary>
    public Operator OnOrbitals() => Local(PerOrbital("eps_d", Shell.HalfFillingLevel), orbitals);

    public Continuum Bath()
    {
        string shape = table.Required("bath").Choice("flat", "semicircle", "table", "matsubara");
        bool isTabulated = shape is "table" or "matsubara";
        Setting? stray = isTabulated ? table["gamma"] ?? table["half_bandwidth"] : table["file"] ?? table["layout"];
        if ((stray ?? (shape == "matsubara" ? null : table["beta"])) is { } other)
            throw other.Fault($"{other.Name} does not go with bath = \"{shape}\"");
        Continuum bath = shape switch
        {
            "matsubara" => Fitted(),
            "table" => new(orbitals, Tabulated()),
            _ => new(orbitals, Shaped(shape)),
        };
        return table["gap"]?.Number() is double gap and not 0 ? Paired(bath, gap) : bath;
    }

    private Shell ReadShell()
    {
        Coulomb form = OptionsReader.Choose<Coulomb>(table["coulomb"]) ?? Coulomb.Kanamori;
        if (form == Coulomb.Slater && table["U_prime"] is { } between)
            throw between.Fault("U_prime does not go with the Slater interaction, which U and J determine");
        double u = table["interaction"] is null ? table.Required("U").Number() : table["U"]?.Number() ?? 0;
        return new Shell(orbitals, u, table["J"]?.Number() ?? 0, table["U_prime"]?.Number(), form);
    }

    private BandChannel[] Shaped(string shape)
    {
        double[] gammas = PerOrbital("gamma", null), widths = PerOrbital("half_bandwidth", 1);
        Hybridisation Of(int a) =>
            shape == "flat" ? Hybridisation.Flat(gammas[a], widths[a]) : Hybridisation.Semicircle(gammas[a], widths[a]);
        return [.. Indices.Range(orbitals).SelectMany(a => BandChannel.OfOrbital(a, Of(a)))];
    }

    private BandChannel[] Tabulated()
    {
        Setting file = table.Required("file");
        if (file.Value is List<Setting> files)
        {
            if (files.Count != orbitals && files.Count != 2 * orbitals)
                throw file.Fault($"a list of files needs one for each of {orbitals} orbitals, or each spin of each");
            BandChannel[] OfFile(int k) =>
                BandChannel.OfOrbital(k * orbitals / files.Count, HybridisationTable.Read(job.Data(files[k])));
            BandChannel[] Channels(int k) => files.Count == orbitals ? OfFile(k) : [OfFile(k)[k % 2]];
            return [.. Indices.Range(files.Count).SelectMany(Channels)];
        }
        if (orbitals == 1 && Layout is null) return BandChannel.OfOrbital(0, HybridisationTable.Read(job.Data(file)));
        (double[] frequencies, Matrix<Complex>[] gammas) = BathTable.ReadReal(job.Data(file), orbitals, Layout);
        return Sgs.Continuum.ChannelsOf(gammas, own => new Band(frequencies, own));
    }

    private BathLayout? Layout => OptionsReader.Choose<BathLayout>(table["layout"]);

    private Continuum Fitted()
    {
        if (table["beta"] is { } beta && !(beta.Number() > 0)) throw beta.Fault("beta must be positive");
        DataFile file = job.Data(table.Required("file"));
        (double[] frequencies, Matrix<Complex>[] values) =
            BathTable.ReadMatsubara(file, orbitals, Layout, table["beta"]?.Number());
        CausalFit fitter = new(frequencies);
        List<FittedBand> fits = [];
        Band Fit(Matrix<Complex>[] own)
        {
            fits.Add(fitter.OfData(own));
            if (fits[^1].Misfit <= WorstMisfit) return fits[^1].Band;
            throw InputException.In(file.Path, 0, "no causal bath fits these data: "
                + $"the best misses them by {fits[^1].Misfit:P0}; "
                + "Delta must fall as 1 / omega, so a constant in it belongs in eps_d");
        }
        return new Continuum(orbitals, Sgs.Continuum.ChannelsOf(values, Fit)) { Fits = [.. fits] };
    }

    private Continuum Paired(Continuum bath, double gap)
    {
        static bool IsReal(BandChannel channel) =>
            channel.Band.Gammas.All(gamma => gamma.Data.All(entry => entry.Imaginary == 0));
        bool HasTwin(BandChannel channel) => bath.Channels.Any(other =>
            other != channel
            && other.Band == channel.Band
            && other.Modes.SequenceEqual(channel.Modes.Select(mode => mode.Flipped)));
        return bath.Channels.All(channel => IsReal(channel) && HasTwin(channel))
            ? bath with { Gap = gap }
            : throw table["gap"]!.Fault("a gap needs a real hybridisation that is the same for both spins");
    }
}
