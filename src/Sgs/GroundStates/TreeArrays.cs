using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Solving;
using Sgs.Trees;
using static Sgs.Formats.JsonOutput;

namespace Sgs.GroundStates;

/// <summary>A tree in a state file: its part of the header, and its arrays.</summary>
internal static class TreeArrays
{
    /// <summary>The 64-bit words of a determinant.</summary>
    private const int Words = Determinant.Capacity / 64;

    public static JsonObject Header(SavedTree tree) => new()
    {
        ["swept"] = tree.Swept,
        ["numbers"] = List(tree.Numbers, number => number),
        ["sweeps"] = List(tree.Sweeps, sweep => new JsonArray(sweep.Cut, sweep.Asymmetry, sweep.Entries)),
        ["flavours"] = List(tree.Flavours, flavour => new JsonArray(flavour.Block, flavour.Basis.Columns)),
        ["children"] = List(tree.Root.Upwards.OrderBy(branch => branch.Index), Children),
    };

    private static JsonArray Children(Branch branch) => List(branch.Children, child => child.Index);

    public static void Write(Hdf5Archive.Writer file, string group, SavedTree tree, bool real)
    {
        foreach ((int f, (_, Matrix<Complex> basis, Matrix<Complex> orbitals)) in tree.Flavours.Index())
        {
            file.Put($"{group}/flavours/{f}/basis", basis.Data, real, basis.Rows, basis.Columns);
            file.Put($"{group}/flavours/{f}/orbitals", orbitals.Data, real, orbitals.Rows, orbitals.Columns);
        }
        foreach ((int b, SavedSector[] sectors) in tree.Branches.Index())
            WriteSectors(file, $"{group}/branches/{b}", sectors, real);
    }

    public static void WriteHigher(Hdf5Archive.Writer file, string group, SavedTree tree, bool real)
    {
        foreach ((int k, SavedSector[] sectors) in tree.Higher.Index())
            WriteSectors(file, $"{group}/roots/{k + 1}", sectors, real);
    }

    public static SavedTree ReadHigher(Hdf5Archive.Reader file, string group, SavedTree tree, bool real)
    {
        SavedSector[] Sectors(int k) => ReadSectors(file, $"{group}/roots/{k}", tree.Root, real);
        return tree with { Higher = Array.ConvertAll(Indices.Range(tree.Roots - 1, 1), Sectors) };
    }

    public static SavedTree Read(Hdf5Archive.Reader file, string group, JsonNode member, int[] blockRows, bool real)
    {
        JsonNode header = member["tree"]!;
        SavedFlavour Flavour(JsonNode? entry, int f)
        {
            int block = (int)entry![0]!, modes = (int)entry[1]!;
            Matrix<Complex> basis = new(blockRows[block], modes, file.Get($"{group}/flavours/{f}/basis", real));
            return new(block, basis, new(modes, modes, file.Get($"{group}/flavours/{f}/orbitals", real)));
        }
        SavedFlavour[] flavours = [.. header["flavours"]!.AsArray().Select(Flavour)];
        List<Branch> branches = [];
        foreach (JsonNode? children in header["children"]!.AsArray())
            branches.Add(new Branch(branches.Count, Items(children, child => branches[(int)child])));
        SavedSector[] Sectors(Branch branch) => ReadSectors(file, $"{group}/branches/{branch.Index}", branch, real);
        SavedSector[][] sectors = [.. branches.Select(Sectors)];

        Convergence.Point[] history = StateHeader.ReadHistory(member);
        static SweepReport Sweep(JsonNode? row, Convergence.Point point) =>
            new((double)row![0]!, point.Rank, point.Energy, point.Variance, (double)row[1]!, (double)row[2]!);
        SweepReport[] sweeps = [.. header["sweeps"]!.AsArray().Zip(history, Sweep)];
        int[] numbers = Items(header["numbers"], number => (int)number);
        return new SavedTree((double)member["energy"]!, history, sweeps, numbers, flavours, branches[^1], sectors)
        {
            Swept = (int?)header["swept"] ?? 1,
        };
    }

    private static void WriteSectors(Hdf5Archive.Writer file, string group, SavedSector[] sectors, bool real)
    {
        static int[] Line(SavedSector sector) => [sector.States.Rows, sector.States.Columns, .. sector.Label];
        int[] table = [.. sectors.SelectMany(Line)];
        Determinant[] determinants = [.. sectors.SelectMany(sector => sector.Determinants)];
        List<Complex> states = new(sectors.Sum(sector => sector.States.Data.Length));
        foreach (SavedSector sector in sectors) states.AddRange(sector.States.Data);
        file.Put($"{group}/sectors", table, sectors.Length, table.Length / sectors.Length);
        ulong[] bits = MemoryMarshal.Cast<Determinant, ulong>(determinants).ToArray();
        file.Put($"{group}/determinants", bits, determinants.Length, Words);
        file.Put($"{group}/states", states.ToArray(), real, states.Count);
    }

    private static SavedSector[] ReadSectors(Hdf5Archive.Reader file, string group, Branch branch, bool real)
    {
        int[] table = file.Get<int>($"{group}/sectors");
        ulong[] bits = file.Get<ulong>($"{group}/determinants");
        Determinant[] determinants = MemoryMarshal.Cast<ulong, Determinant>(bits).ToArray();
        Complex[] states = file.Get($"{group}/states", real);
        List<SavedSector> sectors = [];
        int row = 0, entry = 0;
        foreach (int[] line in table.Chunk(branch.IsLeaf ? 2 : 4))
        {
            Matrix<Complex> columns = new(line[0], line[1], states[entry..(entry += line[0] * line[1])]);
            sectors.Add(new SavedSector(line[2..], branch.IsLeaf ? determinants[row..(row += line[0])] : [], columns));
        }
        return [.. sectors];
    }
}
