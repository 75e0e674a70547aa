using Sgs.Models;
using Sgs.Operators;

namespace Sgs.Formats;

/// <summary>
/// The FCIDUMP format of Knowles and Handy: a Fortran namelist, then lines "value i j k l" with orbitals from 1.
/// Two-electron integrals (ij|kl) are in chemists' notation, real, and stand for all eight permutations.
/// </summary>
internal static class Fcidump
{
    /// <summary>Integrals that agree this well are the same one, printed twice.</summary>
    private const double AbsolutePrecision = 1e-10, RelativePrecision = 1e-8;

    /// <summary>The keys that are read, and those that describe orbitals or a reference and change nothing.</summary>
    private static readonly string[] Understood =
        ["NORB", "NELEC", "MS2", "ORBSYM", "ISYM", "SYML", "OCC", "CLOSED", "PNTGRP", "NIRREP", "TITLE"];

    public static (Model Model, Sector? Sector) Read(DataFile file)
    {
        Namelist header = new(file.Text, "FCI", file.Path);
        if (header.Keys.FirstOrDefault(key => !Understood.Contains(key) && header.IsSet(key)) is { } refused)
            throw header.Fault(refused, $"{Spelling.Shorten(refused)} {MeaningOf(refused)}");
        int orbitals = header.Integer("NORB") ?? throw header.Fault("NORB", "the namelist has no NORB");
        if (orbitals is < 1 or > Limits.Sites)
            throw header.Fault("NORB", $"NORB must lie between 1 and the limit of {Limits.Sites}");

        Dictionary<Integral, double> integrals = [];
        foreach ((int number, string line) in TextFile.Lines(file.Text[header.End..]))
            Add(integrals, line, orbitals, cause => InputException.In(file.Path, header.EndLine + number - 1, cause));
        if (!integrals.Any(pair => pair.Key.I > 0))
            throw InputException.In(file.Path, header.EndLine, "the file has no integrals after its namelist");
        int twoElectron = integrals.Count(pair => pair.Key.K > 0 && pair.Value != 0);
        Limits.Require(twoElectron, Limits.InteractionTerms, "two-electron integrals", Input.ModelFile);

        SpatialSymmetry? symmetry = SymmetryOf(header, orbitals);
        if (symmetry is not null) DropForbidden(integrals, symmetry, header);
        Sector sector = Numbers(header) with { Spatial = symmetry };
        return (new Model(Hamiltonian(integrals), orbitals), sector == new Sector() ? null : sector);
    }

    private static string MeaningOf(string key) => key switch
    {
        "UHF" or "IUHF" or "IGENERAL" => "marks unrestricted integrals; write restricted ones",
        "TREL" => "marks relativistic integrals; write restricted, real ones",
        "SYMLZ" or "NPROP" or "PROPBITLEN" or "UEG" or "COMPLEX" =>
            "marks complex orbitals, whose integrals lack the eight permutations; write them for real orbitals",
        "ST" => "marks a similarity-transformed Hamiltonian, which is not Hermitian",
        _ => "is not a key that SGS knows, and may change what the integrals mean; remove it if it does not",
    };

    private static Sector Numbers(Namelist header)
    {
        if (header.Integer("NELEC") is not int electrons)
            return header.IsSet("MS2") ? throw header.Fault("MS2", "MS2 needs NELEC") : new Sector();
        int twiceSz = header.Integer("MS2") ?? electrons % 2;
        if ((electrons + twiceSz) % 2 != 0)
            throw header.Fault("MS2", $"NELEC = {electrons} and MS2 = {twiceSz} do not go together");
        return new Sector { Up = (electrons + twiceSz) / 2, Down = (electrons - twiceSz) / 2 };
    }

    /// <summary>The irrep that ISYM asks for, in Molpro's numbering from 1, or null if it rules out no state.</summary>
    private static SpatialSymmetry? SymmetryOf(Namelist header, int orbitals)
    {
        int wanted = header.Integer("ISYM") ?? 0;
        int[] irreps = header.Integers("ORBSYM") ?? [];

        // A zero means that symmetry is unused, or PySCF's numbering, which comes with ISYM = 1 for any state.
        bool labelled = !irreps.Contains(0) && irreps.Any(irrep => irrep != 1);
        if (wanted == 0 || (wanted == 1 && !labelled)) return null;
        bool valid = irreps.Append(wanted).All(irrep => irrep is >= 1 and <= SpatialSymmetry.Irreps);
        if (!labelled || !valid || irreps.Length != orbitals)
            throw header.Fault("ISYM", $"ISYM = {wanted} needs ORBSYM to give each orbital its irrep, "
                + $"from 1 to {SpatialSymmetry.Irreps}; with ISYM = 0 the lowest state of any irrep is found");
        return SpatialSymmetry.Of(irreps.Select(irrep => irrep - 1), wanted - 1);
    }

