using Sgs.Jobs;
using Sgs.SelfConsistency;
using static Sgs.Tests.Support.WannierText;

namespace Sgs.Tests;

/// <summary>How a job's sites are read, which of them are alike, and what is subtracted on them.</summary>
public sealed class SiteTests : IDisposable
{
    private static readonly int[] Home = [0, 0, 0], X = [1, 0, 0], Y = [0, 1, 0], Z = [0, 0, 1];
    private static readonly string TwoAtoms = Bonds([0, 0], (0, 1, Home, -1), (1, 0, X, -1));
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private (Job Job, DmftPlan Plan) Load(string text, string keys)
    {
        scratch.Write("a_hr.dat", text);
        const string Head = "[dmft]\nlattice = 'wannier90'\nfile = 'a_hr.dat'\nU = 2\n";
        var job = Job.Load(scratch.Write("job.toml", Head + keys));
        return (job, new DmftPlan(job, 1));
    }

    private int Impurities(string text, string keys)
    {
        var plan = Load(text, keys).Plan;
        return new LatticeProblem(plan.Cell, plan.Options).Classes.Length;
    }

    [Theory]
    [InlineData("sites = [[0], [0, 1]]", "sites has the function 0 twice")]
    [InlineData("sites = [[0], [2]]", "sites has the function 2")]
    [InlineData("sites = [[-1]]", "sites has the function -1")]
    [InlineData("sites = [0, 1]", "sites has a list of Wannier functions")]
    [InlineData("sites = [[0], []]", "sites has a list of Wannier functions")]
    [InlineData("sites = [[0], [1]]\nmoments = [1]", "moments needs one number for each of the 2 sites")]
    [InlineData("moments = [1.5]", "moments must lie between")]
    [InlineData("sites = [[0]]\nspinors = 'blocks'", "site 0 lacks one")]
    [InlineData("double_counting = 'exact'", "double_counting")]
    [InlineData("double_counting = [1]", "double_counting is")]
    [InlineData("filling = 4.5", "filling")]
    [InlineData("mesh = 1000000", "mesh must lie between")]
    [InlineData("orbital_order = ['xy']", "orbital_order needs one name for each of the 2")]
    [InlineData("orbital_order = ['xy', 'xx']", "orbital_order has 'xx'")]
    public void Bad_input_names_its_key(string keys, string cause) => Refusal.Names(cause, () => Load(TwoAtoms, keys));

    [Fact]
    public void Too_many_functions_or_k_points_are_refused()
    {
        Refusal.Names("128", () => Load("t\n129\n1\n1\n", ""));
        Refusal.Names("the limit is 7", () => Load(Bonds(new double[8], (0, 1, X, 1)), ""));
        var cubic = Bonds([0], (0, 0, X, 1), (0, 0, Y, 1), (0, 0, Z, 1));
        Refusal.Names("k-points", () => Load(cubic, "mesh = 1000"));
    }

    [Fact]
    public void Two_atoms_on_one_site_get_a_warning_and_two_orbitals_of_one_atom_do_not()
    {
        Assert.Contains("different atoms", Assert.Single(Load(TwoAtoms, "").Job.Warnings));
        Assert.Empty(Load(TwoAtoms, "sites = [[0], [1]]").Job.Warnings);
        var sAndP = Bonds([0, 1], (0, 0, X, -1), (1, 1, X, 1), (0, 1, X, 0.5), (1, 0, X, -0.5));
        Assert.Empty(Load(sAndP, "").Job.Warnings);
    }

    [Fact]
    public void Slaters_interaction_gets_a_warning_unless_its_order_fits_the_bands()
    {
        // Three orbitals are t2g, which in Wannier90's order of a d shell are the second, the third and the fifth.
        static string Shell(params int[] eg) => Bonds(
            [.. Enumerable.Range(0, 5).Select(a => eg.Contains(a) ? 2.0 : 0)],
            [.. Enumerable.Range(0, 5).Select(a => (a, a, X, (Complex)(eg.Contains(a) ? -0.5 : -0.2)))]);
        const string Slater = "J = 0.8\ncoulomb = 'slater'\n";
        Assert.Empty(Load(Shell(0, 3), Slater).Job.Warnings);
        Assert.Contains("orbital_order", Assert.Single(Load(Shell(0, 1), Slater).Job.Warnings));
        Assert.Empty(Load(Shell(0, 1), Slater + "orbital_order = ['z2', 'x2-y2', 'xy', 'xz', 'yz']").Job.Warnings);
    }

    [Fact]
    public void Sites_are_one_impurity_only_if_a_rotation_maps_them_onto_each_other()
    {
        const string Two = "sites = [[0], [1]]\n";
        Assert.Equal(1, Impurities(TwoAtoms, Two));
        Assert.Equal(1, Impurities(TwoAtoms, Two + "moments = [1, -1]"));
        Assert.Equal(2, Impurities(TwoAtoms, Two + "moments = [1, -0.5]"));
        Assert.Equal(2, Impurities(TwoAtoms, Two + "moments = [1, -1]\nfield = 0.1"));
        Assert.Equal(2, Impurities(Bonds([0, 0.01], (0, 1, Home, -1), (1, 0, X, -1)), Two));

        // Two chains, of which the second has the orbitals of the first turned by 45 degrees.
        static string Chains(double mixed) => Bonds(
            [-0.2, 0.2, 0, 0],
            (2, 3, Home, 0.2), (0, 0, X, -1), (1, 1, X, -0.6),
            (2, 2, X, -0.8), (3, 3, X, -0.8), (2, 3, X, mixed), (3, 2, X, mixed));
        Assert.Equal(1, Impurities(Chains(0.2), "sites = [[0, 1], [2, 3]]\nJ = 0.3"));
        Assert.Equal(2, Impurities(Chains(-0.2), "sites = [[0, 1], [2, 3]]\nJ = 0.3"));
    }

    /// <summary>
    /// Three orbitals with U = 4, J = 0.5 and two electrons. Then Ū = 10/3 and J̄ = 5/6, and two electrons repel each
    /// other by 3 in the mean.
    /// </summary>
    [Theory]
    [InlineData("Fll", 5 - 5 / 12.0, 10 / 3.0)]
    [InlineData("Amf", 5, 5)]
    [InlineData("Held", 4.5, 3)]
    [InlineData(null, 1.5, 3)]
    public void Each_double_counting_has_its_potential_and_its_energy(string? form, double potential, double energy)
    {
        DoubleCounting own = form is null ? new(Fixed: 1.5) : new(Enum.Parse<DoubleCountingForm>(form));
        Near.Equal(potential, own.Potential(new Shell(3, 4, 0.5), 2), 1e-12);
        Near.Equal(energy, own.Energy(new Shell(3, 4, 0.5), 2), 1e-12);
    }
}
