using System.Globalization;
using Sgs.Jobs;

namespace Sgs.Tests;

public sealed class FcidumpTests : IDisposable
{
    /// <summary>H2 in a minimal basis, with one integral repeated under a permutation, and an orbital energy.</summary>
    private const string Hydrogen = """
          0.6746D+00 1 1 1 1
          0.6636 2 2 1 1
          0.6636 1 1 2 2
          0.1813 2 1 2 1
          0.6975 2 2 2 2
         -1.2528 1 1 0 0
         -0.4756 2 2 0 0
         -0.578 1 0 0 0
          0.7143 0 0 0 0
        """;

    private const double Triplet = 0.7143 - 1.2528 - 0.4756 + 0.6636 - 0.1813;

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private (Model Model, Sector? Sector) Read(string content)
    {
        scratch.Write("f", content);
        var (model, sector) = ModelReader.Read(
            Job.Load(scratch.Write("job.toml", "[model]\nkind = \"fcidump\"\nfile = \"f\"")));
        return (model, sector);
    }

    [Theory]
    [InlineData(" &FCI NORB=2,NELEC= 2,MS2=0,\n  ORBSYM=1,5,\n  ISYM=1,\n &END\n")]
    [InlineData("&fci norb = 2 ! not NELEC=4, and not / the end\n nelec = 2 orbsym = 2*1 /\n")]
    public void Hydrogen_has_the_energy_of_its_two_configurations(string header)
    {
        var (model, sector) = Read(header + Hydrogen);
        var (bonding, antibonding) = (2 * -1.2528 + 0.6746, 2 * -0.4756 + 0.6975);
        var singlet = 0.7143 + (bonding + antibonding) / 2 - double.Hypot((bonding - antibonding) / 2, 0.1813);
        Near.Honest(singlet, Solve.Ground(model, sector: sector));
        Near.Honest(Triplet, Solve.Ground(model, sector: new() { Up = 2, Down = 0 }));
    }

    [Fact]
    public void The_spatial_symmetry_chooses_the_state()
    {
        var (model, sector) = Read("&FCI NORB=2,NELEC=2,MS2=0,ORBSYM=1,5,ISYM=5 /\n" + Hydrogen);
        Near.Honest(Triplet, Solve.Ground(model, sector: sector));
    }

    [Theory]
    [InlineData("&FCI NORB=2,UHF=.TRUE. /\n1.0 1 1 0 0", "unrestricted")]
    [InlineData("&FCI NORB=2,SYMLZ=1,-1 /\n1.0 1 1 0 0", "SYMLZ")]
    [InlineData("&FCI NORB=2,NELEC=2 /\n", "no integrals")]
    [InlineData("&FCI NORB=2 /\n1.0 1 1 3 1", "f:2: an index")]
    [InlineData("&FCI NORB=2 /\n1.0 1 2 1 2\n0.5 2 1 1 2", "f:3: this integral was given before")]
    [InlineData("&FCI NORB=2 /\n(1.0,0.5) 1 2 0 0", "real")]
    [InlineData("1.0 1 1 0 0", "namelist")]
    public void Faulty_files_are_refused(string content, string cause) => Refusal.Names(cause, () => Read(content));

    [Fact]
    public void The_variance_under_dense_integrals_is_that_of_the_Fock_vector()
    {
        const int Orbitals = 6;
        var random = new Random(1);
        var pairs = Enumerable.Range(1, Orbitals).SelectMany(i => Enumerable.Range(1, i).Select(j => $"{i} {j}"));
        string Line(string indices) =>
            string.Create(CultureInfo.InvariantCulture, $"{random.NextDouble() - 0.5} {indices}\n");
        var lines = pairs.SelectMany((first, n) => pairs.Take(n + 1).Append("0 0").Select(then => $"{first} {then}"));
        var (model, sector) = Read($"&FCI NORB={Orbitals},NELEC=4 /\n" + string.Concat(lines.Select(Line)));
        var ground = GroundState.Find(model, Solve.To(1e-9) with { Sector = sector, MaxRank = 2 });
        var vector = Fock.Vector(ground.State.ToGaussians());
        var residual = Fock.Add(Fock.Apply(model.Hamiltonian, vector), -ground.Energy, vector);
        Near.Equal(Fock.Dot(residual, residual), ground.Variance, 1e-8);
    }
}
