using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.SelfConsistency;

namespace Sgs.Jobs;

/// <summary>
/// Reads the lattice of a <c>[dmft]</c> table, with its sites, their moments and the double counting.
/// </summary>
internal sealed class CellReader(Job job, Table table)
{
    private const int LargestMesh = 100_000;

    public static string[] Keys { get; } = ["file", "spinors", "sites", "moments", "double_counting"];

    /// <summary>Sites with as many orbitals share their interaction and their fields.</summary>
    private readonly Dictionary<int, Site> known = [];

    private SpinorOrder? Spinors => OptionsReader.Choose<SpinorOrder>(table["spinors"]);

    public Cell Read()
    {
        string kind = table["lattice"]?.Choice("bethe", "square", "cubic", "wannier90") ?? "bethe";
        Setting? ofFile = table["file"] ?? table["spinors"] ?? table["mesh"] ?? table["sites"];
        Setting? stray = kind == "wannier90" ? table["half_bandwidth"] : ofFile;
        if ((stray ?? (kind == "bethe" ? table["path"] : null)) is { } other)
            throw other.Fault($"{other.Name} does not go with lattice = \"{kind}\"");
        return kind == "wannier90" ? OfFile() : BuiltIn(kind switch { "bethe" => 0, "square" => 2, _ => 3 });
    }

    private Cell BuiltIn(int dimensions)
    {
        int orbitals = ShellReader.OrbitalsOf(job, table, 1), sublattices = table["moments"]?.List().Count ?? 1;
        Limits.Require(orbitals, Limits.LatticeOrbitals, "orbitals for DMFT");
        double[] widths = new ShellReader(job, table, orbitals).PerOrbital("half_bandwidth", 1);
        if (!widths.All(Limits.IsBandwidth))
            throw new InputException("half_bandwidth must be a positive number", Input.LatticeBandwidth);
        if (sublattices is not (1 or 2))
            throw table["moments"]!.Fault("on this lattice moments has one number, or two for two sublattices");
        int[][] sites = [.. Indices.Range(sublattices).Select(site => Indices.Range(orbitals, site * orbitals))];
        return new(Lattice.Simple(dimensions, widths, sublattices), SitesOn(sites), ReadDoubleCounting());
    }

    private Cell OfFile()
    {
        DataFile file = job.Data(table.Required("file"));
        Hopping[] hoppings = Translated(WannierFile.Read(file));
        int functions = hoppings[0].Matrix.Rows;
        if (Spinors is not null && functions % 2 == 1)
            throw table["spinors"]!.Fault($"spinors come in pairs, and the file has {functions} functions");
        int[][] ofSites = table["sites"] is { } given ? ReadSites(given, functions) : [Indices.Range(functions)];
        int[][] orbitals = [.. ofSites.Select((own, site) => OrbitalsOf(own, site, functions))];
        (Site[] sites, DoubleCounting doubleCounting) = (SitesOn(orbitals), ReadDoubleCounting());
        int? mesh = table["mesh"]?.Integer();
        if (mesh is < 2 or > LargestMesh) throw table["mesh"]!.Fault($"mesh must lie between 2 and {LargestMesh}");

        bool mixesSpins = table["spin_orbit"]?.Number() is not (null or 0);
        Lattice lattice =
            Lattice.Of(Formats.Spinors.Interleaved(hoppings, Spinors), Spinors is not null, mesh, mixesSpins);
        Cell cell = new(lattice, sites, doubleCounting);
        double width = cell.HalfBandwidth;
        if (!Limits.IsBandwidth(width))
            throw InputException.In(file.Path, 0, $"its elements give a half bandwidth of {width:G3}, which "
                + $"must lie between {1 / Limits.Bandwidth:0e0} and {Limits.Bandwidth:0e0}; "
                + (width == 0 ? "nothing hops to the functions in sites" : "choose another unit of energy"));
        foreach (string doubt in Doubts(hoppings, ofSites, cell)) job.Warn($"{file.Path}: {doubt}");
        return cell;
    }

