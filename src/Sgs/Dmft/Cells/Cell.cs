using Sgs.LinearAlgebra;

namespace Sgs.SelfConsistency;

/// <summary>A correlated atom of a cell.</summary>
/// <param name="Orbitals">Its orbitals among the lattice's.</param>
/// <param name="Shell">Its interaction.</param>
/// <param name="Fields">One-body terms on its modes, beside the lattice's own.</param>
/// <param name="Moment">The spin that it starts with, from −1 to 1.</param>
internal sealed record Site(int[] Orbitals, Shell Shell, Matrix<Complex> Fields, double Moment = 0)
{
    public int Modes => 2 * Orbitals.Length;

    /// <summary>The moment times σz. No symmetry may change it, so the order is never averaged away.</summary>
    public Matrix<Complex> Order => Matrix<Complex>.Of(Modes, Modes, (a, b) => a == b ? Moment * Scalar.Sign(a) : 0);
}

/// <summary>A lattice with its correlated sites. Its other orbitals are the ligands.</summary>
internal sealed record Cell(Lattice Lattice, Site[] Sites, DoubleCounting DoubleCounting)
{
    public int[] Ligands { get; } =
        [.. Indices.Range(Lattice.Orbitals).Except(Sites.SelectMany(site => site.Orbitals))];

    /// <inheritdoc cref="Lattice.HalfBandwidth"/>
    public double HalfBandwidth { get; } = Lattice.HalfBandwidth([.. Sites.Select(site => site.Orbitals)]);

    /// <summary>The orbitals of each block of a <see cref="CellMatrix"/>.</summary>
    public int[][] Blocks => [.. Sites.Select(site => site.Orbitals), .. Ligands.Select(ligand => new[] { ligand })];

    public CellMatrix Fields => OnSites(site => Sites[site].Fields);

    public double[] Moments => Array.ConvertAll(Sites, site => site.Moment);

    public bool HasOrder => Sites.Any(site => site.Moment != 0);

    public Cell WithoutOrder() => this with { Sites = Array.ConvertAll(Sites, site => site with { Moment = 0 }) };

    /// <summary>
    /// What reverses the spins of a site: a half turn of them, or with spin-orbit coupling time reversal.
    /// </summary>
    public Rotation Reversal(int site)
    {
        Rotation[] plain = Rotation.Plain(Sites[site].Modes);
        return Lattice.HasSpinors || MeshSum.MixesSpins(Fields) ? plain[3] : plain[1];
    }

    /// <summary>A local matrix over all modes of the lattice.</summary>
    public Matrix<Complex> Whole(CellMatrix local)
    {
        Matrix<Complex> whole = new(2 * Lattice.Orbitals, 2 * Lattice.Orbitals);
        foreach ((int[] modes, Matrix<Complex> block) in Blocks.Select(Lattice.ModesOf).Zip(local.Blocks))
            foreach ((int i, int a) in modes.Index())
                foreach ((int j, int b) in modes.Index()) whole[a, b] = block[i, j];
        return whole;
    }

    /// <summary>A matrix on each site, and nothing on the ligands.</summary>
    public CellMatrix OnSites(Func<int, Matrix<Complex>> of) =>
        new([.. Indices.Range(Sites.Length).Select(of), .. Ligands.Select(_ => new Matrix<Complex>(2, 2))]);
}
