using static Sgs.Fermions;

namespace Sgs.Jobs;

/// <summary>Reads the keys that describe the orbitals of one atom.</summary>
internal sealed class ShellReader(Job job, Table table, int orbitals)
{
    public static string[] Keys { get; } =
    [
        "orbitals", "orbital_order", "U", "J", "U_prime", "coulomb", "crystal_field", "field", "spin_orbit",
        "interaction",
    ];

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

    public Model Continuum()
    {
        double temperature = TemperatureReader.Read(table);
        ImpurityProblem problem = new(Bath: new BathReader(job, table, this, orbitals).Read(), Local: OnOrbitals());
        Model model = (problem with { Temperature = temperature }).ToModel();
        Limits.RequireTemperature(temperature, model.EnergyUnit());
        return model;
    }

    /// <summary>The Hamiltonian of a continuum's impurity alone.</summary>
    public Operator OnOrbitals() => Local(PerOrbital("eps_d", Shell.HalfFillingLevel), orbitals);

    private Shell ReadShell()
    {
        Coulomb form = OptionsReader.Choose<Coulomb>(table["coulomb"]) ?? Coulomb.Kanamori;
        if (form == Coulomb.Slater && table["U_prime"] is { } between)
            throw between.Fault("U_prime does not go with the Slater interaction, which U and J determine");
        double u = table["interaction"] is null ? table.Required("U").Number() : table["U"]?.Number() ?? 0;
        return new Shell(orbitals, u, table["J"]?.Number() ?? 0, table["U_prime"]?.Number(), form)
        {
            Shapes = table["orbital_order"] is { } order ? ReadShapes(order) : null,
        };
    }

    private Harmonics ReadShapes(Setting order)
    {
        (int L, int Index) Find(Setting name) => Harmonics.Find(name.Text()) ?? throw name.Fault(
            $"orbital_order has '{Spelling.Shorten(name.Text())}', which is none of "
            + string.Join(", ", Harmonics.Names.SelectMany(shell => shell)));
        (int L, int Index)[] named = [.. order.List().Select(Find)];
        if (named.Length != orbitals)
            throw order.Fault(
                $"orbital_order needs one name for each of the {orbitals} orbitals, and has {named.Length}");
        if (named.Distinct().Count() < orbitals) throw order.Fault("orbital_order names an orbital twice");
        if (named.Any(one => one.L != named[0].L)) throw order.Fault("orbital_order mixes d and f orbitals");
        return new(named[0].L, [.. named.Select(one => one.Index)]);
    }
}
