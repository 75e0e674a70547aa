using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Responses;

/// <summary>The excitation energies from a state, and ⟨n| operator |state⟩ as a row for each.</summary>
internal sealed record Spectrum(double[] Energies, Matrix<Complex> Amplitudes);

/// <summary>What a sweep of a response gave: all that is needed of a tree that another process holds.</summary>
/// <param name="Spectra">For each member of the multiplet, that of each excitation.</param>
/// <param name="Energy">That of the lowest state, without the constants.</param>
/// <param name="Gap">The distance to the next state that is carried.</param>
/// <param name="Work">The entries of all tensors times the targets, which measures time.</param>
/// <param name="Held">The entries of all tensors, and of the targets at the largest, which measures memory.</param>
/// <param name="Densities">That of each species.</param>
internal sealed record SweepResult(
    Spectrum[][] Spectra, double Energy, double Gap, double Work, double Held, double[] Densities)
{
    /// <summary>The copies of its tensors that a sweep holds, times what a tenfold lower cut adds to them.</summary>
    private const double PeakCopies = 30;

    /// <summary>Whether the memory allows the sweeps that gave these results at a lower cut.</summary>
    public static bool MayGrow<T>(SweepResult[] results) where T : unmanaged, INumberBase<T> =>
        PeakCopies * Scalar.Bytes<T>() * results.Sum(result => result.Held) <= Memory.Available;

    /// <summary>
    /// Sweeps responses, which the threads and the processes share. Every process gets every result.
    /// </summary>
    public static SweepResult[] Sweep<T>(Response<T>[] responses, double cut, WorkerPool pool, IProcesses? processes)
        where T : unmanaged, INumberBase<T>
    {
        int[] mine = Indices.Where(responses.Length, r => processes is null || r % processes.Count == processes.Index);
        SweepResult[] results = new SweepResult[responses.Length];
        mine = [.. mine.OrderByDescending(r => responses[r].Tree.Entries)];
        pool.ForLong(mine.Length, item => results[mine[item]] = responses[mine[item]].Sweep(cut));
        for (int r = 0; processes is not null && r < results.Length; r++)
        {
            double[] own = mine.Contains(r) ? [.. results[r].Numbers()] : [];
            Array.Resize(ref own, (int)processes.Gather(own.Length).Sum());
            processes.Sum(own);
            results[r] = Of(new Queue<double>(own));
        }
        return results;
    }

    private static SweepResult Of(Queue<double> numbers)
    {
        TItem[] List<TItem>(Func<TItem> next) => [.. Indices.Range((int)numbers.Dequeue()).Select(_ => next())];
        Spectrum NextSpectrum()
        {
            (double[] energies, int columns) = (List(numbers.Dequeue), (int)numbers.Dequeue());
            Complex[] entries = List(() => new Complex(numbers.Dequeue(), numbers.Dequeue()));
            return new Spectrum(energies, new Matrix<Complex>(energies.Length, columns, entries));
        }
        Spectrum[][] spectra = List(() => List(NextSpectrum));
        (double energy, double gap) = (numbers.Dequeue(), numbers.Dequeue());
        (double work, double held) = (numbers.Dequeue(), numbers.Dequeue());
        return new SweepResult(spectra, energy, gap, work, held, List(numbers.Dequeue));
    }

    /// <summary>Each list is preceded by its length.</summary>
    private List<double> Numbers()
    {
        List<double> numbers = [Spectra.Length];
        foreach (Spectrum[] member in Spectra)
        {
            numbers.Add(member.Length);
            foreach ((double[] energies, Matrix<Complex> amplitudes) in member)
            {
                numbers.AddRange([energies.Length, .. energies, amplitudes.Columns, amplitudes.Data.Length]);
                numbers.AddRange(amplitudes.Data.AsSpan().AsReal());
            }
        }
        return [.. numbers, Energy, Gap, Work, Held, Densities.Length, .. Densities];
    }
}
