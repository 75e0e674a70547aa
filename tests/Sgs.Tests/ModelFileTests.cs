using System.Text;
using CsCheck;

namespace Sgs.Tests;

public sealed class ModelFileTests : IDisposable
{
    private const string StarJob = "[model]\nkind = \"star\"\nfile = \"bath.txt\"\nU = 2";
    private const string TableJob = "[model]\nkind = \"continuum\"\nbath = \"table\"\nfile = \"delta.csv\"\nU = 1";

    private static readonly Operator Hopping = Operator.Parse(
        "0.5 * n(0) - 2 * hop(1,2) + (1 + 3 * im) * cdag(1) * c(0) + (1 - 3 * im) * cdag(0) * c(1)", 3, true);

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private Model Matrix(byte[] content, string keys = "")
    {
        scratch.Write("h.dat", content);
        const string Head = "[model]\nkind = \"matrix\"\nfile = \"h.dat\"\nspinless = true\n";
        return scratch.ModelOf($"{Head}interaction = \"n(0) * n(1)\"\n{keys}");
    }

    private Model Matrix(string content, string keys = "") => Matrix(Encoding.UTF8.GetBytes(content), keys);

    private static Model WithInteraction(Operator hopping) =>
        new(hopping + SpinlessFermions.N(0) * SpinlessFermions.N(1), 3, spinless: true);

    [Theory]
    [InlineData("-1.5 0.25\n0.001 0.5\n")]
    [InlineData("\uFEFF# a bath\r\n\r\n  -1.5\t0.25  # lower\r\n1.0D-3\t.5\r\n\r\n")]
    [InlineData("The bath of run 3\nenergy,coupling\n\u22121.5, 0.25\n,\n1e-3,0.5,")]
    [InlineData("sep=;\nEnergie;Kopplung\n-1,5;0,25\n;;\n0,001;0,5")]
    [InlineData("-1,5 0,25\n0,001 0,5")]
    [InlineData("\"-1,5\",\"0,25\"\n\"0,001\",\"0,5\"")]
    [InlineData("k  V_k  eps_k\n1 0.25 -1.5\n2 0.5 0.001")]
    [InlineData("# V eps\n0.25 -1.5\n0.5 0.001")]
    [InlineData(",energy (eV),coupling (eV)\n0,-1.5,0.25\n1,0.001,0.5")]
    [InlineData("Energies,Couplings,label\n-1.5,0.25,low\n0.001,0.5,high")]
    [InlineData("$V_k$ $\\epsilon_k$\n------ ------\n0.25 -1.5\n0.5 0.001")]
    [InlineData("-0.15E+001 0.25\n0.1-002 0.5")]
    public void Tables_as_people_save_them_give_the_clean_star(string table)
    {
        scratch.Write("bath.txt", table);
        var bath = -1.5 * N(1) + 0.001 * N(2) + 0.25 * Hop(0, 1) + 0.5 * Hop(0, 2);
        var expected = 2 * N(0, Up) * N(0, Down) - N(0) + bath;
        Assert.Null(new Model(expected, 3).DifferenceFrom(scratch.ModelOf(StarJob)));
    }

    [Theory]
    [InlineData("-1.5 0.25\n0.1", 2, "has 1 numbers")]
    [InlineData("-1.5 0.25\n0.1 O.5", 2, "'O.5' is not")]
    [InlineData("l.5 0.25\n0.1 0.5", 1, "'l.5' is not")]
    [InlineData("-1.5 nan", 1, "finite")]
    [InlineData("0.1 0.5\n(1.5) 0.25", 2, "'(1.5)' is not")]
    [InlineData("1;;2", 1, "empty")]
    [InlineData("1,2\n#DIV/0!,0.5", 2, "spreadsheet's error")]
    [InlineData("#N/A;-0,5\n1;2", 1, "spreadsheet's error")]
    [InlineData("-1,5,0,25", 1, "needs 2")]
    [InlineData("1,500;2,250", 1, "thousands")]
    [InlineData("1,5;0.25", 1, "decimal")]
    [InlineData("energy V^2\n1 2", 1, "squares")]
    [InlineData("energy |V|**2\n1 2", 1, "squares")]
    [InlineData("energy coupling_squared\n1 2", 1, "squares")]
    [InlineData("0,1\n-1.5,0.25\n0.001,0.5", 1, "pandas")]
    [InlineData("energy(eV) coupling(meV)\n1 2", 1, "unit")]
    public void Doubtful_tables_are_refused_with_their_row(string table, int line, string cause)
    {
        scratch.Write("bath.txt", table);
        var message = Assert.Throws<InputException>(() => scratch.ModelOf(StarJob)).Message;
        Assert.Contains($"bath.txt:{line}: ", message);
        Assert.Contains(cause, message);
    }

