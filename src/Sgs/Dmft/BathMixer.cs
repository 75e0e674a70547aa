using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.SelfConsistency;

/// <summary>What an iteration starts from: for each impurity its bath and its double counting, and μ.</summary>
internal sealed record LoopInput(BandChannel[][] Baths, double[] DoubleCountings, double Mu);

/// <summary>
/// Mixes the inputs of a loop. A bath is mixed as X = Δ / (1 + iΔ / D). That is Δ where it is small, and where it has a
/// pole, as in a Kondo insulator, it is linear in that pole's place. What is extrapolated need not be causal, and the
/// fit that follows makes it so.
/// </summary>
internal sealed class BathMixer(BathFitter fitter, WorkerPool pool, double d)
{
    /// <summary>A bath is measured by this many times Δ / D, which on the Bethe lattice is D G.</summary>
    public const double BathScale = 4;

    /// <summary>
    /// |dΔ / dX| on the Bethe lattice at the Fermi level. G hardly feels what a larger Δ adds to that.
    /// </summary>
    private const double LargestSlope = 2.25;

    /// <summary>An extrapolated bath keeps at least this share of the plain one's damping.</summary>
    private const double LeastDamping = 0.5;

    private readonly AndersonMixer mixer = new();

    public void Forget() => mixer.Forget();

    /// <summary>The next input, and how far this one seems from the fixed point.</summary>
    /// <param name="input">What went into an iteration.</param>
    /// <param name="output">What came out.</param>
    /// <param name="seeksAny">Whether a fixed point will do that the plain iteration would leave.</param>
    public (LoopInput Next, double Distance) Mix(LoopInput input, LoopInput output, bool seeksAny)
    {
        Matrix<Complex>[][] plain = Samples(output);
        double[] ofOutput = Flat(output, plain);
        (double[] mixed, double distance) = mixer.Mix(Flat(input, Samples(input)), ofOutput, Weights(plain), seeksAny);
        Queue<double> Toward(double share) => new(ofOutput.Zip(mixed, (own, other) => double.Lerp(own, other, share)));
        Queue<double> numbers = Toward(LargestShare(share => IsDamped(Baths(Toward(share), plain), plain)));
        Matrix<Complex>[][] baths = Baths(numbers, plain);

        // What is fixed stays so to the last digit.
        double Next(double before, double after) =>
            numbers.Dequeue() * d is double own && before != after ? own : after;
        double[] doubleCountings = [.. input.DoubleCountings.Zip(output.DoubleCountings, Next)];
        BandChannel[][] fitted = pool.Map(baths.Length, c => fitter.Fit(baths[c]));
        return (new(fitted, doubleCountings, Next(input.Mu, output.Mu)), distance);
    }

    /// <summary>
    /// With a chemical potential that has moved inside a gap, which changes nothing but the zero of the frequencies.
    /// </summary>
    public LoopInput Shifted(LoopInput input, double shift)
    {
        BandChannel[][] baths = pool.Map(input.Baths.Length, c => fitter.Fit(fitter.Samples(input.Baths[c], shift)));
        LoopInput shifted = input with { Baths = baths, Mu = input.Mu + shift };
        mixer.Translate(Flat(input, Samples(input)), Flat(shifted, Samples(shifted)));
        return shifted;
    }

    /// <summary>Between zero and one, by bisection.</summary>
    private static double LargestShare(Func<double, bool> isAllowed)
    {
        const int Halvings = 7;
        if (isAllowed(1)) return 1;
        return Indices.Range(Halvings, 1).Aggregate(0.0, (share, k) =>
            share + Math.Pow(2, -k) is double more && isAllowed(more) ? more : share);
    }

    private static bool IsDamped(Matrix<Complex>[][] baths, Matrix<Complex>[][] plain) =>
        baths.SelectMany(bath => bath).Zip(plain.SelectMany(bath => bath)).All(pair => Indices.Range(pair.First.Rows)
            .All(a => pair.First[a, a].Imaginary <= LeastDamping * pair.Second[a, a].Imaginary));

    /// <summary>X of Δ for the sign +1, and Δ of X for −1.</summary>
    private Matrix<Complex> Mapped(Matrix<Complex> own, int sign) => Denominator(own, sign).Solve(own);

    private Matrix<Complex> Denominator(Matrix<Complex> own, int sign) =>
        Matrix<Complex>.Identity(own.Rows).Add(new(0, sign / d), own);

    private Matrix<Complex>[][] Samples(LoopInput own) => pool.Map(own.Baths.Length, c => fitter.Samples(own.Baths[c]));

    private double[] Flat(LoopInput own, Matrix<Complex>[][] baths) =>
    [
        .. baths.SelectMany(bath => bath).SelectMany(value =>
            (BathScale / d * Mapped(value, 1)).Data.AsSpan().AsReal().ToArray()),
        .. own.DoubleCountings.Append(own.Mu).Select(potential => potential / d),
    ];

    /// <summary>Reads the baths from the front of such a list.</summary>
    private Matrix<Complex>[][] Baths(Queue<double> numbers, Matrix<Complex>[][] like)
    {
        Complex Next(int row, int column) => d / BathScale * new Complex(numbers.Dequeue(), numbers.Dequeue());
        return Array.ConvertAll(like, bath =>
            Array.ConvertAll(bath, own => Mapped(Matrix<Complex>.Of(own.Rows, own.Rows, Next), -1)));
    }

    private double[] Weights(Matrix<Complex>[][] baths)
    {
        double Slope(Matrix<Complex> bath) =>
            Math.Min(Denominator(bath, 1).Data.Max(entry => entry.AbsSquared()), LargestSlope);
        return
        [
            .. baths.SelectMany(bath => bath).SelectMany(value =>
                Enumerable.Repeat(Slope(value), 2 * value.Data.Length)),
            .. Enumerable.Repeat(1.0, baths.Length + 1),
        ];
    }
}
