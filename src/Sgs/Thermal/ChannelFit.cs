using Sgs.LinearAlgebra;
using Sgs.Spectra;

namespace Sgs.Thermal;

/// <summary>
/// The few levels that have the hybridisation of one channel's many, at some imaginary frequencies.
/// </summary>
/// <remarks>
/// The bath is first projected on the leading singular vectors of (iω − ε)⁻¹ V, which is causal and has no wrong
/// minimum. Least squares then gain another factor of five, and move the levels away from zero, where they would be
/// populated.
/// </remarks>
internal sealed class ChannelFit<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>Least squares gain no more than this factor, and are too slow for more unknowns than these.</summary>
    private const double MostGain = 30;
    private const int MostUnknowns = 300;

    /// <summary>A singular vector of less than this share of the largest weight is rounding.</summary>
    private const double NoWeight = 1e-15;

    /// <summary>Weights that agree to this share are those of partners, which are kept together.</summary>
    private const double Partners = 1e-4;

    /// <summary>A real part below this share of Δ is what rounding left of a symmetric bath's zero.</summary>
    private const double Symmetric = 1e-10;

    private readonly double[] frequencies, energies;
    private readonly Matrix<Complex>[] values;

    /// <summary>For each frequency and mode, 1 / √(ω + |Δ|). A misfit times two of these is a share of 1 / G.</summary>
    private readonly double[][] scales;

    private readonly int modes;
    private readonly Matrix<T> couplings;

    /// <param name="bath">The levels, with their couplings V.</param>
    /// <param name="frequencies">The first is about the lowest.</param>
    public ChannelFit(PoleSum bath, double[] frequencies)
    {
        (this.frequencies, energies, couplings) = (frequencies, bath.Energies, Matrix<T>.From(bath.Amplitudes));
        modes = couplings.Columns;
        values = Array.ConvertAll(frequencies, omega => bath.At(new(0, omega)));
        scales = [.. values.Zip(frequencies, (delta, omega) =>
            Array.ConvertAll(Indices.Range(modes), a => 1 / Math.Sqrt(omega + delta[a, a].Magnitude)))];
    }

    /// <summary>The misfit at each frequency, as a share of ω + |Δ|.</summary>
    public double[] Misfits(PoleSum fit) =>
        Array.ConvertAll(Indices.Range(frequencies.Length), n => Misfit(fit, n).LargestEntry());

    /// <summary>The fewest levels, but no fewer than some, that fit to a tolerance.</summary>
    public PoleSum Fit(double tolerance, int fewest, bool inPairs)
    {
        foreach (PoleSum projected in Projections(fewest, inPairs))
        {
            if (Misfits(projected).Max() > MostGain * tolerance) continue;
            PoleSum polished = WithSymmetry(Polished(projected));
            if (Misfits(polished).Max() <= tolerance) return polished;
        }
        return Projection(tolerance);
    }

    /// <summary>The same without least squares. It has the slope of Δ too. A short bath is kept as it is.</summary>
    public PoleSum Projection(double tolerance) =>
        Projections(0, inPairs: false).FirstOrDefault(one => Misfits(one).Max() <= tolerance) is { } found
            ? WithSymmetry(found)
            : new(energies, couplings.ToComplex());

    /// <summary>Those with more and more levels.</summary>
    private IEnumerable<PoleSum> Projections(int fewest, bool inPairs)
    {
        // The misfit is the square of what is left out, times its energy.
        double[] metric = Array.ConvertAll(energies, energy => Math.Sqrt(double.Hypot(energy, frequencies[0])));
        Matrix<T> Part(int n, bool isReal) => couplings.ScaleRows(Array.ConvertAll(energies, energy =>
            (isReal ? energy : frequencies[n]) / (energy * energy + frequencies[n] * frequencies[n])))
            * Matrix<T>.Identity(modes).ScaleRows(scales[n]);
        Matrix<T> all = Matrix<T>.Beside(
            energies.Length, [.. frequencies.SelectMany((_, n) => new[] { Part(n, true), Part(n, false) })]);
        Matrix<T> weighted = all.ScaleRows(metric);
        (double[] weights, Matrix<T> vectors) = HermitianEigen.Decompose(weighted.AdjointTimes(weighted));
        int[] leading = [.. Indices.Where(weights.Length, k => weights[k] > NoWeight * weights[^1]).Reverse()];
        Matrix<T> span = (all * vectors.PickColumns(leading)).Orthonormalise();
        (Matrix<T> h, Matrix<T> v) = (span.AdjointTimes(span.ScaleRows(energies)), span.AdjointTimes(couplings));
        for (int count = Math.Clamp(fewest, 1, span.Columns); count <= span.Columns; count++)
        {
            bool isLast = count == span.Columns;
            if (!isLast && (weights[^(count + 1)] > (1 - Partners) * weights[^count] || (inPairs && count % 2 == 1)))
                continue;
            (double[] levels, Matrix<T> own) =
                HermitianEigen.Project(h.Block(0, count, 0, count), v.Block(0, count, 0, modes));
            yield return new(levels, own.ToComplex());
        }
    }

    private Matrix<Complex> Misfit(PoleSum fit, int n)
    {
        Matrix<Complex> delta = fit.At(new(0, frequencies[n]));
        return Matrix<Complex>.Of(modes, modes, (a, b) =>
            (delta[a, b] - values[n][a, b]) * scales[n][a] * scales[n][b]);
    }

    /// <summary>Each level's unknowns are its energy, and the real and any imaginary part of each coupling.</summary>
    private PoleSum Polished(PoleSum start)
    {
        int levels = start.Energies.Length, parts = Scalar.IsReal<T>() ? 1 : 2, entries = modes * modes;
        double[] first = [.. start.Energies, .. Matrix<T>.From(start.Amplitudes).Data.AsSpan().AsReal()];
        if (first.Length > MostUnknowns) return start;
        int PlaceOf(int k, int a) => levels + parts * (k * modes + a);
        PoleSum Of(double[] x) => new(x[..levels], Matrix<Complex>.Of(levels, modes, (k, a) =>
            new(x[PlaceOf(k, a)], parts == 1 ? 0 : x[PlaceOf(k, a) + 1])));
        double[] Residuals(double[] x)
        {
            PoleSum fit = Of(x);
            return [.. frequencies.SelectMany((_, n) => Misfit(fit, n).Data.AsSpan().AsReal().ToArray())];
        }
        Matrix<double> Slopes(double[] x)
        {
            Matrix<Complex> v = Of(x).Amplitudes;
            Matrix<double> slopes = new(2 * frequencies.Length * entries, x.Length);
            for (int row = 0; row < slopes.Rows / 2; row++)
            {
                (int n, int a, int b) = (row / entries, row % entries / modes, row % modes);
                void Add(int unknown, Complex slope)
                {
                    slopes[2 * row, unknown] += scales[n][a] * scales[n][b] * slope.Real;
                    slopes[2 * row + 1, unknown] += scales[n][a] * scales[n][b] * slope.Imaginary;
                }
                for (int k = 0; k < levels; k++)
                {
                    Complex resolvent = 1 / new Complex(-x[k], frequencies[n]), unit = 1;
                    Add(k, v[k, a] * v[k, b].Conj() * resolvent * resolvent);
                    for (int part = 0; part < parts; part++, unit = Complex.ImaginaryOne)
                    {
                        Add(PlaceOf(k, a) + part, unit * v[k, b].Conj() * resolvent);
                        Add(PlaceOf(k, b) + part, v[k, a] * unit.Conj() * resolvent);
                    }
                }
            }
            return slopes;
        }
        return Of(Marquardt.Minimise(first, Residuals, Slopes));
    }

    /// <summary>In ascending order. One mode whose particles and holes are equivalent gets exact pairs.</summary>
    private PoleSum WithSymmetry(PoleSum fit)
    {
        int[] order = [.. Indices.Range(fit.Energies.Length).OrderBy(k => fit.Energies[k])];
        (double[] levels, Matrix<Complex> v) =
            ([.. order.Select(k => fit.Energies[k])], fit.Amplitudes.PickRows(order));
        if (modes > 1 || values.Any(delta => Math.Abs(delta[0, 0].Real) > Symmetric * delta[0, 0].Magnitude))
            return new(levels, v);
        return new(
            [.. levels.Zip(levels.Reverse(), (own, mirrored) => (own - mirrored) / 2)],
            Matrix<Complex>.Of(v.Rows, 1, (k, _) => (v[k, 0].Magnitude + v[v.Rows - 1 - k, 0].Magnitude) / 2));
    }
}
