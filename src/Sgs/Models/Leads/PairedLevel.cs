using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>The levels at ±ε of some leads that have one gap.</summary>
/// <param name="Level">ε, before pairing.</param>
/// <param name="Weight">V² of each of the two, for Γ = 1.</param>
/// <param name="Leads">Their numbers.</param>
internal sealed record BandNode(double Level, double Weight, int[] Leads);

/// <summary>
/// A Bogoliubov quasiparticle γ of the leads, with both spins. Leads that have one gap share theirs, so that the dot
/// gets only the combinations that it couples to, in real numbers wherever its hybridisation is real.
/// </summary>
/// <param name="Energy">√(ε² + gap²).</param>
/// <param name="Couplings">t of each orbital and then s, in (t d†↑ + s d↓) γ↑ + (t d†↓ − s d↑) γ↓ + h.c.</param>
/// <param name="Slopes">Their derivatives by the phase of each lead.</param>
internal sealed record PairedLevel(double Energy, Complex[] Couplings, Complex[][] Slopes)
{
    /// <summary>A weight, or a part of one, below this share of the largest is rounding.</summary>
    private const double NoWeight = 1e-14;

    /// <summary>
    /// The panels of a gapped band halve down to this share of the gap. A bound state is then right however near it
    /// lies to the edge, or within a millionth of the gap from it.
    /// </summary>
    private const double FinestPanel = 1e-3;

    /// <summary>Those of a quadrature of each band.</summary>
    public static PairedLevel[] Of(Lead[] leads) => Of(leads,
        from alike in Indices.Where(leads.Length, l => leads[l].IsCoupled).GroupBy(l => leads[l].Gap)
        let ends = alike.Select(l => leads[l].HalfBandwidth).Append(0).Distinct().Order().ToArray()
        from node in Hybridisation.Nodes(ends, finest: FinestPanel * Math.Min(alike.Key, ends[1]))
        select new BandNode(
            node.Node, node.Width / Math.PI, [.. alike.Where(l => node.Node < leads[l].HalfBandwidth)]));

    public static PairedLevel[] Of(Lead[] leads, IEnumerable<BandNode> pairs) =>
        [.. pairs.SelectMany(pair => Of(leads, pair))];

    /// <summary>
    /// ∂H / ∂phase for each lead, where the quasiparticles are the sites after the dot's. If the dot conserves its
    /// electrons these sum to zero in any stationary state, so each gives up its share of that sum.
    /// </summary>
    public static Operator[] Currents(Lead[] leads, StarModel star)
    {
        double Strength(Lead lead) => lead.IsPaired ? lead.Gammas.Sum() : 0;
        bool conserves = star.Local.Terms.All(term => term.Product.Change().Particles == 0);
        double total = conserves && star.PairedLevels.Length > 0 ? leads.Sum(Strength) : double.PositiveInfinity;
        Operator Of(Lead lead, int l)
        {
            TermSum current = new();
            foreach ((int k, PairedLevel one) in star.PairedLevels.Index())
            {
                Complex[] slopes = [.. one.Slopes[l]];
                foreach (Complex[] other in one.Slopes)
                    Vectors.AddScaled<Complex>(-Strength(lead) / total, other, slopes);
                AddCouplings(current, star.Orbitals + k, Cleaned(slopes, Vectors.Norm<Complex>(one.Slopes[l])));
            }
            return new(current.ToArray(), false);
        }
        return [.. leads.Select(Of)];
    }

    public void AddTo(TermSum h, int site)
    {
        foreach (Mode mode in new[] { Mode.Of(site, 0), Mode.Of(site, 1) })
            h.Add(new Monomial(Ladder.Create(mode), Ladder.Annihilate(mode)), Energy);
        AddCouplings(h, site, Couplings);
    }

    /// <summary>
    /// The couplings are the roots w of the weight W = Σ w w†. Their slopes are the least that have ∂W = Σ ∂w w† + h.c.
    /// </summary>
    private static IEnumerable<PairedLevel> Of(Lead[] leads, BandNode pair)
    {
        (double gap, int orbitals) = (leads[pair.Leads[0]].Gap, leads[0].Gammas.Count);
        double energy = double.Hypot(pair.Level, gap);
        Matrix<Complex> InNambu(Lead lead, double normal, Complex turn)
        {
            Matrix<Complex> gamma = pair.Weight * lead.Gamma;
            return Matrix<Complex>.Of(2 * orbitals, 2 * orbitals, (i, j) => gamma[i % orbitals, j % orbitals]
                * (i / orbitals == j / orbitals ? normal : -gap / energy * (i < j ? turn : turn.Conj())));
        }
        Matrix<Complex> weight = pair.Leads.Select(l => InNambu(leads[l], 1, leads[l].Turn)).Aggregate((a, b) => a + b);
        double size = weight.LargestEntry();
        weight = new(weight.Rows, weight.Rows, Cleaned(weight.Data, size));
        Complex[][] roots = [.. StarLevel.Of(energy, [], weight, NoWeight * size)
            .Select(level => Cleaned(level.Couplings, Vectors.Norm<Complex>(level.Couplings)))];
        Matrix<Complex> w = Matrix<Complex>.Of(weight.Rows, roots.Length, (i, k) => roots[k][i]);
        double[] weights = Array.ConvertAll(roots, root => Vectors.SquaredNorm<Complex>(root));
        Matrix<Complex> SlopesOf(Lead lead, int l)
        {
            if (!pair.Leads.Contains(l)) return new(w.Rows, w.Columns);
            Matrix<Complex> change = w.AdjointTimes(InNambu(lead, 0, Complex.ImaginaryOne * lead.Turn) * w);
            return w * Matrix<Complex>.Of(w.Columns, w.Columns, (j, k) =>
                change[j, k] / (weights[j] * (weights[j] + weights[k])));
        }
        Matrix<Complex>[] slopes = [.. leads.Select(SlopesOf)];
        return roots.Select((root, k) =>
            new PairedLevel(energy, root, Array.ConvertAll(slopes, own => own.ColumnRange(k, 1).Data)));
    }

    /// <summary>Without what rounding left of real or imaginary parts that cancel.</summary>
    private static Complex[] Cleaned(Complex[] values, double size)
    {
        double Part(double value) => Math.Abs(value) > NoWeight * size ? value : 0;
        return Array.ConvertAll(values, value => new Complex(Part(value.Real), Part(value.Imaginary)));
    }

    private static void AddCouplings(TermSum sum, int site, Complex[] couplings)
    {
        int orbitals = couplings.Length / 2;
        void Add(Ladder ofDot, Mode own, Complex coupling)
        {
            if (coupling == 0) return;
            sum.AddUnordered([ofDot, Ladder.Annihilate(own)], coupling);
            sum.AddUnordered([Ladder.Create(own), ofDot.Adjoint], coupling.Conj());
        }
        for (int a = 0; a < orbitals; a++)
            for (int spin = 0; spin < 2; spin++)
            {
                Add(Ladder.Create(Mode.Of(a, spin)), Mode.Of(site, spin), couplings[a]);
                Add(Ladder.Annihilate(Mode.Of(a, 1 - spin)), Mode.Of(site, spin),
                    Scalar.Sign(spin) * couplings[orbitals + a]);
            }
    }
}
