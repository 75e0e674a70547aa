using System.Text.Json.Nodes;
using Sgs.Baths;
using Sgs.Formats;
using Sgs.GroundStates;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Solving;
using Sgs.Sums;
using Sgs.Trees;

namespace Sgs;

/// <summary>Saves a ground state as HDF5 and opens it again. docs/state-file.md gives the format.</summary>
public static class StateFile
{
    private const string Kind = "SGS state";

    /// <summary>A sum is still written in the first format, so that every version opens it.</summary>
    private const int SumFormat = 1, TreeFormat = 2, ProblemFormat = 3, EnsembleFormat = 4, GapFormat = 5;

    /// <summary>Writes the model, the active space and the states. The file is replaced atomically.</summary>
    /// <exception cref="IOException">The file cannot be written; an earlier one at the path is unharmed.</exception>
    public static void Save(GroundState ground, string path)
    {
        ArgumentNullException.ThrowIfNull(ground);
        AtomicFile.Write(path, Content(ground.Snapshot()), durable: true);
    }

    /// <summary>Opens a saved state, to measure or resume it. A file that holds only its problem is solved.</summary>
    /// <exception cref="InputException">
    /// The file is missing, truncated, damaged or of a newer format, or holds an ensemble at a temperature.
    /// </exception>
    /// <exception cref="IOException">Another program has locked the file.</exception>
    public static GroundState Load(string path) => Load(path, Environment.ProcessorCount);

    internal static GroundState Load(string path, int threads)
    {
        Snapshot saved = Read(path);
        if (saved.Ensemble is not null)
            throw InputException.In(
                path, 0, "this is an ensemble at a temperature, and no ground state; sgs measure takes it");
        if (saved.HasStates || saved.Model.HasCleanGap) return Restore(saved, path, threads);
        return GroundState.Find(saved.Model, saved.Options with { Threads = threads });
    }

    internal static GroundState Restore(Snapshot saved, string path, int threads)
    {
        try
        {
            return Solver.Restore(saved, threads);
        }
        catch (InputException error) when (!error.Located)
        {
            throw InputException.In(path, 0, error.Message);
        }
    }

    internal static Action<Stream> Content(Snapshot saved) =>
        Hdf5Archive.Content(Kind, FormatOf(saved), StateHeader.Write(saved), file =>
        {
            bool real = saved.Model.IsReal;
            WriteTerms(file, saved.Model.Hamiltonian.Terms, real);
            foreach ((int b, SavedBlock block) in saved.Blocks.Index()) WriteBlock(file, $"active/{b}", block, real);
            (string Group, SavedMember Member)[] members = Grouped("states", saved.Members);
            (string Group, SavedMember Member)[] witnesses = Grouped("witnesses", saved.Witnesses);
            Array.ForEach(members, Write);
            file.BeginAppendix();
            Array.ForEach(witnesses, Write);
            foreach ((string group, SavedMember member) in members.Concat(witnesses))
                if (member is SavedTree tree) TreeArrays.WriteHigher(file, group, tree, real);
            if (saved.Model.Continuum is { } bath) ProblemArrays.Write(file, bath);
            if (saved.Ensemble is { } ensemble) EnsembleArrays.Write(file, ensemble);

            void Write((string Group, SavedMember Member) one)
            {
                if (one.Member is SavedTree tree) TreeArrays.Write(file, one.Group, tree, real);
                else SumArrays.Write(file, one.Group, (SavedSum)one.Member, real);
            }
        });

    internal static Snapshot Read(string path) => Hdf5Archive.Read(path, Kind, GapFormat, Read);

