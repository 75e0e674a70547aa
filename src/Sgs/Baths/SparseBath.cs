using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Baths;

/// <summary>
/// A large sparse bath, known only through factorisations of h − z. One sweep over the frequencies of a
/// <see cref="SignQuadrature"/> gives the sea on the pattern of h and the span of the resolvents of the couplings, in
/// which h is then diagonalised.
/// </summary>
internal sealed class SparseBath<T> : Bath<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// Without row exchanges a factorisation resolves no finer than the root of the rounding error; closer levels are
    /// found one by one.
    /// </summary>
    private const double FinestGap = 0.9137e-7;

    /// <summary>The imaginary part, as a share of the scale, that keeps the pivots of a count off zero.</summary>
    private const double OffAxis = 1e-15;

    /// <summary>
    /// An exact level must lie in the basis in full, so far less of it may be left out than of others.
    /// </summary>
    private const double ExactDependent = 1e-13;

    /// <summary>
    /// Sets of exact levels may overlap, and a level of which less than this is new was found before.
    /// </summary>
    private const double FoundBefore = 1e-3;

    /// <summary>
    /// From this size on the rounding of the sea's energy hides what is lost when the resolvents in the basis are
    /// twice as far apart as those of the quadrature.
    /// </summary>
    private const int Huge = 300_000;

    private readonly IResolvent<T> resolvent;
    private readonly WorkerPool pool;
    private readonly List<(double Energy, int Count)> counted = [];

    public SparseBath(SparseMatrix<T> hamiltonian, bool paired, double scale, WorkerPool pool)
        : base(hamiltonian, paired, scale)
    {
        this.pool = pool;
        resolvent = ChainResolvent<T>.Fits(hamiltonian)
            ? new ChainResolvent<T>(hamiltonian, pool)
            : new FactorisedResolvent<T>(hamiltonian, Pattern!);
    }

    public EliminationPattern Pattern => field ??= new(Hamiltonian.RowStart, Hamiltonian.Columns);

    /// <summary>
    /// Bisections share their first steps, and the count is known between two energies that have the same.
    /// </summary>
    public override int CountBelow(double energy)
    {
        int at = counted.FindIndex(known => known.Energy >= energy);
        if (at >= 0 && (counted[at].Energy == energy || (at > 0 && counted[at - 1].Count == counted[at].Count)))
            return counted[at].Count;
        int count = resolvent.CountBelow(new Complex(energy, OffAxis * Scale));
        counted.Insert(at < 0 ? counted.Count : at, (energy, count));
        return count;
    }

    public override Matrix<Complex> Hybridisation(T[][] couplings, Complex z)
    {
        Matrix<Complex> delta = new(couplings.Length, couplings.Length);
        lock (resolvent)
        {
            resolvent.Factorise(z);
            foreach ((int b, T[] right) in couplings.Index())
            {
                ReadOnlySpan<Complex> x = resolvent.Solve(right, adjoint: false);
                foreach ((int a, T[] left) in couplings.Index())
                    for (int i = 0; i < Math.Min(left.Length, x.Length); i++)
                        delta[a, b] -= left[i].Conj().ToComplex() * x[i];
            }
        }
        return delta;
    }

    public override Star<T> Diagonalise(T[][] couplings, FermiWindow window)
    {
        double mu = window.Level;
        (double gap, int inside) = Gap(mu);
        List<(double Energy, double Spacing)> edges = [];
        (double[] exactLevels, Matrix<T> exact) = ExactLevels(window, gap, inside, edges);
        bool[] exactFilled = Star<T>.Fill(this, mu, exactLevels, exact);

        SignQuadrature sign = new(gap, Scale + Math.Abs(mu));
        RaggedBasis<T> basis = new(pool);
        T[] scratch = new T[Size];
        foreach (T[] v in couplings) basis.Add(v);
        T[] signOnPattern = resolvent.Sign(mu, sign, j =>
        {
            RunControl.Report($"compressing the bath: frequency {j + 1} of {sign.Frequencies.Length}");
            if (Size < Huge || j % 2 == 0) AddResolvents();
        });
        foreach ((double energy, double spacing) in edges)
            for (double omega = Math.Abs(energy - mu); omega > spacing / 4; omega /= 1.5)
            {
                resolvent.Factorise(new Complex(energy, omega));
                AddResolvents();
            }

        // The exact levels join last, as they reach every site, and are set apart before h is diagonalised.
        Matrix<T> exactRows = exact.Transpose();
        for (int k = 0; k < exact.Columns; k++) basis.Add(exactRows.Row(k), ExactDependent);
        Matrix<T> known = Coordinates(basis, exact.Columns, k => exactRows.Row(k).ToArray());
        Matrix<T> rest = exact.Columns == 0 ? Matrix<T>.Identity(basis.Count) : known.Complement();
        Matrix<T> projected = rest.AdjointTimes(basis.Project(Hamiltonian) * rest);
        (double[] ritz, Matrix<T> rotation) = HermitianEigen.Decompose(projected);

        // The bath has no further level inside the gap, so a Ritz value there belongs to a direction that only rounding
        // put in.
        int[] genuine = Indices.Where(ritz.Length, k => Math.Abs(ritz[k] - mu) > gap / 2);
        Matrix<T> vectors = Matrix<T>.Beside(basis.Count, known, rest * rotation.PickColumns(genuine));
        double MissedOccupation(int k) => (exactFilled[k] ? 0.5 : -0.5) + sign.Evaluate(exactLevels[k] - mu) / 2;
        double[] corrections = Array.ConvertAll(Indices.Range(exact.Columns), MissedOccupation);
        bool[] exactKept = Array.ConvertAll(exactLevels, level => window.Keep > 0 || level == mu);
        SparseSea<T> sea = new(this, mu, sign, signOnPattern, exact, corrections);
        return new SparseStar(basis, vectors, sea, this)
        {
            Bath = this,
            Window = window,
            Levels = [.. exactLevels, .. Array.ConvertAll(genuine, k => ritz[k])],
            Filled = [.. exactFilled, .. Array.ConvertAll(genuine, k => ritz[k] < mu)],
            Kept = [.. exactKept, .. new bool[genuine.Length]],
            Couplings = vectors.AdjointTimes(Coordinates(basis, couplings.Length, a => couplings[a])),
            SeaEnergy = sea.Energy,
            SeaCount = sea.Count,
        };

        // The two solutions of a real h are each other's conjugates, and span their real and imaginary parts.
        void AddResolvents()
        {
            foreach (T[] v in couplings.Where(v => v.Length > 0))
            {
                ReadOnlySpan<Complex> x = resolvent.Solve(v, adjoint: false);
                for (int i = 0; i < x.Length; i++) scratch[i] = Scalar.From<T>(x[i]);
                basis.Add(scratch.AsSpan(0, x.Length));
                if (!Scalar.IsReal<T>()) x = resolvent.Solve(v, adjoint: true);
                for (int i = 0; i < x.Length; i++)
                    scratch[i] = Scalar.From<T>(Scalar.IsReal<T>() ? x[i].Imaginary : x[i]);
                basis.Add(scratch.AsSpan(0, x.Length));
            }
        }
    }

    /// <summary>
    /// Calls <paramref name="use"/>(frequency index, column index, solution) for unit vectors on the given rows; if h
    /// is complex, at both z and z*.
    /// </summary>
    public void SolveColumns(
        double mu, double[] frequencies, int[] columns, Action<int, int, ReadOnlySpan<Complex>> use)
    {
        lock (resolvent)
        {
            T[] unit = new T[Size];
            for (int j = 0; j < frequencies.Length; j++)
            {
                resolvent.Factorise(new Complex(mu, frequencies[j]));
                for (int c = 0; c < columns.Length; c++)
                    for (int part = 0; part < (Scalar.IsReal<T>() ? 1 : 2); part++)
                    {
                        unit[columns[c]] = T.One;
                        use(j, c, resolvent.Solve(unit.AsSpan(0, columns[c] + 1), part == 1));
                        unit[columns[c]] = T.Zero;
                    }
            }
        }
    }

    private static Matrix<T> Coordinates(RaggedBasis<T> basis, int count, Func<int, T[]> vector)
    {
        Matrix<T> rows = new(count, basis.Count);
        for (int k = 0; k < count; k++) basis.Coordinates(vector(k)).CopyTo(rows.Row(k));
        return rows.Transpose();
    }

    /// <summary>
    /// How many levels lie within the finest gap of μ, and a distance within which there are no others.
    /// </summary>
    private (double Gap, int Inside) Gap(double mu)
    {
        double Radius(int doublings) => Math.ScaleB(FinestGap * Scale, doublings);
        int Within(int doublings) => CountBelow(mu + Radius(doublings)) - CountBelow(mu - Radius(doublings));
        int inside = Within(0), low = 0, high = 24;
        while (high - low > 1)
            if (Within((low + high) / 2) == inside) low = (low + high) / 2;
            else high = (low + high) / 2;
        return (Radius(low), inside);
    }

    private (double[] Levels, Matrix<T> Vectors) ExactLevels(
        FermiWindow window, double gap, int inside, List<(double, double)> edges)
    {
        List<Matrix<T>> parts = [];
        NearestLevels<T> nearest = new(Hamiltonian, resolvent, Scale);
        if (inside > 0) parts.Add(nearest.Span(window.Level, Math.Max(gap / 64, FinestGap * Scale), inside));
        int filled = window.Keep > 0 ? CountBelow(window.Level - gap) : 0;
        foreach (int side in window.Keep > 0 ? [-1, 1] : Array.Empty<int>())
        {
            int first = side < 0 ? filled - 1 : filled + inside;
            if (first < 0 || first >= Size) continue;
            double near = FermiWindow.Locate(CountBelow, first, Scale);
            int last = Math.Clamp(first + side * (window.Keep - 1), 0, Size - 1);
            double far = FermiWindow.Locate(CountBelow, last, Scale);
            double centre = (near + far) / 2;
            double radius = Math.Abs(far - near) / 2 + FinestGap * Scale;
            int below = CountBelow(centre - radius);
            int upTo = CountBelow(centre + radius);
            int next = side < 0 ? below - 1 : upTo;
            parts.Add(nearest.Span(centre, radius, upTo - below));
            if (next < 0 || next >= Size) continue;
            double spacing = Math.Abs(FermiWindow.Locate(CountBelow, next, Scale) - far);
            edges.Add((far, Math.Max(spacing, FinestGap * Scale)));
        }
        if (parts.Count == 0) return ([], new Matrix<T>(Size, 0));
        Matrix<T> span = Matrix<T>.Beside(Size, parts).Orthonormalise(FoundBefore);
        (double[] levels, Matrix<T> rotation) = HermitianEigen.Decompose(span.AdjointTimes(Apply(span)));
        return (levels, span * rotation);
    }

    private Matrix<T> Apply(Matrix<T> x)
    {
        Matrix<T> rows = x.Transpose(), images = new(x.Columns, Size);
        for (int k = 0; k < x.Columns; k++) Hamiltonian.Multiply(rows.Row(k), images.Row(k));
        return images.Transpose();
    }

    private sealed class SparseStar(
        RaggedBasis<T> basis, Matrix<T> vectors, SparseSea<T> sea, SparseBath<T> bath) : Star<T>
    {
        public override Matrix<T> Orbitals(int[] rows, Matrix<T> coefficients) =>
            basis.Rows(rows, vectors * coefficients);

        public override Matrix<T> SummedOrbitals(RowSum[] sums, int count, Matrix<T> coefficients) =>
            basis.SummedRows(sums, count) * (vectors * coefficients);

        public override T[] Sea(int[] rows, int[] columns) => sea.Entries(rows, columns);

        protected override int PfaffianSign(SparseMatrix<double> majorana) =>
            SparsePfaffian.Sign(
                majorana, [.. bath.Pattern.Order, .. Indices.Range(majorana.Size - Bath.Size, Bath.Size)]);
    }
}
