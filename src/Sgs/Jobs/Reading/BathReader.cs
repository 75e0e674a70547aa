using Sgs.Formats;
using Sgs.LinearAlgebra;

namespace Sgs.Jobs;

/// <summary>Reads the keys that describe the continuous bath of an atom's orbitals.</summary>
internal sealed class BathReader(Job job, Table table, ShellReader shell, int orbitals)
{
    private BathLayout? Layout => OptionsReader.Choose<BathLayout>(table["layout"]);

    public Continuum Read()
    {
        string shape = table.Required("bath").Choice("flat", "semicircle", "table", "matsubara", "tau", "leads");
        if (shape == "leads") return Leads();
        if (table["leads"] is { } leads) throw Stray(leads);
        bool isFitted = shape is "matsubara" or "tau", isTabulated = isFitted || shape == "table";
        Setting? stray = isTabulated ? table["gamma"] ?? table["half_bandwidth"] : table["file"] ?? table["layout"];
        if (stray is not null) throw Stray(stray);
        Continuum bath = shape switch
        {
            "matsubara" => Fitted(BathAxis.Matsubara, table["beta"]),
            "tau" => Fitted(BathAxis.Time, table.Required("beta")),
            "table" => new(orbitals, Tabulated()),
            _ => new(orbitals, Shaped(shape)),
        };

        // A table that came with beta is first given the chance to show that it is on another axis.
        if (!isFitted && table["beta"] is { } beta) throw Stray(beta);
        return table["gap"]?.Number() is double gap and not 0 ? Paired(bath, gap) : bath;

        InputException Stray(Setting key) => key.Fault($"{key.Name} does not go with bath = \"{shape}\"");
    }

    private Continuum Leads()
    {
        if ((table["gamma"] ?? table["half_bandwidth"] ?? table["gap"]) is { } misplaced)
            throw misplaced.Fault($"with bath = \"leads\", {misplaced.Name} belongs in each [[model.leads]]");
        if ((table["file"] ?? table["layout"] ?? table["beta"]) is { } stray)
            throw stray.Fault($"{stray.Name} does not go with bath = \"leads\"");
        return new LeadReader(job, orbitals).Read(table["leads"]);
    }

    private BandChannel[] Shaped(string shape)
    {
        double[] gammas = shell.PerOrbital("gamma", null), widths = shell.PerOrbital("half_bandwidth", 1);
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
                BandChannel.OfOrbital(k * orbitals / files.Count, OneChannel(files[k]));
            BandChannel[] Channels(int k) => files.Count == orbitals ? OfFile(k) : [OfFile(k)[k % 2]];
            return [.. Indices.Range(files.Count).SelectMany(Channels)];
        }
        if (orbitals == 1 && Layout is null) return BandChannel.OfOrbital(0, OneChannel(file));
        (double[] frequencies, Matrix<Complex>[] gammas) =
            BathTable.ReadReal(job.Data(file), new(BathAxis.Real, orbitals, Layout), job.Warn);
        return Continuum.ChannelsOf(gammas, own => new Band(frequencies, own));
    }

    private Hybridisation OneChannel(Setting file) => HybridisationTable.Read(job.Data(file), job.Warn);

    private Continuum Fitted(BathAxis axis, Setting? beta)
    {
        if (beta?.Number() is <= 1 / Limits.Bandwidth or >= Limits.Bandwidth)
            throw beta.Fault($"beta must be positive, between {1 / Limits.Bandwidth:0e0} and {Limits.Bandwidth:0e0}");
        return FittedBath.Read(job.Data(table.Required("file")), new(axis, orbitals, Layout, beta?.Number()), job.Warn);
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
