namespace Sgs.Solving;

/// <summary>⟨H²⟩ − ⟨H⟩² of the whole system, in two parts.</summary>
/// <param name="Active">The variance of the active problem.</param>
/// <param name="Leak">The weight of the hopping between active and frozen modes.</param>
internal readonly record struct Variance(double Active, double Leak)
{
    public double Total => Active + Leak;
}
