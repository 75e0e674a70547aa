using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>What the orbitals of a dot feel of its leads.</summary>
internal static class LeadBath
{
    /// <summary>The end of a narrower band is a step of this relative width.</summary>
    private const double StepWidth = 1e-12;

    /// <summary>Its channels are those of the leads before pairing.</summary>
    public static Continuum Of(int orbitals, Lead[] leads)
    {
        double[] ends = [.. leads.Select(lead => lead.HalfBandwidth).DefaultIfEmpty(1).Distinct().Order()];
        double[] upper = [.. ends.SelectMany(end => new[] { end, end * (1 + StepWidth) }).SkipLast(1).Order()];
        double[] frequencies = [.. upper.Reverse().Select(omega => -omega), .. upper];
        Matrix<Complex> GammaAt(double omega)
        {
            Matrix<Complex> sum = new(orbitals, orbitals);
            foreach (Lead lead in leads.Where(lead => Math.Abs(omega) <= lead.HalfBandwidth)) sum.Add(1, lead.Gamma);
            return Matrix<Complex>.Of(2 * orbitals, 2 * orbitals, (i, j) => i % 2 == j % 2 ? sum[i / 2, j / 2] : 0);
        }
        BandChannel[] channels =
            Continuum.ChannelsOf(Array.ConvertAll(frequencies, GammaAt), own => new Band(frequencies, own));
        double gap = leads.Where(lead => lead.IsCoupled).Select(lead => lead.Gap).DefaultIfEmpty().Min();
        return new(orbitals, channels, gap) { Leads = leads };
    }

    /// <summary>Δ(z) between some operators of the dot, above the real axis or below it.</summary>
    public static Matrix<Complex> Hybridisation(Lead[] leads, Ladder[] rows, Complex z)
    {
        Matrix<Complex> sum = new(rows.Length, rows.Length);
        foreach (Lead lead in leads)
        {
            // Σ V² / (z² − ε² − gap²) over a flat band of Γ = 1.
            Complex xi = lead.Gap == 0 ? z : Complex.Sqrt(z - lead.Gap) * Complex.Sqrt(z + lead.Gap);
            Complex scalar = Band.Kernel([-lead.HalfBandwidth, lead.HalfBandwidth], xi).Aggregate(Complex.Add) / xi;
            Complex Factor(Ladder a, Ladder b) => (a.Creates == b.Creates, a.Mode.IsDown == b.Mode.IsDown) switch
            {
                (true, true) => z,
                (false, false) =>
                    (a.Mode.IsDown == a.Creates ? -lead.Gap : lead.Gap) * (a.Creates ? lead.Turn.Conj() : lead.Turn),
                _ => 0,
            };
            Matrix<Complex> gamma = lead.Gamma;
            sum.Add(scalar, Matrix<Complex>.Of(rows.Length, rows.Length, (i, j) =>
                gamma[rows[i].Mode / 2, rows[j].Mode / 2] * Factor(rows[i], rows[j])));
        }
        return sum;
    }
}