    [Theory]
    [InlineData(
        "%%MatrixMarket matrix coordinate complex hermitian\n% a comment\n3 3 3\n1 1 0.5 0\n2 1 1 3\n3 2 -2 0\n",
        "")]
    [InlineData(
        "%%MatrixMarket MATRIX Coordinate Complex General\n3 3 5\n1 1 0.5 0\n2 1 1 3\n1 2 1 -3\n\n3 2 -2 0\n2 3 -2 0\n",
        "")]
    [InlineData("%%MatrixMarket matrix array complex hermitian\n3 3\n0.5 0\n1 3\n0 0\n0 0\n-2 0\n0 0\n", "")]
    [InlineData(
        "%%MatrixMarket matrix array complex general\n3 3\n0.5 0\n1 3\n0 0\n1 -3\n0 0\n-2 0\n0 0\n-2 0\n0 0\n",
        "")]
    [InlineData("i j re im\n0 0 0.5 0\n1 0 1 3\n0 1 1 -3\n1 2 -2 0\n2 1 -2 0", "layout = \"triplets\"")]
    public void Every_layout_of_a_complex_matrix_keeps_rows_and_columns_apart(string content, string keys) =>
        Assert.Null(WithInteraction(Hopping).DifferenceFrom(Matrix(content, keys)));

    [Theory]
    [InlineData("%%MatrixMarket matrix coordinate integer symmetric\n3 3 2\n1 1 1\n3 2 -2\n")]
    [InlineData("1 0 0\n0 0 -2\n0 -2 0")]
    [InlineData("%%MatrixMarket matrix array real symmetric\n3 3\n1\n0\n0\n0\n-2\n0\n")]
    [InlineData(" (1+0j) (0+0j) (0+0j)\n (0+0j) (0+0j) (-2+0j)\n (0+0j) (-2-0j) (0+0j)")]
    public void Real_matrices_are_read(string content) =>
        Assert.Null(
            WithInteraction(SpinlessFermions.N(0) - 2 * SpinlessFermions.Hop(1, 2)).DifferenceFrom(Matrix(content)));

    /// <summary>NumPy wrote these files: the matrix of <see cref="Hopping"/>, or its real part.</summary>
    [Theory]
    [InlineData("complex128.npy", true)]
    [InlineData("complex64-fortran.npy", true)]
    [InlineData("float64-big-endian-v2.npy", false)]
    public void NumPy_files_are_read(string name, bool complex)
    {
        var bytes = File.ReadAllBytes(Scratch.Data(name));
        var real = 0.5 * SpinlessFermions.N(0) - 2 * SpinlessFermions.Hop(1, 2) + SpinlessFermions.Hop(0, 1);
        Assert.Null(WithInteraction(complex ? Hopping : real).DifferenceFrom(Matrix(bytes)));
        Assert.Contains("bytes of data", Assert.Throws<InputException>(() => Matrix(bytes[..^1])).Message);
    }

