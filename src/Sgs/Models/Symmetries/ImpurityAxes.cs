using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>
/// The modes in which an impurity is solved: each lies in one block of an irreducible representation, the conserved
/// charges are diagonal, and the Hamiltonian is real if it can be. With spin-orbit coupling these are the states of
/// j and its component. Where the model's own modes will do, they are kept.
/// </summary>
internal sealed class ImpurityAxes
{
    /// <summary>Recombining more of the model's modes would multiply the interaction's terms too much.</summary>
    private const int MostRecombined = 6;

    /// <summary>A weight below this share of the largest at its energy is rounding.</summary>
    private const double NoWeight = 1e-13;

    private readonly Operator interaction;

    /// <summary>The sets of modes that the levels and the bath connect.</summary>
    private readonly Mode[][] channels;
    private readonly bool isReal;

    public ImpurityAxes(Rotations group)
    {
        Group = group;
        int n = group.Modes;
        Matrix<Complex> identity = Matrix<Complex>.Identity(n);
        Matrix<Complex> preferred = Matrix<Complex>.Of(n, n, (a, b) => a == b ? n * Math.Sqrt(a + 2) : 0);
        bool keepsSpins = group.Interaction.All(term => term.Product.Change().TwiceSz == 0)
            && group.OneBody.All(one => Indices.Range(n * n).All(e => e / n % 2 == e % 2 || one.Data[e] == 0));
        Matrix<Complex>[] spins = keepsSpins
            ? [.. Indices.Range(2).Select(spin => identity.PickColumns(Indices.Where(n, a => a % 2 == spin)))]
            : [identity];
        Irreps irreps = new(group);
        Matrix<Complex>[] spaces = [.. irreps.Blocks(spins, preferred).Select(block => BasisOf(block, preferred))];
        (Matrix<Complex> axes, Mode[][] blocks) = Placed(spaces, keepsSpins);

        Operator[] parts = Parts(axes);
        double[]? phases = RealPhases.Of(parts.SelectMany(part => Scaled(part).Terms), n, group.Noise);
        isReal = phases is not null;
        Complex Phased(int a, int k) => (axes[a, k] * Complex.FromPolarCoordinates(1, phases![k])).Above(NoWeight);
        Axes = isReal ? Matrix<Complex>.Of(n, n, Phased) : axes;
        interaction = InAxes(new Operator(group.Interaction, false));
        static Term RealPart(Term term) => term with { Coefficient = term.Coefficient.Real };
        if (isReal) interaction = new(Array.ConvertAll(interaction.Terms, RealPart), false);
        interaction = 0.5 * (interaction + interaction.Adjoint());
        channels = [.. blocks.SelectMany(block => Channels(Axes.PickColumns([.. block.Select(mode => mode.Index)]))
            .Select(own => Array.ConvertAll(own, k => block[k])))];
        Representations = Array.ConvertAll(irreps.Of(Axes, blocks), WithoutIdleReversal);
    }

    public Rotations Group { get; }

    /// <summary>The modes as columns over the model's.</summary>
    public Matrix<Complex> Axes { get; }

    public Irrep[] Representations { get; }

    /// <summary>Whether states and responses that were found in one hold in the other.</summary>
    public bool AgreesWith(ImpurityAxes other)
    {
        const double Close = 1e-6;
        static IEnumerable<Mode> Modes(Irrep irrep) => irrep.Partners.SelectMany(one => one.Modes.Append(new(-1)));
        return other.Axes.Rows == Axes.Rows && (other.Axes - Axes).Norm() < Close
            && Representations.Length == other.Representations.Length
            && Representations.SelectMany(Modes).SequenceEqual(other.Representations.SelectMany(Modes));
    }

    /// <summary>An operator on the model's impurity, in these modes.</summary>
    public Operator InAxes(Operator value) => InAxes(value, Axes);

    /// <summary>The inverse of that.</summary>
    public Operator InModel(Operator value) => InAxes(value, Axes.Adjoint());

    /// <summary>A model in these modes, in which the symmetries hold exactly.</summary>
    public StarModel InAxes(StarModel star)
    {
        int n = Group.Modes;
        TermSum local = new();
        local.Add(interaction.Terms, 1);
        local.Add(default(Monomial), star.Local.CoefficientOf(default));
        foreach ((Mode[] modes, Matrix<Complex> levels) in InChannels(star.Local.OneBody(n)))
            foreach ((int i, Mode a) in modes.Index())
                foreach ((int j, Mode b) in modes.Index())
                    local.Add(new Monomial(Ladder.Create(a), Ladder.Annihilate(b)), levels[i, j]);

        List<StarLevel> own = [];
        foreach (IGrouping<double, StarLevel> alike in star.Levels.GroupBy(level => level.Energy))
        {
            Matrix<Complex> weights = StarModel.Weights(alike, n, _ => 1);
            double noise = NoWeight * weights.LargestEntry();
            foreach ((Mode[] modes, Matrix<Complex> weight) in InChannels(weights))
                own.AddRange(StarLevel.Of(alike.Key, modes, weight, noise));
        }
        return star with { Local = new(local.ToArray(), false), Levels = [.. own] };
    }

    /// <summary>The mean over the group of a matrix on the model's modes, such as Δ(z).</summary>
    public Matrix<Complex> Mean(Matrix<Complex> matrix)
    {
        Matrix<Complex> mean = new(matrix.Rows, matrix.Rows);
        foreach (Complex phase in new[] { Complex.One, Complex.ImaginaryOne })
        {
            Matrix<Complex> half = new Matrix<Complex>(matrix.Rows, matrix.Rows).Add(0.5 / phase, matrix);
            foreach ((Mode[] modes, Matrix<Complex> block) in InChannels(half + half.Adjoint()))
                foreach ((int i, Mode a) in modes.Index())
                    foreach ((int j, Mode b) in modes.Index()) mean[a, b] += phase * block[i, j];
        }
        return Axes * mean * Axes.Adjoint();
    }