    private IEnumerable<string> Doubts(Hopping[] hoppings, int[][] ofSites, Cell cell)
    {
        bool countsOrbitals = (table["orbitals"] ?? table["sites"]) is not null;
        if (Formats.Spinors.Doubt(hoppings, Spinors, countsOrbitals) is { } ofSpinors) yield return ofSpinors;
        var apart = ofSites.Select(own => FileDoubts.OnTwoAtoms(hoppings, own));
        if (apart.FirstOrDefault(pair => pair is not null) is (int a, int b))
            yield return $"the functions {a} and {b} seem to lie on different atoms, but interact as orbitals of one; "
                + "list those of each correlated atom in sites";
        if (table["double_counting"] is null && cell.Ligands.Length > 0 && cell.Sites[0].Shell.U != 0)
            yield return "some of its functions are uncorrelated, and there is no double_counting; set one, "
                + "or double_counting = 0 if the file's levels hold none of the interaction";
        int[][] split = FileDoubts.SplitByInteraction(cell);
        if (Array.FindIndex(split, orbitals => orbitals.Length > 0) is int site and >= 0)
            yield return $"its bands make the orbitals {string.Join(", ", split[site])} of site {site} alike, "
                + "but Slater's interaction splits them, so the file seems to have them in another order; "
                + "name them in orbital_order";
    }

    private int[][] ReadSites(Setting given, int functions)
    {
        const string Form =
            "sites has a list of Wannier functions for each correlated atom, as in [[0, 1, 2], [3, 4, 5]]";
        static bool IsList(Setting own) => own.Value is List<Setting> { Count: > 0 };
        if (!IsList(given) || !given.List().All(IsList)) throw given.Fault(Form);
        HashSet<int> taken = [];
        int Function(Setting item)
        {
            int function = item.Integer();
            if (function < 0 || function >= functions)
                throw item.Fault(
                    $"sites has the function {function}, and those of the file count from 0 to {functions - 1}");
            return taken.Add(function) ? function : throw item.Fault($"sites has the function {function} twice");
        }
        return [.. given.List().Select(site => site.List().Select(Function).ToArray())];
    }

    /// <summary>Those of a site's functions, of which two make one if they are spinors.</summary>
    private int[] OrbitalsOf(int[] own, int site, int functions)
    {
        int[] orbitals = [.. own.Select(function => Spinors switch
        {
            SpinorOrder.Interleaved => function / 2,
            SpinorOrder.Blocks => function % (functions / 2),
            _ => function,
        }).Distinct()];
        if (Spinors is not null && 2 * orbitals.Length != own.Length)
            throw table["sites"]!.Fault(
                $"with spinors, sites lists both functions of each orbital, and site {site} lacks one");
        string whose = table["sites"] is null ? "the file" : $"site {site}";
        if (ShellReader.OrbitalsOf(job, table, orbitals.Length) != orbitals.Length)
            throw table["orbitals"]!.Fault($"{whose} has {orbitals.Length} orbitals; if they are spinors, set spinors");
        if (orbitals.Length <= Limits.LatticeOrbitals) return orbitals;
        throw (table["sites"] ?? table["file"]!).Fault("too many orbitals for DMFT on one site: "
            + $"{whose} has {orbitals.Length}, and the limit is {Limits.LatticeOrbitals}; "
            + "list those of each correlated atom in sites, and if they are spinors, set spinors");
    }

    private Site[] SitesOn(int[][] orbitals)
    {
        double[] moments = table["moments"]?.Numbers() ?? new double[orbitals.Length];
        if (moments.Length != orbitals.Length)
            throw table["moments"]!.Fault(
                $"moments needs one number for each of the {orbitals.Length} sites, and has {moments.Length}");
        if (moments.Any(moment => Math.Abs(moment) > 1))
            throw table["moments"]!.Fault("moments must lie between -1 and 1");
        return [.. orbitals.Zip(moments, (own, moment) => SiteOf(own.Length) with { Orbitals = own, Moment = moment })];
    }

    private Site SiteOf(int orbitals)
    {
        if (known.TryGetValue(orbitals, out Site? site)) return site;
        ShellReader reader = new(job, table, orbitals);
        Operator fields = reader.Local(new double[orbitals], 0) - reader.Shell.Interaction;
        return known[orbitals] = new([], reader.Shell, fields.OneBody(2 * orbitals));
    }

    private DoubleCounting ReadDoubleCounting()
    {
        if (table["double_counting"] is not { } given) return DoubleCounting.None;
        if (given.Value is string) return new(OptionsReader.Choose<DoubleCountingForm>(given));
        return given.Value is long or double && Math.Abs(given.Number()) < Limits.Bandwidth
            ? new(Fixed: given.Number())
            : throw given.Fault(
                $"double_counting is \"fll\", \"amf\", \"held\" or a number below {Limits.Bandwidth:0e0}");
    }

    /// <summary>Translations that were left by another run of Wannier90 need not stop the job.</summary>
    private Hopping[] Translated(Hopping[] hoppings)
    {
        try
        {
            return job.Translations is { } file ? WannierFile.Translated(hoppings, file) : hoppings;
        }
        catch (InputException error)
        {
            job.Warn($"{error.Message}; this file is damaged or belongs to another hr file, so it is not used");
            return hoppings;
        }
    }
}