    /// <summary>
    /// Removes the rounding noise that stands where the symmetry has zeros, and refuses anything larger.
    /// </summary>
    private static void DropForbidden(Dictionary<Integral, double> integrals, SpatialSymmetry symmetry, Namelist header)
    {
        int IrrepOf(int orbital) => orbital == 0 ? 0 : symmetry.IrrepOf(orbital - 1);
        double noise = RelativePrecision * integrals.Where(pair => pair.Key.I > 0).Max(pair => Math.Abs(pair.Value));
        foreach ((Integral at, double value) in integrals.ToArray())
        {
            if ((IrrepOf(at.I) ^ IrrepOf(at.J) ^ IrrepOf(at.K) ^ IrrepOf(at.L)) == 0) continue;
            if (Math.Abs(value) > noise)
                throw header.Fault("ORBSYM", $"the integral {at.I} {at.J} {at.K} {at.L} breaks the symmetry "
                    + "of ORBSYM, so ISYM has no meaning; set ISYM = 0");
            integrals.Remove(at);
        }
    }

    private static void Add(
        Dictionary<Integral, double> integrals, string line, int orbitals, Func<string, InputException> fault)
    {
        string[] words = TableCells.Words(line.Split('!', '#')[0].Replace(',', ' '));
        if (words.Length == 0) return;
        if (words.Length != 5 || !NumberText.TryParseFortran(words[0], out double value))
            throw fault("a line of integrals has one real, finite value and four indices");
        int Orbital(string word) => int.TryParse(word, out int index) && index >= 0 && index <= orbitals
            ? index
            : throw fault($"an index must be a whole number from 0 to NORB = {orbitals}");
        int[] at = Array.ConvertAll(words[1..], Orbital);

        // Orbital energies are information, and no part of the Hamiltonian.
        if (at is [> 0, 0, 0, 0]) return;
        if (at is not ([> 0, > 0, > 0, > 0] or [> 0, > 0, 0, 0] or [0, 0, 0, 0]))
            throw fault("these indices name no integral");
        Integral key = new Integral(at[0], at[1], at[2], at[3]).Permutations().MaxBy(p => (p.I, p.J, p.K, p.L));

        // Writers that use fewer symmetries repeat an integral, and it counts once.
        if (integrals.TryAdd(key, value)) return;
        if (Math.Abs(integrals[key] - value) > AbsolutePrecision + RelativePrecision * Math.Abs(value))
            throw fault($"this integral was given before as {integrals[key]}, directly or by a permutation");
    }

    /// <summary>E + Σ h_ij c†_is c_js + ½ Σ (ij|kl) c†_is c†_kt c_lt c_js.</summary>
    private static Operator Hamiltonian(Dictionary<Integral, double> integrals)
    {
        static Ladder Create(int orbital, int spin) => Ladder.Create(Mode.Of(orbital - 1, spin));
        static Ladder Annihilate(int orbital, int spin) => Create(orbital, spin).Adjoint;
        TermSum h = new();
        foreach ((Integral key, double value) in integrals)
            foreach ((int i, int j, int k, int l) in key.Permutations())
            {
                if (i == 0 && k == 0) h.Add(default(Monomial), value);
                for (int s = 0; i > 0 && s < 2; s++)
                {
                    if (k == 0) h.AddUnordered([Create(i, s), Annihilate(j, s)], value);
                    for (int t = 0; k > 0 && t < 2; t++)
                        h.AddUnordered([Create(i, s), Create(k, t), Annihilate(l, t), Annihilate(j, s)], value / 2);
                }
            }
        return new Operator(h.ToArray(), false);
    }

    /// <summary>The indices of (ij|kl). Those that a one-electron integral or the constant lacks are zero.</summary>
    private readonly record struct Integral(int I, int J, int K, int L)
    {
        public HashSet<Integral> Permutations() =>
        [
            new(I, J, K, L), new(J, I, K, L), new(I, J, L, K), new(J, I, L, K),
            new(K, L, I, J), new(L, K, I, J), new(K, L, J, I), new(L, K, J, I),
        ];
    }
}
