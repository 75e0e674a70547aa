using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Measuring;

/// <summary>A state of the active modes beside the frozen core: what all kinds share on the way to the sites.</summary>
internal abstract class ActiveState<T> : IState where T : unmanaged, INumberBase<T>
{
    private readonly Lazy<SiteContractions<T>> sites;
    private Matrix<T>? mean;

    protected ActiveState(ActiveSpace<T> space, bool[][] spectators, WorkerPool pool)
    {
        Model = space.Model;
        sites = new(() => new SiteContractions<T>(space, spectators, pool));
    }

    public Model Model { get; }
    public SiteContractions<T> Sites => sites.Value;

    /// <summary>A = ⟨[ψ, ψ']⟩ / 2 over the active ladder operators.</summary>
    public Matrix<T> Mean => mean ??= FindMean();

    /// <summary>One-body terms need only the mean density. The others are evaluated together.</summary>
    public Complex[] Expectations(IReadOnlyList<Operator> operators)
    {
        static bool IsManyBody(Term term) => term.Product.Length > 2 && term.Product.Length % 2 == 0;
        Term[][] manyBody = [.. operators.Select(one => Array.FindAll(one.Terms, IsManyBody))];
        Complex[] values = manyBody.Any(terms => terms.Length > 0) ? ManyBody(manyBody) : new Complex[operators.Count];
        for (int i = 0; i < values.Length; i++)
            values[i] += operators[i].CoefficientOf(default) + OneBody(operators[i]);
        return values;
    }

    public double[] Densities()
    {
        T[] modes = Sites.Contract(Mean, Model.Modes, m => Ladder.Create(new(m)), m => Ladder.Annihilate(new(m)));
        double Density(int site) => Model.Spinless ? modes[site].Re() : (modes[2 * site] + modes[2 * site + 1]).Re();
        return Array.ConvertAll(Indices.Range(Model.Sites), Density);
    }

    public double[] SpinCorrelation(int from) => new SpinCloud<T>(this, from).OnEverySite();

    public abstract IEnumerable<(int Index, double Entropy)> Renyi2(int[] cuts, int fewModes);

    public abstract TimeSpan Renyi2Time(int[] cuts);

    public abstract GaussianSum ToGaussians();

    /// <summary>
    /// For each product of two operators, given as two rows over the active ones, what ⟨product ψ_k ψ_l⟩ has beyond
    /// Wick's theorem on the mean contractions.
    /// </summary>
    public abstract Matrix<T>[] Connected(Matrix<T>[] products);

    protected abstract Matrix<T> FindMean();

    /// <summary>The sum of each list of terms, all of which have four operators or more.</summary>
    protected abstract Complex[] ManyBody(Term[][] operators);

    private Complex OneBody(Operator value)
    {
        Term[] terms = Array.FindAll(value.Terms, term => term.Product.Length == 2);
        if (terms.Length == 0) return 0;
        T[] contractions = Sites.Contract(Mean, terms.Length, e => terms[e].Product[0], e => terms[e].Product[1]);
        CompensatedSum real = default, imaginary = default;
        for (int e = 0; e < terms.Length; e++)
        {
            Complex part = terms[e].Coefficient * contractions[e].ToComplex();
            real.Add(part.Real);
            imaginary.Add(part.Imaginary);
        }
        return new Complex(real.Value, imaginary.Value);
    }
}
