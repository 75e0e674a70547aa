using System.Text.Json.Nodes;
using Sgs.Baths;
using Sgs.Formats;
using Sgs.GroundStates;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Solving;

namespace Sgs;

/// <summary>Saves a ground state as HDF5 and opens it again. docs/state-file.md gives the format.</summary>
public static class StateFile
{
    private const string Kind = "SGS state";
    private const int Format = 1;

    /// <summary>Writes the model, the active space, the states and their amplitudes. The file is replaced atomically.</summary>
    /// <exception cref="IOException">The file cannot be written; an earlier one at the path is unharmed.</exception>
    public static void Save(GroundState ground, string path)
    {
        ArgumentNullException.ThrowIfNull(ground);
        Write(ground.Snapshot(), path);
    }

    /// <summary>Opens a saved state, to measure or resume it.</summary>
    /// <exception cref="InputException">The file is missing, truncated, damaged or of a newer format.</exception>
    public static GroundState Load(string path) => Load(path, Environment.ProcessorCount);

    internal static GroundState Load(string path, int threads)
    {
        Snapshot saved = Read(path);
        try
        {
            return Solver.Restore(saved, threads);
        }
        catch (InputException error)
        {
            throw InputException.In(path, 0, error.Message);
        }
    }

    internal static void Write(Snapshot saved, string path) => Hdf5Archive.Write(path, Kind, Format, StateHeader.Write(saved), file =>
    {
        bool real = saved.Model.IsReal;
        Term[] terms = saved.Model.Hamiltonian.Terms;
        byte[] lengths = Array.ConvertAll(terms, term => (byte)term.Product.Length);
        int[] ladders = new int[lengths.Sum(length => length)];
        for (int t = 0, at = 0; t < terms.Length; t++)
            for (int i = 0; i < lengths[t]; i++) ladders[at++] = terms[t].Product[i];
        file.Put("model/lengths", lengths);
        file.Put("model/operators", ladders);
        file.Put("model/coefficients", Array.ConvertAll(terms, term => term.Coefficient), real, terms.Length);
        foreach ((int b, SavedBlock block) in saved.Blocks.Index())
        {
            file.Put($"active/{b}/orbitals", block.Orbitals.Data, real, block.Orbitals.Rows, block.Orbitals.Columns);
            file.Put($"active/{b}/in_sea", Array.ConvertAll(block.InSea, filled => filled ? (byte)1 : (byte)0));
            file.Put($"active/{b}/hamiltonian", block.Hamiltonian.Data, real, block.InSea.Length, block.InSea.Length);
        }
        foreach ((int m, SavedMember member) in saved.Members.Index())
        {
            file.Put($"states/{m}/amplitudes", member.Amplitudes, real, member.Amplitudes.Length);
            foreach ((int b, Matrix<Complex> first) in member.Orbitals[0].Index())
                file.Put($"states/{m}/orbitals/{b}", [.. member.Orbitals.SelectMany(term => term[b].Data)], real, member.Orbitals.Length, first.Rows, first.Columns);
        }
    });

    internal static Snapshot Read(string path) => Hdf5Archive.Read<Snapshot>(path, Kind, Format, (header, file) =>
    {
        bool real = (bool)header["model"]!["real"]!;
        (byte[] lengths, int[] ladders, Complex[] coefficients) = (file.Get<byte>("model/lengths"), file.Get<int>("model/operators"), file.Get("model/coefficients", real));
        SavedBlock[] blocks = [.. header["block_rows"]!.AsArray().Select((node, b) =>
        {
            (int rows, Complex[] orbitals) = ((int)node!, file.Get($"active/{b}/orbitals", real));
            return new SavedBlock(
                new((int)header["stored_rows"]!, rows, orbitals), Array.ConvertAll(file.Get<byte>($"active/{b}/in_sea"), filled => filled == 1),
                new(rows, rows, file.Get($"active/{b}/hamiltonian", real)));
        })];
        SavedMember[] members = [.. header["states"]!.AsArray().Select((node, m) => ReadMember(node!, $"states/{m}", blocks, file, real))];
        return () =>
        {
            TermSum h = new();
            for (int t = 0, at = 0; t < lengths.Length; at += lengths[t++]) h.Add(new Monomial(ladders.AsSpan(at, lengths[t])), coefficients[t]);
            (ActiveRecipe recipe, SolverOptions options, Summary summary) = StateHeader.Read(header);
            return new Snapshot(StateHeader.ReadModel(header, h.ToArray()), recipe, options, summary, blocks, members);
        };
    });

    private static SavedMember ReadMember(JsonNode header, string group, SavedBlock[] blocks, Hdf5Archive.Reader file, bool real)
    {
        Complex[] amplitudes = file.Get($"{group}/amplitudes", real);
        Complex[][] data = Array.ConvertAll(Indices.Range(blocks.Length), b => file.Get($"{group}/orbitals/{b}", real));
        Matrix<Complex> Orbitals(int term, int b)
        {
            (int size, int rows) = (data[b].Length / amplitudes.Length, blocks[b].InSea.Length);
            return new(rows, size / Math.Max(rows, 1), data[b][(term * size)..((term + 1) * size)]);
        }
        return new SavedMember(
            (double)header["energy"]!, (int)header["images"]!,
            Array.ConvertAll(Indices.Range(amplitudes.Length), term => Array.ConvertAll(Indices.Range(blocks.Length), b => Orbitals(term, b))),
            amplitudes, StateHeader.ReadHistory(header));
    }
}
