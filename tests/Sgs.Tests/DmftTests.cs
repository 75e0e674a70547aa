namespace Sgs.Tests;

public class DmftTests
{
    private static DmftIteration Run(double u, DmftStart start = DmftStart.Metal, double? filling = null)
    {
        var coarse = new DmftOptions { U = u, Resolution = 0.01, Tolerance = 0.01, Solver = Solve.To(3e-6) };
        return Dmft.Iterate(coarse with { Start = start, Filling = filling }).Last();
    }

    [Fact]
    public void Without_interaction_the_semicircle_is_the_fixed_point()
    {
        var last = Run(0);
        Assert.True(last.Converged);
        Near.Equal([1, 0.25], [last.QuasiparticleWeight, last.DoubleOccupancy], 1e-4);
        Near.Equal(new Complex(0, -2 * (Math.Sqrt(1.09) - 0.3)), last.GreensFunction.Matsubara(0.3), 2e-3);
    }

    [Theory]
    [InlineData(2.0, DmftStart.Metal, true)]
    [InlineData(2.0, DmftStart.Insulator, true)]
    [InlineData(2.6, DmftStart.Metal, true)]
    [InlineData(2.6, DmftStart.Insulator, false)]
    [InlineData(3.2, DmftStart.Metal, false)]
    public void The_phase_depends_on_the_start_only_in_the_coexistence_region(double u, DmftStart start, bool metal)
    {
        var last = Run(u, start);
        Assert.True(last.Converged);

        // Luttinger's theorem pins a metal's G(0) to −2i; in an insulator it vanishes.
        Assert.InRange(-last.GreensFunction.Matsubara(0.01).Imaginary, metal ? 1.5 : 0, metal ? 2 : 0.1);
        Assert.Equal(metal, last.QuasiparticleWeight > 0.02);
    }

    [Fact]
    public void Away_from_half_filling_the_Fermi_volume_obeys_Luttingers_theorem()
    {
        var last = Run(2, filling: 0.8);
        Assert.True(last.Converged);
        var level = last.Mu - last.GreensFunction.SelfEnergy(new(0, 0.01)).Real;
        Near.Equal(
            [0.8, 0.8],
            [last.Filling, 1 + 2 / Math.PI * (Math.Asin(level) + level * Math.Sqrt(1 - level * level))],
            0.01);
    }
}
