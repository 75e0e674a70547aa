using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Sums;

namespace Sgs.GroundStates;

/// <summary>The arrays of a sum in a state file.</summary>
internal static class SumArrays
{
    public static void Write(Hdf5Archive.Writer file, string group, SavedSum sum, bool real)
    {
        file.Put($"{group}/amplitudes", sum.Amplitudes, real, sum.Amplitudes.Length);
        foreach ((int b, Matrix<Complex> first) in sum.Orbitals[0].Index())
        {
            Complex[] stacked = [.. sum.Orbitals.SelectMany(term => term[b].Data)];
            file.Put($"{group}/orbitals/{b}", stacked, real, sum.Orbitals.Length, first.Rows, first.Columns);
        }
    }

    public static SavedSum Read(Hdf5Archive.Reader file, string group, JsonNode header, int[] blockRows, bool real)
    {
        Complex[] amplitudes = file.Get($"{group}/amplitudes", real);
        int[] blocks = Indices.Range(blockRows.Length);
        Complex[][] stacked = Array.ConvertAll(blocks, b => file.Get($"{group}/orbitals/{b}", real));
        Matrix<Complex>[] Orbitals(int term) => Array.ConvertAll(blocks, b =>
        {
            int size = stacked[b].Length / amplitudes.Length;
            int particles = size / Math.Max(blockRows[b], 1);
            return new Matrix<Complex>(blockRows[b], particles, stacked[b][(term * size)..((term + 1) * size)]);
        });
        return new SavedSum(
            (double)header["energy"]!,
            StateHeader.ReadHistory(header),
            (int)header["images"]!,
            Array.ConvertAll(Indices.Range(amplitudes.Length), Orbitals),
            amplitudes);
    }
}
