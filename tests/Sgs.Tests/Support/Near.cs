namespace Sgs.Tests.Support;

internal static class Near
{
    public static void Equal(Complex expected, Complex actual, double tolerance, string what = "")
    {
        var miss = (expected - actual).Magnitude;
        Assert.True(
            miss <= tolerance, $"{what}: expected {expected}, got {actual}: off by {miss:E2}, allowed {tolerance:E2}");
    }

    public static void Equal(
        IEnumerable<double> expected, IEnumerable<double> actual, double tolerance, string what = "")
    {
        Assert.Equal(expected.Count(), actual.Count());
        foreach (var (i, (a, b)) in expected.Zip(actual).Index()) Equal(a, b, tolerance, $"{what}[{i}]");
    }

    /// <summary>The energy is an upper bound, and lies within three times its reported error.</summary>
    public static void Honest(double exact, GroundState ground, double rounding = 1e-11)
    {
        Assert.True(ground.Energy >= exact - rounding, $"the energy is {exact - ground.Energy:E2} below the exact one");
        Assert.True(
            ground.Energy - exact <= 3 * ground.EnergyError + rounding,
            $"the error is {ground.Energy - exact:E2}, and {ground.EnergyError:E2} was reported");
    }
}
