using System.Text.RegularExpressions;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Formats;

/// <summary>
/// The FCIDUMP format of Knowles and Handy: a Fortran namelist, then lines "value i j k l" with orbitals from 1. Two-electron integrals
/// (ij|kl) are in chemists' notation, real, and stand for all eight permutations.
/// </summary>
internal static partial class Fcidump
{
    public static (Model Model, Sector? Sector) Read((string Path, byte[] Bytes) file)
    {
        string text = TextFile.Decode(file.Bytes, file.Path);
        Match namelist = NamelistPattern().Match(text);
        if (!namelist.Success) throw InputException.In(file.Path, 1, "an FCIDUMP file starts with a namelist from &FCI to &END or /");
        Dictionary<string, string> header = [];
        foreach (Match pair in AssignmentPattern().Matches(namelist.Value)) header[pair.Groups[1].Value.ToUpperInvariant()] = pair.Groups[2].Value.ToUpperInvariant();
        int? Whole(string key) => !header.TryGetValue(key, out string? value) ? null
            : int.TryParse(value, out int number) ? number : throw InputException.In(file.Path, 1, $"{key} must be a whole number");
        bool IsSet(string key) => header.GetValueOrDefault(key, "0").TrimStart('.') is not ("0" or ['F', ..]);
        if (IsSet("UHF") || IsSet("IUHF") || IsSet("TREL") || IsSet("IGENERAL"))
            throw InputException.In(file.Path, 1, "unrestricted and relativistic integrals are not supported; write restricted, real ones");
        int orbitals = Whole("NORB") ?? throw InputException.In(file.Path, 1, "the namelist has no NORB");
        if (orbitals is < 1 or > Limits.Sites) throw InputException.In(file.Path, 1, $"NORB must lie between 1 and the limit of {Limits.Sites}");

        int above = text.AsSpan(0, namelist.Index + namelist.Length).Count('\n');
        Dictionary<(int, int, int, int), double> integrals = [];
        foreach ((int number, string line) in TextFile.Lines(text[(namelist.Index + namelist.Length)..]))
            if (line[0] is not ('#' or '!')) Add(integrals, line, orbitals, cause => InputException.In(file.Path, above + number, cause));
        Limits.Require(integrals.Count(pair => pair.Key.Item3 > 0 && pair.Value != 0), Limits.InteractionTerms, "two-electron integrals", "model.file");
        Model model = new(Hamiltonian(integrals), orbitals);
        if (Whole("NELEC") is not int electrons) return (model, null);
        int twiceSz = Whole("MS2") ?? electrons % 2;
        return (electrons + twiceSz) % 2 == 0
            ? (model, new Sector { Up = (electrons + twiceSz) / 2, Down = (electrons - twiceSz) / 2 })
            : throw InputException.In(file.Path, 1, $"NELEC = {electrons} and MS2 = {twiceSz} do not go together");
    }

    private static void Add(Dictionary<(int, int, int, int), double> integrals, string line, int orbitals, Func<string, InputException> fault)
    {
        string[] words = line.Replace(',', ' ').Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
        if (words.Length != 5 || !NumberText.TryParse(words[0], out double value)) throw fault("a line of integrals has one real, finite value and four indices");
        int[] at = Array.ConvertAll(words[1..], word =>
            int.TryParse(word, out int index) && index >= 0 && index <= orbitals ? index : throw fault($"an index must be a whole number from 0 to NORB = {orbitals}"));

        // Orbital energies are information, and no part of the Hamiltonian.
        if (at is [> 0, 0, 0, 0]) return;
        if (at is not ([> 0, > 0, > 0, > 0] or [> 0, > 0, 0, 0] or [0, 0, 0, 0])) throw fault("these indices name no integral");
        (int, int, int, int) key = Permutations((at[0], at[1], at[2], at[3])).Max();

        // Writers that use fewer symmetries repeat an integral, and it counts once.
        if (!integrals.TryAdd(key, value) && Math.Abs(integrals[key] - value) > 1e-10 + 1e-8 * Math.Abs(value))
            throw fault($"this integral was given before as {integrals[key]}, directly or by the symmetry of real orbitals");
    }

    private static HashSet<(int, int, int, int)> Permutations((int I, int J, int K, int L) at)
    {
        (int i, int j, int k, int l) = at;
        return [(i, j, k, l), (j, i, k, l), (i, j, l, k), (j, i, l, k), (k, l, i, j), (l, k, i, j), (k, l, j, i), (l, k, j, i)];
    }

    /// <summary>E + Σ h_ij c†_is c_js + ½ Σ (ij|kl) c†_is c†_kt c_lt c_js.</summary>
    private static Operator Hamiltonian(Dictionary<(int, int, int, int), double> integrals)
    {
        TermSum h = new();
        static int Create(int orbital, int spin) => Ladder.Create(2 * (orbital - 1) + spin);
        static int Annihilate(int orbital, int spin) => Ladder.Adjoint(Create(orbital, spin));
        foreach (((int, int, int, int) key, double value) in integrals)
            foreach ((int i, int j, int k, int l) in Permutations(key))
                if (i == 0 && k == 0) h.Add(default(Monomial), value);
                else if (i > 0)
                    for (int s = 0; s < 2; s++)
                        if (k == 0) h.AddUnordered([Create(i, s), Annihilate(j, s)], value);
                        else
                            for (int t = 0; t < 2; t++) h.AddUnordered([Create(i, s), Create(k, t), Annihilate(l, t), Annihilate(j, s)], value / 2);
        return new Operator(h.ToArray(), false);
    }

    [GeneratedRegex(@"[&$]FCI\b.*?([&$]END|/|\$)", RegexOptions.IgnoreCase | RegexOptions.Singleline)]
    private static partial Regex NamelistPattern();

    [GeneratedRegex(@"\b(\w+)\s*=\s*([^\s,&$/]+)")]
    private static partial Regex AssignmentPattern();
}