    private static Operator Scaled(Operator value) => value.Terms.Length == 0 ? value : 1 / value.Size * value;

    /// <summary>Gives each axis the place of the model's mode that it is most like.</summary>
    private static (Matrix<Complex> Axes, Mode[][] Blocks) Placed(Matrix<Complex>[] spaces, bool keepsSpins)
    {
        int n = spaces[0].Rows;
        Matrix<Complex> all = Matrix<Complex>.Beside(n, spaces);
        int[] places = [.. Enumerable.Repeat(-1, n)];
        int Nearest(int k) => Indices.Range(n).MaxBy(a => all[a, k].Magnitude);
        foreach (int entry in Indices.Range(n * n).OrderByDescending(e => (float)all.Data[e].Magnitude))
        {
            (int a, int k) = Math.DivRem(entry, n);
            if (places[k] < 0 && !places.Contains(a) && (!keepsSpins || a % 2 == Nearest(k) % 2)) places[k] = a;
        }
        Matrix<Complex> axes = Matrix<Complex>.Of(n, n, (a, place) =>
        {
            int k = Array.IndexOf(places, place);
            return all[a, k] * all[Nearest(k), k].Phase().Conj();
        });
        Mode[] Block(int b) => [.. places.Skip(spaces[..b].Sum(space => space.Columns)).Take(spaces[b].Columns)
            .Order().Select(place => new Mode(place))];
        return (axes, [.. Indices.Range(spaces.Length).Select(Block).OrderBy(block => block[0].Index)]);
    }

    private Operator InAxes(Operator value, Matrix<Complex> axes)
    {
        if (axes.Data.SequenceEqual(Matrix<Complex>.Identity(axes.Rows).Data)) return value;
        Rotation into = new(axes.Adjoint());
        return BodyMatrix.Sum(BodyMatrix.Of(value.Terms, axes.Rows).Select(into.Image), Group.Noise);
    }

    /// <summary>The interaction and each one-body matrix, in some axes.</summary>
    private Operator[] Parts(Matrix<Complex> axes)
    {
        BodyBasis single = new(axes.Rows, 1);
        Operator Of(Matrix<Complex> one) =>
            new([.. new BodyMatrix(single, single, axes.AdjointTimes(one * axes)).Terms(Group.Noise)], false);
        return [InAxes(new(Group.Interaction, false), axes), .. Group.OneBody.Select(Of)];
    }

    /// <summary>
    /// The model's modes if they span a block, or else the nearest to those; but the axes of the levels and the bath if
    /// these part it into more channels.
    /// </summary>
    private Matrix<Complex> BasisOf(Matrix<Complex> block, Matrix<Complex> preferred)
    {
        int n = block.Rows;
        int[] own = Indices.Where(n, a => Vectors.Norm<Complex>(block.Row(a)) > Math.Sqrt(Group.Noise));
        bool isOfModel = own.Length == block.Columns;
        Matrix<Complex> basis = isOfModel
            ? Matrix<Complex>.Identity(n).PickColumns(own)
            : Matrix<Complex>.Beside(n, Irreps.Split([block], preferred));
        if (isOfModel && own.Length > MostRecombined) return basis;
        Rng rng = new(1);
        Matrix<Complex> generic = Group.OneBody.Aggregate(
            new Matrix<Complex>(n, n), (sum, one) => sum.Add(n * n * rng.Gaussian(), one));
        Matrix<Complex> parted = Matrix<Complex>.Beside(n, Irreps.Split(Irreps.Split([basis], generic), preferred));
        return Channels(parted).Count > Channels(basis).Count ? parted : basis;
    }

    private List<int[]> Channels(Matrix<Complex> basis)
    {
        Matrix<Complex>[] all = Array.ConvertAll(Group.OneBody, one => basis.AdjointTimes(one * basis));
        double noise = Math.Max(Group.Noise - Rotations.LeastNoise, Generators.Rounding);
        return Indices.Components(basis.Columns, (i, j) => all.Any(one => one[i, j].Magnitude > noise));
    }

    /// <summary>The blocks of the mean of a Hermitian matrix on the model's modes.</summary>
    private IEnumerable<(Mode[] Modes, Matrix<Complex> Block)> InChannels(Matrix<Complex> matrix)
    {
        Matrix<Complex> own = Axes.AdjointTimes(matrix * Axes);
        foreach (Irrep irrep in Representations)
        {
            Matrix<Complex> mean = irrep.Mean(own);
            foreach ((Mode[] modes, Rotation map) in irrep.Partners)
            {
                Matrix<Complex> block = modes.Length == 1 ? mean : map.Image(mean);
                block = 0.5 * (block + block.Adjoint());
                if (isReal) block = Matrix<double>.From(block).ToComplex();
                foreach (Mode[] channel in channels.Where(channel => modes.Contains(channel[0])))
                {
                    int[] rows = Array.ConvertAll(channel, mode => Array.IndexOf(modes, mode));
                    yield return (channel, block.Pick(rows, rows));
                }
            }
        }
    }

    /// <summary>A real state is its own conjugate.</summary>
    private Irrep WithoutIdleReversal(Irrep irrep)
    {
        const double Close = 1e-3;
        bool isPlain = irrep.Reversal?.Unitary is { } own && own.Rows - own.Trace().Magnitude < Close;
        return isReal && isPlain ? irrep with { Reversal = null } : irrep;
    }
}
