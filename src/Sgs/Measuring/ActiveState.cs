using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Measuring;

/// <summary>A state of the active modes beside the frozen core: what all kinds share on the way to the sites.</summary>
internal abstract class ActiveState<T> : IState where T : unmanaged, INumberBase<T>
{
    /// <summary>These two are shared with the state's blurred copies.</summary>
    private readonly Lazy<Matrix<T>> mean;
    private readonly List<(Matrix<T>[] Products, Matrix<T>[] Connected)> connected = [];

    private Lazy<SiteContractions<T>> sites;

    protected ActiveState(ActiveSpace<T> space, bool[][] spectators, WorkerPool pool)
    {
        Model = space.Model;
        sites = new(() => new SiteContractions<T>(space, spectators, pool));
        mean = new(FindMean, LazyThreadSafetyMode.PublicationOnly);
    }

    public Model Model { get; }

    public SiteContractions<T> Sites => sites.Value;

    /// <summary>A = ⟨[ψ, ψ']⟩ / 2 over the active ladder operators.</summary>
    public Matrix<T> Mean => mean.Value;

    private SiteForms<T> DensityForms
    {
        get
        {
            Matrix<T> change = Mean - Sites.Reference;
            return new(Sites, new[,] { { change, null }, { null, change } });
        }
    }

    public IState Blurred(Blur blur)
    {
        ActiveState<T> blurred = (ActiveState<T>)MemberwiseClone();
        blurred.sites = new(Sites.Blurred(blur));
        return blurred;
    }

    public double[] Exposures(Mode[] modes) => Sites.Exposures(modes);

    public int ActiveOrbitals => Sites.Resolution.Orbitals;

    public double[] BlurringOfDensities(double stateError) => DensityForms.Blurring(stateError);

    public double[] BlurringOfCloud(double stateError) => new SpinCloud<T>(this, 0).Forms.Blurring(stateError);

    public double[] CompressionOfEntropies(int[] cuts) => Sites.Resolution.OfEntropies(cuts);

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
        T[] sea = Sites.InReference(Model.Modes, m => Ladder.Create(new(m)), m => Ladder.Annihilate(new(m)));
        double[] densities = DensityForms.Values();
        for (int mode = 0; mode < sea.Length; mode++) densities[mode / Model.ModesPerSite] += sea[mode].Re();
        return densities;
    }

    public double[] SpinCorrelation(int from) => new SpinCloud<T>(this, from).OnEverySite();

    public IEnumerable<(int Index, Entropy[] Entropies)> Renyi2(EntropyRequest request, IState[] states) =>
        Renyi.Of(request, [.. states.Cast<ActiveState<T>>()]);

    public virtual bool HasQuickProducts => false;

    /// <summary>−ln ⟨ψ ψ| U |ψ ψ⟩ of the active modes, for the U that the core of each block leaves.</summary>
    /// <param name="cuts">That U.</param>
    /// <param name="states">This state and then others like it, of which only the difference to it is wanted.</param>
    /// <param name="precision">An error that is small enough.</param>
    public abstract Entropy[] EntropiesBesideCore(Cut<T>[] cuts, ActiveState<T>[] states, double precision);

    public abstract TimeSpan Renyi2Time(EntropyRequest request);

    public abstract GaussianSum ToGaussians();

    /// <summary>
    /// For each product of two operators, given as two rows over the active ones, what ⟨product ψ_k ψ_l⟩ has beyond
    /// Wick's theorem on the mean contractions.
    /// </summary>
    public Matrix<T>[] Connected(Matrix<T>[] products)
    {
        bool AreThese(Matrix<T>[] known) =>
            known.Zip(products, (a, b) => a.Data.SequenceEqual(b.Data)).All(same => same);
        lock (connected)
        {
            if (!connected.Exists(known => AreThese(known.Products)))
                connected.Add((products, FindConnected(products)));
            return connected.Find(known => AreThese(known.Products)).Connected;
        }
    }

    protected abstract Matrix<T>[] FindConnected(Matrix<T>[] products);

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
