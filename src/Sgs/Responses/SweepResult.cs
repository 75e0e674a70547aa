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
            results[r] = Of(Packet.Share(mine.Contains(r) ? results[r].Packed() : null, processes));
        return results;
    }

    private static SweepResult Of(Packet packet) => new(
        packet.List(() => packet.List(() => new Spectrum(packet.List(packet.Number), packet.Matrix()))),
        packet.Number(),
        packet.Number(),
        packet.Number(),
        packet.Number(),
        packet.List(packet.Number));

    private Packet Packed()
    {
        Packet packet = new();
        packet.PutList(Spectra, member =>
            packet.PutList(member, one => packet.PutList(one.Energies).Put(one.Amplitudes)));
        return packet.Put(Energy, Gap, Work, Held).PutList(Densities);
    }
}
