using Sgs.LinearAlgebra;

namespace Sgs.SelfConsistency;

/// <summary>The elements of a site's matrices that the symmetries of its lattice make equal, or zero.</summary>
internal sealed class EqualElements
{
    /// <summary>Elements of the free bath that agree to this share are related by a symmetry of the lattice.</summary>
    private const double Equivalent = 2e-3;

    /// <summary>Once they differ by more than this share, the interaction has broken that symmetry.</summary>
    private const double Broken = 2e-2;

    /// <summary>The sets of elements that are equal, of which the first holds those that vanish.</summary>
    private readonly List<List<int>> sets = [[]];

    /// <param name="exact">Fields and orders, which were asked for and count however weak they are.</param>
    /// <param name="probes">The free bath at some frequencies, and the levels. The first sets the scale.</param>
    public EqualElements(Matrix<Complex>[] exact, Matrix<Complex>[] probes)
    {
        int modes = probes[0].Rows;
        double allowed = Equivalent * probes[0].LargestEntry();
        bool Agree(int e, int? other)
        {
            double Difference(Matrix<Complex> one) => (one.Data[e] - (other is int f ? one.Data[f] : 0)).Magnitude;
            return exact.All(one => Difference(one) == 0) && probes.All(one => Difference(one) <= allowed);
        }
        for (int e = 0; e < modes * modes; e++)
        {
            bool vanishes = e / modes != e % modes && Agree(e, null);
            List<int>? own = vanishes ? sets[0] : sets.Skip(1).FirstOrDefault(set => Agree(e, set[0]));
            if (own is null) sets.Add([e]);
            else own.Add(e);
        }
    }

    /// <summary>Matrices with those symmetries made exact, so that noise cannot grow or cost time.</summary>
    /// <param name="values">The matrices.</param>
    /// <param name="scale">A size below which they count as small.</param>
    public Matrix<Complex>[] Symmetrised(Matrix<Complex>[] values, double scale = 0)
    {
        Matrix<Complex>[] result = Array.ConvertAll(values, value => value.Copy());
        double allowed = Broken * Math.Max(values.Max(value => value.LargestEntry()), scale);
        foreach (List<int> set in sets.Where(set => set.Count > 0))
        {
            Complex MeanOf(Matrix<Complex> value) =>
                set == sets[0] ? 0 : set.Aggregate(Complex.Zero, (sum, e) => sum + value.Data[e]) / set.Count;
            Complex[] means = Array.ConvertAll(values, MeanOf);
            bool IsClose(int e) => values.Zip(means).All(one => (one.First.Data[e] - one.Second).Magnitude <= allowed);
            List<int> close = set.FindAll(IsClose);
            if (set != sets[0] && close.Count < set.Count) continue;
            foreach ((Complex mean, Matrix<Complex> own) in means.Zip(result)) close.ForEach(e => own.Data[e] = mean);
        }
        return result;
    }
}
