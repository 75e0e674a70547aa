using CsCheck;

namespace Sgs.Tests;

public class OperatorTests
{
    private static Operator Parse(string text, bool spinless = false) =>
        Operator.Parse(text, 4, spinless, new Dictionary<string, double> { ["U"] = 3, ["u"] = 5 });

    [Fact]
    public void Normal_ordering_keeps_the_action_of_a_product() => Gen.Int[0, 7].Array[0, 7].Sample(ladders =>
    {
        var product = ladders.Aggregate((Operator)1, (all, ladder) => all * Single(new(ladder), true));
        var (vector, other, expected) = (Fock.Random(4, new Random(1)), Fock.Random(4, new Random(2)), new Complex[16]);
        for (var state = 0; state < 16; state++)
            if (Fock.Apply(ladders, state) is var (image, sign)) expected[image] += sign * vector[state];
        Near.Equal(Fock.Dot(other, expected), Fock.Dot(other, Fock.Apply(product, vector)), 1e-14);
        Near.Equal(Fock.Dot(other, expected), Fock.Dot(Fock.Apply(product.Adjoint(), other), vector), 1e-14);
    }, seed: "0N0XIzNsQ0O2", iter: 1000, threads: 1);

    [Theory]
    [InlineData("-2^2 + 2^3^2 + 2^-1", "508.5")]
    [InlineData("1 - 2 - 3 + 8 / 4 / 2 * 3", "-1")]
    [InlineData("sqrt(-4) + exp(im * pi) + cos(0) + sin(pi / 2)", "1 + 2 * im")]
    [InlineData("U * u + dn - up", "16")]
    [InlineData("1.0D-3 + \u22121e-3 + .5 # a comment\n + 1.", "1.5")]
    [InlineData("sum(r, 1, 3, sum(s, 1, r, s)) + sum(r, 2, 1, n(9))", "10")]
    [InlineData("hc(im * cdag(0,up) * c(1,dn))", "-im * cdag(1,dn) * c(0,up)")]
    [InlineData("hop(0,1)", "sum(s, up, dn, cdag(0,s) * c(1,s) + cdag(1,s) * c(0,s))")]
    [InlineData("Sx(1) * Sy(1) - Sy(1) * Sx(1)", "im * (n(1,up) - n(1,dn)) / 2")]
    [InlineData("SS(2,2)", "0.75 * (n(2) - 2 * n(2,up) * n(2,dn))")]
    [InlineData("majorana(6) + im * majorana(7)", "2 * c(1,dn)")]
    [InlineData("(n(0) - 1)^2 + majorana(3)^2", "2 - N(0) + 2 * n(0,UP) * n(0,dn)")]
    public void Expressions_mean_what_the_manual_says(string text, string same) =>
        Assert.All(
            (Parse(text) - Parse(same)).Terms,
            term => Assert.True(term.Coefficient.Magnitude < 1e-14, $"{term.Describe(false)} is left over"));

    [Theory]
    [InlineData("", "empty")]
    [InlineData("n(4)", "site 4 is out of range")]
    [InlineData("n(0.5)", "whole number")]
    [InlineData("c(0)", "a site and a spin")]
    [InlineData("c(0,2)", "spin 2 is out of range")]
    [InlineData("hopp(0,1)", "did you mean 'hop'")]
    [InlineData("V * n(0)", "unknown name 'V'")]
    [InlineData("2 n(0)", "expected an operator")]
    [InlineData("(n(0)", "never closed")]
    [InlineData("n(0) / n(1)", "must be a number")]
    [InlineData("exp(n(0))", "must be a number")]
    [InlineData("n(0) / 0", "division by zero")]
    [InlineData("exp(1000) * n(0)", "infinite")]
    [InlineData("sum(r, 1, 1e12, n(0))", "limit")]
    [InlineData("sum(a, 1, 1e5, sum(b, 1, 1e5, n(0)))", "limit")]
    [InlineData("n(0)^1000000", "limit")]
    public void Bad_expressions_name_their_cause(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Parse(text)).Message);

    [Fact]
    public void Runaway_expressions_are_refused()
    {
        Assert.Contains(
            "nested too deeply",
            Assert.Throws<InputException>(() => Parse(new string('(', 100_000))).Message);
        Assert.Contains(
            "limit",
            Assert.Throws<InputException>(() => Operator.Parse("sum(r, 0, 9999, n(r))^50", 10_000)).Message);
        var longTerm = string.Join('*', Enumerable.Range(0, 13).Select(r => $"n({r},up)"));
        Refusal.Names("operators in one term", () => Operator.Parse(longTerm, 13));
    }

    [Fact]
    public void Mutated_expressions_give_a_model_or_a_clear_error()
    {
        const string Clean = "U * n(0,up) * n(0,dn) - sum(r, 0, 2, 0.5^r * hop(r,r+1)) + hc(im * Sy(1)) * im"
            + " + SS(0,1) / sqrt(2) + im * majorana(0) * majorana(3)";
        var (built, refused) = (0, 0);
        var (bra, ket) = (Fock.Random(8, new Random(1)), Fock.Random(8, new Random(2)));
        Mutations.Of(Clean, "()+-*/^,.e0139 rcn#\n\0\u2212é").Sample(text =>
        {
            try
            {
                // A model that is accepted acts as a Hermitian matrix in the Fock space.
                var h = new Model(Parse(text), 4).Hamiltonian;
                var element = Fock.Dot(bra, Fock.Apply(h, ket));
                Near.Equal(element, Fock.Dot(Fock.Apply(h, bra), ket), 1e-10 * (1 + element.Magnitude), text);
                built++;
            }
            catch (InputException error)
            {
                Assert.InRange(error.Message.Length, 10, 400);
                refused++;
            }
        }, seed: "0N0XIzNsQ0O2", iter: 3000, threads: 1);
        Assert.True(built > 20 && refused > 20, $"{built} built and {refused} refused");
    }

    [Theory]
    [InlineData("cdag(0,up) * c(1,up)", "not Hermitian: the term 1 * cdag(0,up) * c(1,up)")]
    [InlineData("1e-14 * im * n(0,dn)", "not Hermitian")]
    [InlineData("c(2,dn) + cdag(2,dn)", "odd in fermions: it has the term 1 * c(2,dn)")]
    [InlineData("hop(0,3)", "site 3 is a spin")]
    public void Invalid_Hamiltonians_name_the_term(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => new Model(Parse(text), 4, spins: [3])).Message);

    [Fact]
    public void Operators_with_and_without_spin_do_not_mix()
    {
        Assert.Throws<InputException>(() => N(0) + SpinlessFermions.N(1));
        Assert.Throws<InputException>(() => new Model(N(0), 4, spinless: true));
        Assert.Contains("spinless", Assert.Throws<InputException>(() => Parse("Sz(0)", spinless: true)).Message);
    }

    [Fact]
    public void A_long_sum_may_be_built_term_by_term()
    {
        Operator h = 0;
        for (var r = 0; r < 100_000; r++) h += SpinlessFermions.Hop(r, r + 1);
        Assert.Equal(200_000, h.Terms.Length);
    }
}
