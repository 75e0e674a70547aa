using MathNet.Numerics.LinearAlgebra;

namespace Sgs.Tests.Support;

/// <summary>
/// Exact diagonalisation by Math.NET, one connected block of the Fock space at a time. It shares no numerics with the
/// product.
/// </summary>
internal sealed class Exact
{
    private readonly List<(double Energy, int[] Basis, Complex[] Amplitudes)> levels = [];
    private readonly int size;

    public Exact(Model model, Sector? sector = null)
    {
        size = 1 << model.Modes;
        foreach (var (basis, entries) in Blocks(model))
        {
            var evd = Dense(basis.Count, entries).Evd(Symmetricity.Hermitian);
            var states = basis.ToArray();
            for (var n = 0; n < states.Length; n++)
                levels.Add((evd.EigenValues[n].Real, states, evd.EigenVectors.Column(n).ToArray()));
        }
        var allowed = levels.Where(level => Allows(sector, level.Basis[0])).OrderBy(level => level.Energy).ToList();
        Energy = allowed[0].Energy;
        Levels = [.. allowed.Select(level =>
            (level.Energy, new Lazy<Complex[]>(() => Expand(level.Basis, level.Amplitudes))))];
        var lowest = allowed.TakeWhile(level => level.Energy < Energy + 1e-10);
        Multiplet = [.. lowest.Select(level => Expand(level.Basis, level.Amplitudes))];
        Gap = allowed.Count > 1 ? allowed[1].Energy - Energy : double.PositiveInfinity;
    }

    public double Energy { get; }
    public double Gap { get; }
    public (double Energy, Lazy<Complex[]> Vector)[] Levels { get; }
    public Complex[][] Multiplet { get; }
    public Complex[] Vector => Multiplet[0];

    /// <summary>
    /// The energy alone. A large block is left to Lanczos' method, with every vector kept orthogonal.
    /// </summary>
    public static double Lowest(Model model, Sector? sector = null)
    {
        const int Steps = 140;
        double Of(int count, List<(int To, int From, Complex Value)> entries)
        {
            if (count <= 60) return Dense(count, entries).Evd(Symmetricity.Hermitian).EigenValues.Min(e => e.Real);
            return Lanczos.Lowest(count, Math.Min(count, Steps), vector =>
            {
                var image = new Complex[count];
                foreach (var (to, from, value) in entries) image[to] += value * vector[from];
                return image;
            });
        }
        return Blocks(model).Where(block => Allows(sector, block.Basis[0])).Min(b => Of(b.Basis.Count, b.Entries));
    }

    /// <summary>The Lehmann sum of ⟨⟨a; b⟩⟩, averaged over the multiplet.</summary>
    public Complex Greens(Operator a, Operator b, Complex z)
    {
        var sum = Complex.Zero;
        foreach (var ground in Multiplet)
        {
            var moved = new[] { a.Adjoint(), b, b.Adjoint(), a }.Select(op => Fock.Apply(op, ground)).ToArray();
            foreach (var (energy, basis, amplitudes) in levels)
            {
                Complex Overlap(Complex[] vector) => Fock.Dot(amplitudes, [.. basis.Select(state => vector[state])]);
                var on = Array.ConvertAll(moved, Overlap);
                sum += Complex.Conjugate(on[0]) * on[1] / (z - energy + Energy);
                sum += Complex.Conjugate(on[2]) * on[3] / (z + energy - Energy);
            }
        }
        return sum / Multiplet.Length;
    }

    /// <summary>The Lehmann sum of χ(iω) over the excited states, averaged over the multiplet.</summary>
    public double Susceptibility(Operator a, double omega) => Multiplet.Average(ground =>
    {
        var moved = Fock.Apply(a, ground);
        return levels.Where(level => level.Energy > Energy + 1e-10).Sum(level =>
        {
            var gap = level.Energy - Energy;
            var element = Fock.Dot(level.Amplitudes, [.. level.Basis.Select(state => moved[state])]).Magnitude;
            return 2 * element * element * gap / (gap * gap + omega * omega);
        });
    });

    private static Matrix<Complex> Dense(int count, List<(int To, int From, Complex Value)> entries)
    {
        var h = Matrix<Complex>.Build.Dense(count, count);
        foreach (var (to, from, value) in entries) h[to, from] += value;
        return h;
    }

    private static IEnumerable<(List<int> Basis, List<(int To, int From, Complex Value)> Entries)> Blocks(Model model)
    {
        var terms = model.Hamiltonian.Terms.Select(term => (Fock.LaddersOf(term), term.Coefficient)).ToArray();
        var places = new int?[1 << model.Modes];
        for (var start = 0; start < places.Length; start++)
        {
            bool IsHeld(int site) => int.PopCount((start >> (2 * site)) & 3) == 1;
            if (places[start] is not null || !model.Spins.All(IsHeld)) continue;
            var (basis, entries) = (new List<int> { start }, new List<(int, int, Complex)>());
            places[start] = 0;
            for (var from = 0; from < basis.Count; from++)
                foreach (var (ladders, coefficient) in terms)
                {
                    if (Fock.Apply(ladders, basis[from]) is not (var image, not 0 and var sign)) continue;
                    if (places[image] is null) basis.Add(image);
                    entries.Add((places[image] ??= basis.Count - 1, from, sign * coefficient));
                }
            yield return (basis, entries);
        }
    }

    public static bool Allows(Sector? sector, int state)
    {
        if (sector is null) return true;
        var (up, down) = (int.PopCount(state & 0x55555555), int.PopCount(state & 0x2AAAAAAA));
        return (sector.Up is null || (sector.Up == up && sector.Down == down))
            && (sector.Particles is null || sector.Particles == up + down)
            && (sector.Parity is null || (int)sector.Parity == (up + down) % 2);
    }

    private Complex[] Expand(int[] basis, Complex[] amplitudes)
    {
        var vector = new Complex[size];
        foreach (var (state, amplitude) in basis.Zip(amplitudes)) vector[state] = amplitude;
        return vector;
    }
}
