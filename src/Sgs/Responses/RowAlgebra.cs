using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Spectra;

namespace Sgs.Responses;

/// <summary>What the one-body Hamiltonian says of the poles of some rows that mix with no others.</summary>
internal sealed class RowAlgebra<T>(ActiveSpace<T> space, Ladder[] rows) where T : unmanaged, INumberBase<T>
{
    /// <summary>Poles of less weight are rounding.</summary>
    public const double NoWeight = 1e-22;

    private ActiveBlock<T> Block => space.Blocks[space.Locate(rows[0]).Block];
    private double Lowest => space.Recipe.Budget.LowestFrequency;

    /// <summary>
    /// In a Fermi liquid q − Σ(0) Ψ makes no quasiparticle, so its correction vectors are those of the self-energy
    /// itself, and no difference of large ones. Where Σ has a pole at zero, the Hartree term is taken out instead.
    /// </summary>
    public Matrix<Complex> StaticPart(PoleSet poles)
    {
        Matrix<Complex> sigma = poles.SelfEnergy(new Complex(Block.FermiLevel, Lowest));
        double strongest = space.Interaction.Select(term => term.Coefficient.Magnitude).Append(0).Max();
        bool isRegular = (sigma - poles.Hartree).LargestEntry() < 2 * strongest;
        return isRegular ? 0.5 * (sigma + sigma.Adjoint()) : poles.Hartree;
    }

    /// <inheritdoc cref="PoleSet.ByDyson"/>
    public PoleSet ByDyson(PoleSet poles)
    {
        PoleSum sigma = poles.SelfEnergyPoles();
        double Gamma(Ladder row) =>
            -space.Blocks[space.Locate(row).Block].OwnHybridisation(space.Locate(row).Row, Lowest).Imaginary;
        if (space.IsClosedShell) sigma = sigma.WithoutSpuriousPoles(Lowest, rows.Min(Gamma));
        return ByDyson(poles, sigma);
    }

    /// <summary>The same with all of some poles of Σ.</summary>
    public PoleSet ByDyson(PoleSet poles, PoleSum sigma) =>
        poles.ByDyson(OneBody(withBath: true), sigma).Without(NoWeight);

    /// <summary>What the rows feel of their levels.</summary>
    public Matrix<Complex> Hybridisation(Complex z)
    {
        (Matrix<Complex> h, int m) = (OneBody(withBath: true), rows.Length);
        double[] levels = Array.ConvertAll(Indices.Range(h.Rows - m, m), k => h[k, k].Real);
        return new PoleSum(levels, h.Block(m, levels.Length, 0, m).Conjugate()).At(z);
    }

    /// <summary>The exchange turns Ψ into ±Ψ†, and q + h Ψ, which is [Ψ, H] on the impurity, into ∓ that.</summary>
    public PoleSet ParticleHoleImage(PoleSet half, Symmetry map)
    {
        int m = rows.Length, count = half.Energies.Length;
        Matrix<Complex> h = OneBody(withBath: false);
        Matrix<Complex> signs = Matrix<Complex>.Of(m, m, (a, b) => a == b ? map.Signs[rows[a]] : 0);
        Matrix<Complex> own = half.Amplitudes.ColumnRange(0, m);
        Matrix<Complex> whole = half.Amplitudes.ColumnRange(m, m) + own * h;
        Matrix<Complex> ofInteraction = -1.0 * (whole * signs + own * signs * h);
        Matrix<Complex> amplitudes = Matrix<Complex>.Beside(count, own * signs, ofInteraction);
        return new PoleSet(Array.ConvertAll(half.Energies, energy => -energy), amplitudes);
    }

    /// <summary>The one-body matrix of the rows, and after them of the levels that couple to those.</summary>
    private Matrix<Complex> OneBody(bool withBath)
    {
        List<BlockRow> all = [.. rows.Select(space.Locate)];
        foreach ((int b, ActiveBlock<T> block) in withBath ? space.Blocks.Index() : [])
        {
            int[] own = [.. all.Where(at => at.Block == b).Select(at => at.Row)];
            bool Couples(int level) =>
                level >= block.ImpurityRows && own.Any(row => !T.IsZero(block.Hamiltonian[level, row]));
            all.AddRange(Indices.Where(block.Rows, Couples).Select(level => new BlockRow(b, level)));
        }
        return Matrix<Complex>.Of(all.Count, all.Count, (i, j) => all[i].Block == all[j].Block
            ? space.Blocks[all[i].Block].Hamiltonian[all[i].Row, all[j].Row].ToComplex()
            : 0);
    }
}
