using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.SelfConsistency;

/// <summary>What an iteration starts from: for each impurity its bath and its double counting, and μ.</summary>
internal sealed record LoopInput(BandChannel[][] Baths, double[] DoubleCountings, double Mu);

/// <summary>
/// Mixes the inputs of a loop. What is extrapolated need not be causal, and the fit that follows makes it so.
/// </summary>
internal sealed class BathMixer(BathFitter fitter, WorkerPool pool, double d)
{
    /// <summary>A bath is measured by this many times Δ / D, which on the Bethe lattice is D G.</summary>
    public const double BathScale = 4;

    private readonly AndersonMixer mixer = new();

    public void Forget() => mixer.Forget();

    /// <summary>The next input, and how far this one seems from the fixed point.</summary>
    public (LoopInput Next, double Distance) Mix(LoopInput input, LoopInput output, bool seeksAny)
    {
        Matrix<Complex>[][] plain = Samples(output);
        (double[] mixed, double distance) = mixer.Mix(Flat(input, Samples(input)), Flat(output, plain), Weights(plain), seeksAny);

        Queue<double> numbers = new(mixed);
        Matrix<Complex> Read(Matrix<Complex> like) =>
            Matrix<Complex>.Of(like.Rows, like.Rows, (_, _) => d / BathScale * new Complex(numbers.Dequeue(), numbers.Dequeue()));
        Matrix<Complex>[][] beyond = Array.ConvertAll(plain, bath => Array.ConvertAll(bath, Read));
        double share = plain.Zip(beyond, BathFitter.CausalShare).Min();
        BandChannel[][] baths = pool.Map(plain.Length, c =>
            fitter.Fit([.. plain[c].Zip(beyond[c], (own, other) => own + share * (other - own))]));

        // What is fixed stays so to the last digit.
        double Next(double before, double after) =>
            numbers.Dequeue() * d is double wanted && before != after ? double.Lerp(after, wanted, share) : after;
        return (new(baths, [.. input.DoubleCountings.Zip(output.DoubleCountings, Next)], Next(input.Mu, output.Mu)), distance);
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

    private Matrix<Complex>[][] Samples(LoopInput own) => pool.Map(own.Baths.Length, c => fitter.Samples(own.Baths[c]));

    private double[] Flat(LoopInput own, Matrix<Complex>[][] baths) =>
    [
        .. baths.SelectMany(bath => bath).SelectMany(value => (BathScale / d * value).Data.AsSpan().AsReal().ToArray()),
        .. own.DoubleCountings.Append(own.Mu).Select(potential => potential / d),
    ];

    /// <summary>Where Δ exceeds D, as it does beside a ligand's level, its relative change counts.</summary>
    private double[] Weights(Matrix<Complex>[][] baths) =>
    [
        .. baths.SelectMany(bath => bath).SelectMany(value =>
            Enumerable.Repeat(Math.Min(d / value.LargestEntry(), 1), 2 * value.Data.Length)),
        .. Enumerable.Repeat(1.0, baths.Length + 1),
    ];
}
