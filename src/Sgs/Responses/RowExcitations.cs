using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>
/// Adding a particle to some rows, or taking one, by Ψ and by q = [Ψ, V]: an excitation for each charge.
/// </summary>
internal sealed class RowExcitations<T> where T : unmanaged, INumberBase<T>
{
    private readonly int rows;
    private readonly bool adds;

    /// <summary>The places of each excitation's rows among all.</summary>
    private readonly int[][] places;

    public RowExcitations(WilsonLayout<T> layout, Ladder[] rows, bool adds)
    {
        (this.rows, this.adds) = (rows.Length, adds);
        ActiveSpace<T> space = layout.Space;
        Operator Commutator(Operator row)
        {
            Ladder adjoint = row.Terms[0].Product[0].Adjoint;
            Operator part =
                new(Array.FindAll(space.Interaction, term => term.Product.ToArray().Contains(adjoint)), null);
            return row * part - part * row;
        }
        Excitation<T> Of(Ladder[] own)
        {
            Operator[] plain = Array.ConvertAll(own, row => new Operator([new Term(new Monomial(row), 1)], null));
            Operator[] taking = [.. plain, .. plain.Select(Commutator)];
            Charge flux = (adds ? -1 : 1) * layout.ChargeOf(own[0]);
            Probe<T>? ProbeOf(Operator one) =>
                Array.Find(layout.Probes((adds ? one.Adjoint() : one).Terms), probe => probe.Flux == flux);
            double fermiLevel = space.Blocks[space.Locate(own[0]).Block].FermiLevel;
            Branch anchor = layout.NodeOf(Array.IndexOf(space.Species, own[0].Mode));
            return new([.. taking.Select(ProbeOf)], flux, anchor)
            {
                Threshold = Math.Min(adds ? fermiLevel : -fermiLevel, 0),
                Rough = own.Length,
            };
        }
        places = [.. Indices.Range(rows.Length).GroupBy(k => layout.ChargeOf(rows[k]), (_, alike) => alike.ToArray())];
        All = Array.ConvertAll(places, own => Of(Array.ConvertAll(own, k => rows[k])));
    }

    public Excitation<T>[] All { get; }

    /// <summary>Takes a Hermitian matrix times the Ψ out of the q.</summary>
    public void Subtract(Matrix<Complex> part)
    {
        foreach ((Excitation<T> excitation, int[] own) in All.Zip(places))
            excitation.Subtracted = Matrix<T>.From((adds ? part : part.Transpose()).Pick(own, own));
    }

    /// <param name="spectra">That of each excitation.</param>
    public PoleSet Poles(IEnumerable<Spectrum> spectra) => PoleSet.Mix([.. spectra.Zip(places, (spectrum, own) =>
    {
        PoleSet poles = adds
            ? new(spectrum.Energies, spectrum.Amplitudes.Conjugate())
            : new(Array.ConvertAll(spectrum.Energies, energy => -energy), spectrum.Amplitudes);
        return poles.Transformed(Matrix<Complex>.Identity(rows).PickRows(own));
    })], 1);
}