    [Theory]
    [InlineData("%%MatrixMarket matrix coordinate real general\n3 3 1\n2 1 1\n", "not Hermitian")]
    [InlineData("%%MatrixMarket matrix coordinate complex symmetric\n3 3 1\n2 1 1 1\n", "not Hermitian")]
    [InlineData("%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n1 2 1\n", "given twice")]
    [InlineData("%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1\n", "ends after 1")]
    [InlineData("%%MatrixMarket matrix coordinate real symmetric\n3 3 1\n1 0 1\n", "from 1 to 3")]
    [InlineData("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n", "no values")]
    [InlineData("%%MatrixMarket matrix coordinate real general\n1000000000 1000000000 0\n", "limit")]
    [InlineData("0 1 1\n1 0 1", "triplets")]
    public void Faulty_matrices_are_refused(string content, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Matrix(content)).Message);


    [Fact]
    public void A_hybridisation_table_is_a_bath_and_must_be_causal()
    {
        scratch.Write("delta.csv", "omega,re,im\n-1,0,-0.1\n1,0,-0.1");
        Assert.Null(Hybridisation.Flat(0.1, 1).Impurity(1).DifferenceFrom(scratch.ModelOf(TableJob)));
        scratch.Write("delta.csv", "omega,re,im\n-1,0,-0.1\n0,0,0.02\n1,0,-0.1");
        Refusal.Names("delta.csv:3: the hybridisation is not causal", () => scratch.ModelOf(TableJob));
    }

    [Theory]
    [InlineData("-ImDelta omega\n0.1 -1\n0.1 1")]
    [InlineData("omega Im(Delta) Re(Delta)\n-1 -0.1 0\n1 -0.1 0")]
    public void A_hybridisations_header_is_honoured(string table)
    {
        scratch.Write("delta.csv", table);
        Assert.Null(Hybridisation.Flat(0.1, 1).Impurity(1).DifferenceFrom(scratch.ModelOf(TableJob)));
    }

    [Theory]
    [InlineData("iw_n Re Im\n0.1 0 -0.2\n0.25 0 -0.1\n0.9 0 -0.05")]
    [InlineData("0.0314159 0 -0.2\n0.0942478 0 -0.19\n0.15708 0 -0.18\n0.219911 0 -0.17\n0.282743 0 -0.16")]
    public void A_table_on_the_imaginary_axis_is_recognised(string table)
    {
        scratch.Write("delta.csv", table);
        Refusal.Names("Matsubara", () => scratch.ModelOf(TableJob));
    }

    [Theory]
    [InlineData("energy;coupling\n-1.5;0.25\n0.001;0.5\n", StarJob)]
    [InlineData(
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n1 1 1\n3 2 -2\n",
        "[model]\nkind = \"matrix\"\nfile = \"bath.txt\"")]
    [InlineData(
        "&FCI NORB=2,NELEC=2 /\n0.5 1 1 1 1\n-1.0 2 1 0 0\n",
        "[model]\nkind = \"fcidump\"\nfile = \"bath.txt\"")]
    [InlineData(
        "-1 0.1\n0 0.2\n1 0.1\n",
        "[model]\nkind = \"continuum\"\nbath = \"table\"\nU = 1\nfile = \"bath.txt\"")]
    public void Mutated_tables_give_a_model_or_a_located_error(string clean, string job)
    {
        var (built, refused) = (0, 0);
        Mutations.Of(clean, ",;\t \n\"#.-e019x\0").Sample(text =>
        {
            scratch.Write("bath.txt", text);
            Model model;
            try
            {
                model = scratch.ModelOf(job);
            }
            catch (InputException error)
            {
                Assert.StartsWith(scratch.Root, error.Message);
                refused++;
                return;
            }

            // Whatever was read, the same table with other line ends is the same model.
            scratch.Write("bath.txt", text.Replace("\n", "\r\n"));
            Assert.Null(model.DifferenceFrom(scratch.ModelOf(job)));
            Assert.All(model.Hamiltonian.Terms, term => Assert.True(Complex.IsFinite(term.Coefficient)));
            built++;
        }, seed: "0N0XIzNsQ0O2", iter: 500, threads: 1);
        Assert.True(built > 5 && refused > 5, $"{built} built and {refused} refused");
    }
}