    private static Func<Snapshot> Read(JsonNode header, Hdf5Archive.Reader file)
    {
        RunControl.Report("reading the saved state");
        bool real = (bool)header["model"]!["real"]!;
        Func<Term[]> terms = ReadTerms(file, real);
        int storedRows = (int)header["stored_rows"]!;
        int[] blockRows = JsonOutput.Items(header["block_rows"], rows => (int)rows);
        SavedBlock Block(int rows, int b) => ReadBlock(file, $"active/{b}", storedRows, rows, real);
        SavedBlock[] blocks = [.. blockRows.Select(Block)];
        SavedMember Member(string group, JsonNode? entry)
        {
            SavedMember member = entry!["tree"] is null
                ? SumArrays.Read(file, group, entry, blockRows, real)
                : TreeArrays.Read(file, group, entry, blockRows, real);
            return member with { Roots = (int?)entry["roots"] ?? 1 };
        }
        SavedMember[] Members(string key) =>
            [.. Grouped(key, header[key]?.AsArray() ?? []).Select(one => Member(one.Group, one.Item))];
        SavedMember[] WithHigher(string key, SavedMember[] some) => Array.ConvertAll(Grouped(key, some), one =>
            one.Item is SavedTree tree ? TreeArrays.ReadHigher(file, one.Group, tree, real) : one.Item);
        SavedMember[] members = Members("states");
        file.BeginAppendix();
        SavedMember[] witnesses = Members("witnesses");
        (members, witnesses) = (WithHigher("states", members), WithHigher("witnesses", witnesses));
        Continuum? bath = header["model"]!["continuum"] is { } node ? ProblemArrays.Read(file, node) : null;
        SavedEnsemble? ensemble = header["ensemble"] is { } states ? EnsembleArrays.Read(file, states) : null;
        return () =>
        {
            (ActiveRecipe recipe, SolverOptions options, Summary summary) = StateHeader.Read(header);
            Model model = StateHeader.ReadModel(header, terms(), bath);
            return new(model, recipe, options, summary, blocks, members) { Witnesses = witnesses, Ensemble = ensemble };
        };
    }

    private static (string Group, TItem Item)[] Grouped<TItem>(string key, IEnumerable<TItem> items) =>
        [.. items.Select((item, index) => ($"{key}/{index}", item))];

    private static int FormatOf(Snapshot saved) =>
        saved.Recipe.LeastBinding is not null || saved.Model.Continuum?.HasPairedLeads == true ? GapFormat
        : saved.Ensemble is not null ? EnsembleFormat
        : !saved.HasStates ? ProblemFormat
        : saved.Members[0] is SavedTree ? TreeFormat : SumFormat;

    private static void WriteTerms(Hdf5Archive.Writer file, Term[] terms, bool real)
    {
        byte[] lengths = Array.ConvertAll(terms, term => (byte)term.Product.Length);
        int count = 0;
        foreach (byte length in lengths) count += length;
        int[] ladders = new int[count];
        for (int t = 0, at = 0; t < terms.Length; t++)
            for (int i = 0; i < lengths[t]; i++) ladders[at++] = terms[t].Product[i];
        file.Put("model/lengths", lengths);
        file.Put("model/operators", ladders);
        if (real) file.Put("model/coefficients", Array.ConvertAll(terms, term => term.Coefficient.Real), terms.Length);
        else file.Put("model/coefficients", Array.ConvertAll(terms, term => term.Coefficient), real, terms.Length);
    }

    /// <summary>The terms are put together only once the checksum has shown that the arrays are whole.</summary>
    private static Func<Term[]> ReadTerms(Hdf5Archive.Reader file, bool real)
    {
        byte[] lengths = file.Get<byte>("model/lengths");
        Ladder[] ladders = Array.ConvertAll(file.Get<int>("model/operators"), index => new Ladder(index));
        Complex[] coefficients = file.Get("model/coefficients", real);
        return () =>
        {
            TermSum h = new(lengths.Length);
            for (int t = 0, at = 0; t < lengths.Length; at += lengths[t++])
                h.Add(new Monomial(ladders.AsSpan(at, lengths[t])), coefficients[t]);
            return h.ToArray();
        };
    }

    private static void WriteBlock(Hdf5Archive.Writer file, string group, SavedBlock block, bool real)
    {
        file.Put($"{group}/orbitals", block.Orbitals.Data, real, block.Orbitals.Rows, block.Orbitals.Columns);
        file.Put($"{group}/in_sea", Array.ConvertAll(block.InSea, filled => filled ? (byte)1 : (byte)0));
        file.Put($"{group}/hamiltonian", block.Hamiltonian.Data, real, block.InSea.Length, block.InSea.Length);
    }

    private static SavedBlock ReadBlock(Hdf5Archive.Reader file, string group, int storedRows, int rows, bool real)
    {
        Matrix<Complex> orbitals = new(storedRows, rows, file.Get($"{group}/orbitals", real));
        bool[] inSea = Array.ConvertAll(file.Get<byte>($"{group}/in_sea"), filled => filled == 1);
        return new SavedBlock(orbitals, inSea, new(rows, rows, file.Get($"{group}/hamiltonian", real)));
    }
}
