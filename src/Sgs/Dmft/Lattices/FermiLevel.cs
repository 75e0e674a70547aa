using Sgs.LinearAlgebra;

namespace Sgs.SelfConsistency;

/// <summary>The middle of a gap, from the chemical potential, and its width.</summary>
internal readonly record struct CentredGap(double Middle, double Width);

/// <summary>
/// Finds the chemical potential that gives a lattice a filling. In a gap any does, and the middle is taken.
/// </summary>
/// <param name="wanted">The electrons of a cell.</param>
/// <param name="sites">The correlated sites of a cell, for each of which the thresholds hold.</param>
/// <param name="d">The half bandwidth.</param>
internal sealed class FermiLevel(double wanted, int sites, double d)
{
    /// <summary>
    /// The filling is met to this share of the integral's tolerance, in at most so many steps on so many choices of
    /// meshes.
    /// </summary>
    private const double Met = 0.1;
    private const int MostSteps = 40, MostChoices = 8;

    /// <summary>The meshes that were chosen at one chemical potential serve within this share of D.</summary>
    private const double Nearby = 0.01;

    /// <summary>
    /// The edges of a gap lie the first number of electrons from the Fermi level. Its middle half has less than the
    /// second, and it is wider than so many of the lowest frequency.
    /// </summary>
    private const double AtEdge = 4e-3, InMiddle = 3e-4, LeastWidth = 4;

    /// <summary>Far from its fixed point, the self-energy of an insulator may miscount so many electrons.</summary>
    private const double Miscounted = 0.2;

    /// <summary>The penalty on the steps of the spectrum in which a gap is sought.</summary>
    private const double Penalty = 1e-6;

    /// <summary>The last dn / dμ.</summary>
    private double slope;

    public LatticeState Adjusted(LatticeState state)
    {
        for (int choice = 0; choice < MostChoices; choice++)
        {
            LatticeState found = Secant(state);
            if (Math.Abs(found.Mu - state.Mu) <= Nearby * d) return found;
            state = state.At(found.Mu);
        }
        return state;
    }

    /// <summary>The gap that has the wanted filling, if the Fermi level lies in it or at its edge.</summary>
    /// <param name="state">The lattice.</param>
    /// <param name="widest">Its spectrum lies within this of the Fermi level.</param>
    public CentredGap? GapOf(LatticeState state, double widest)
    {
        double allowed = sites * (state.HasGap ? Miscounted : AtEdge);
        if (!double.IsInteger(wanted) || Math.Abs(state.Filling - wanted) > allowed) return null;
        Matrix<Complex>[] traces =
            [.. state.Greens.Select(own => new Matrix<Complex>(1, 1, [own.Green.Trace() / sites]))];
        Band spectrum = new CausalFit(state.Frequencies, widest) { Stiffness = 0 }.Fit(traces, Penalty);

        // The electrons between the Fermi level and each frequency.
        double[] omega = spectrum.Frequencies, counts = new double[omega.Length];
        for (int k = 1; k < omega.Length; k++)
            counts[k] = counts[k - 1] + (omega[k] - omega[k - 1])
                * (spectrum.Gammas[k][0, 0] + spectrum.Gammas[k - 1][0, 0]).Real / (2 * Math.PI);
        double atZero = Interpolated(omega, counts, 0);
        double bottom = Interpolated(counts, omega, atZero - AtEdge);
        double top = Interpolated(counts, omega, atZero + AtEdge);
        (double middle, double width) = ((top + bottom) / 2, top - bottom);
        double inMiddle =
            Interpolated(omega, counts, middle + width / 4) - Interpolated(omega, counts, middle - width / 4);
        if (!(inMiddle < InMiddle && width > LeastWidth * state.Frequencies[0])) return null;

        // A band's edge may be faint, so it is sought again from the middle.
        double inGap = Interpolated(omega, counts, middle);
        (bottom, top) = (Interpolated(counts, omega, inGap - InMiddle), Interpolated(counts, omega, inGap + InMiddle));
        return new((top + bottom) / 2, top - bottom);
    }

    /// <summary>Between points whose x never falls.</summary>
    private static double Interpolated(double[] x, double[] y, double at)
    {
        int right = Array.FindIndex(x, own => own > at);
        if (right <= 0) return right == 0 ? y[0] : y[^1];
        return double.Lerp(y[right - 1], y[right], (at - x[right - 1]) / (x[right] - x[right - 1]));
    }

    /// <summary>
    /// It is kept inside the bracket once there is one. In a gap it is flat, and the step only doubles.
    /// </summary>
    private LatticeState Secant(LatticeState state)
    {
        const double LeastSlope = 0.1;
        double ofFreeBands = state.Density.Blocks.Sum(block => block.Rows) / (2 * d);
        slope = slope == 0 ? ofFreeBands : Math.Max(slope, LeastSlope * ofFreeBands);
        double allowed = sites * Met * state.Precision.Tolerance;
        Func<double, LatticeState> moved = state.Moving();
        (double Mu, double Excess)? below = null, above = null;
        for (int step = 0; step < MostSteps && Math.Abs(state.Filling - wanted) > allowed; step++)
        {
            (double mu, double excess) = (state.Mu, state.Filling - wanted);
            (double Mu, double Excess)? other = excess < 0 ? below ?? above : above ?? below;
            if (excess < 0) below = (mu, excess);
            else above = (mu, excess);
            if (other is var (earlier, itsExcess) && earlier != mu)
                slope = Math.Max((excess - itsExcess) / (mu - earlier), slope / 2);
            mu -= excess / slope;
            if (below is var (low, _) && above is var (high, _) && !(mu > low && mu < high)) mu = (low + high) / 2;
            state = moved(mu);
        }
        return state;
    }
}
