namespace Sgs.SelfConsistency;

/// <summary>The forms of a double counting that follow the filling.</summary>
internal enum DoubleCountingForm
{
    /// <summary>The fully localised limit.</summary>
    Fll,

    /// <summary>Around the mean field.</summary>
    Amf,

    /// <summary>Held's, with the mean interaction of two electrons.</summary>
    Held,
}

/// <summary>The part of a site's interaction that the bands hold already. It is the same for both spins.</summary>
/// <param name="Form">Null for a fixed potential.</param>
/// <param name="Fixed">That potential.</param>
internal sealed record DoubleCounting(DoubleCountingForm? Form = null, double Fixed = 0)
{
    public static DoubleCounting None { get; } = new();

    /// <summary>What is subtracted on the orbitals of a site with so many electrons.</summary>
    public double Potential(Shell shell, double filling) => OfEmpty(shell) + Slope(shell) * filling;

    /// <summary>The integral of that over the filling.</summary>
    public double Energy(Shell shell, double filling) => (OfEmpty(shell) + Slope(shell) * filling / 2) * filling;

    /// <summary>What an electron adds to the potential.</summary>
    public double Slope(Shell shell)
    {
        ((double u, double j), int m) = (shell.Means, shell.Orbitals);
        return Form switch
        {
            DoubleCountingForm.Fll => u - j / 2,
            DoubleCountingForm.Amf => u - (u + (m - 1) * j) / (2 * m),
            DoubleCountingForm.Held => -2 * shell.HalfFillingLevel / (2 * m - 1),
            _ => 0,
        };
    }

    private double OfEmpty(Shell shell) => Form switch
    {
        DoubleCountingForm.Fll => (shell.Means.J - shell.Means.U) / 2,
        DoubleCountingForm.Amf => 0,
        DoubleCountingForm.Held => -Slope(shell) / 2,
        _ => Fixed,
    };
}
