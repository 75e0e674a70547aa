using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>
/// Chooses a flavour's determinants by their weight: the weight that they have, the weight that the residual says they
/// would get, and the weight in the images of the bond's operators, without which the bond could not grow.
/// </summary>
/// <param name="orbitals">The leaf.</param>
/// <param name="threshold">The least weight of a determinant.</param>
internal sealed class Selection<T>(LeafOrbitals<T> orbitals, double threshold) where T : unmanaged, INumberBase<T>
{
    /// <summary>A single contribution counts from this share of the threshold, since several may add up.</summary>
    private const double Screening = 0.3;

    /// <summary>Until its own is known, an excitation is taken to cost this share of the bandwidth.</summary>
    private const double TypicalCost = 0.3;

    private readonly SortedDictionary<int, DeterminantSet> byParticles = [];

    /// <summary>With pairing on the impurity, the parity may be all that a sector of the leaf has.</summary>
    private readonly bool conservesNumber = orbitals.Hamiltonian.Charges[orbitals.Leaf.FirstSpecies].Numbers != 0;

    public DeterminantSet[] Sectors => [.. byParticles.Values];

    public void Add(IEnumerable<Determinant> determinants)
    {
        foreach (Determinant determinant in determinants)
        {
            int particles = conservesNumber ? determinant.Count : determinant.Count % 2;
            if (!byParticles.TryGetValue(particles, out DeterminantSet? set))
                byParticles[particles] = set = new DeterminantSet();
            set.Add(determinant);
        }
    }

    /// <summary>The heavy determinants of some states, and of their images under the bond's operators.</summary>
    public List<Determinant> Present(LeafVectors<T> states, double weight)
    {
        List<Determinant> heavy = [];
        Image<T>[][] images = Array.ConvertAll(orbitals.Outgoing, outgoing => outgoing.NewImages());
        for (int row = 0; row < states.Count; row++)
        {
            double own = weight * states.Amplitudes.Weight(row);
            if (own > threshold) heavy.Add(states.Determinants[row]);
            double least = threshold / (Truncation<T>.ExpansionWeight * own);
            for (int m = 0; least < 1 && m < images.Length; m++)
            {
                int count = orbitals.Outgoing[m].Apply(states.Determinants[row], least, images[m]);
                foreach (Image<T> image in images[m].AsSpan(0, count)) heavy.Add(image.Determinant);
            }
        }
        return heavy;
    }

    /// <summary>
    /// The determinants that first-order perturbation theory makes heavy beside one sector of the rest.
    /// </summary>
    /// <param name="states">The amplitudes beside each sector of the rest; null where there are none.</param>
    /// <param name="sector">That sector.</param>
    /// <param name="outer">The rest.</param>
    /// <param name="partners">What each of the bond's operators couples to there.</param>
    /// <param name="origin">Excitation energies are counted from here, a little below the lowest diagonal one.</param>
    /// <param name="weight">That of the states.</param>
    public List<Determinant> Reached(
        LeafVectors<T>?[] states, int sector, Side<T> outer, BlockOperator<T>?[] partners, Origin origin, double weight)
    {
        double[] energies = outer.Energies[sector];
        double typical = TypicalCost * orbitals.Hamiltonian.Space.Bandwidth;
        double negligible = Screening * threshold * typical * typical / weight;
        LeafVectors<T> residual = new(energies.Length, 64);
        DeterminantSet? known = states[sector]?.Determinants;
        if (states[sector] is { } own)
            residual.AddImage(orbitals.Own, 1, own.Determinants, own.Amplitudes, negligible, known);
        for (int m = 0; m < partners.Length; m++)
        {
            if (partners[m]?.Transposed is not { } partner || !partner.Has(sector)) continue;
            if (states[partner.RowSectors[sector]] is not { } source) continue;
            int sign = partners[m]!.Flux.IsOdd ? Scalar.Sign(source.Determinants[0].Count) : 1;
            Panel<T> half = source.Amplitudes.Times(partner.Blocks[sector]);
            residual.AddImage(orbitals.Outgoing[m], sign, source.Determinants, half, negligible, known);
        }

        List<Determinant> heavy = [];
        for (int row = 0; row < residual.Count; row++)
        {
            double diagonal = ((OneBodyOperator<T>)orbitals.Own).Diagonal(residual.Determinants[row]).Re();
            Span<T> entries = residual.Row(row);
            double expected = 0;
            for (int j = 0; j < energies.Length; j++)
            {
                double cost = origin.Excitation(diagonal + energies[j]);
                expected += entries[j].AbsSquared() / (cost * cost);
            }
            if (weight * expected > threshold) heavy.Add(residual.Determinants[row]);
        }
        return heavy;
    }
}
