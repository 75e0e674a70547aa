using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Responses;

/// <summary>What a study is set up with.</summary>
/// <param name="Ensemble">The states.</param>
/// <param name="Window">The frequencies.</param>
/// <param name="Aim">The relative error that is worked toward.</param>
/// <param name="Rng">For the spare states.</param>
/// <param name="Pool">The threads.</param>
internal sealed record Setup<T>(Ensemble<T> Ensemble, Window Window, double Aim, Rng Rng, WorkerPool Pool)
    where T : unmanaged, INumberBase<T>
{
    public ResponseSetup<T> OfResponses => new(Ensemble.Layout, Window, Rng, Pool);
}

/// <summary>One kind of response of an ensemble, as a <see cref="Driver{T}"/> sweeps it cut by cut.</summary>
internal abstract class Study<T, TValue>(Ensemble<T> ensemble) where T : unmanaged, INumberBase<T>
{
    public Ensemble<T> Ensemble => ensemble;

    /// <summary>Its trees, which are swept together.</summary>
    public abstract Response<T>[] Responses { get; }

    /// <summary>The response at the last cut, with its errors.</summary>
    public abstract TValue Value { get; }

    /// <summary>Those of the last sweep, if they are a guess at the next state's.</summary>
    public virtual double[]? Densities => null;

    /// <summary>Chooses the trees of the next sweep.</summary>
    public virtual void Prepare() { }

    /// <summary>Takes over what a sweep of each tree gave.</summary>
    /// <param name="sweeps">One for each tree.</param>
    /// <param name="cut">Their cut.</param>
    /// <param name="replacesLast">Whether the last sweep's values are to be forgotten.</param>
    public abstract void Record(SweepResult[] sweeps, double cut, bool replacesLast);

    /// <summary>The same trees in another bath; null if they cannot be carried there.</summary>
    public virtual Study<T, TValue>? ContinuedIn(Setup<T> next) => null;

    /// <summary>The values of the three last sweeps, the latest first. An error is read from their changes.</summary>
    protected static TStep[] With<TStep>(TStep latest, TStep[] steps, bool replacesLast) =>
        [latest, .. steps.Skip(replacesLast ? 1 : 0).Take(2)];
}
