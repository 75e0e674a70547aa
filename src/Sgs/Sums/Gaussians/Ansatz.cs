using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>The charts of a superposition's states, and where their coordinates stand in one flat vector.</summary>
internal sealed class Ansatz<T> where T : unmanaged, INumberBase<T>
{
    private readonly int[] blockOffsets;

    public Ansatz(ActiveHamiltonian<T> hamiltonian, Projector projector, Gaussian<T>[] states, double[]? weights = null)
    {
        Hamiltonian = hamiltonian;
        Weights = weights ?? [1];
        Projector = projector;
        Charts = Array.ConvertAll(states, state => state.Charts);
        blockOffsets = new int[Blocks + 1];
        for (int b = 0; b < Blocks; b++) blockOffsets[b + 1] = blockOffsets[b] + states[0].Coordinates[b].Data.Length;
        Start = new T[Length];
        for (int a = 0; a < Rank; a++)
            for (int b = 0; b < Blocks; b++) states[a].Coordinates[b].Data.CopyTo(Part(Start, a, b));
    }

    public ActiveHamiltonian<T> Hamiltonian { get; }
    public Projector Projector { get; }
    public Chart[][] Charts { get; }
    /// <summary>The weight of each of the lowest superpositions of these states that are optimised together.</summary>
    public double[] Weights { get; }

    public int Rank => Charts.Length;
    public int Blocks => Charts[0].Length;
    public int PerState => blockOffsets[^1];
    public int Length => Rank * PerState;

    /// <summary>The coordinates of the states that were given.</summary>
    public T[] Start { get; }

    public int Offset(int state, int block) => state * PerState + blockOffsets[block];

    public Span<T> Part(T[] x, int state, int block) =>
        x.AsSpan(Offset(state, block), blockOffsets[block + 1] - blockOffsets[block]);

    public Matrix<T> Coordinates(T[] x, int state, int block) =>
        new(Charts[state][block].Others.Length, Charts[state][block].Pivots.Length, Part(x, state, block).ToArray());

    public Gaussian<T> State(T[] x, int state)
    {
        Matrix<T>[] coordinates = Array.ConvertAll(Indices.Range(Blocks), b => Coordinates(x, state, b));
        return new Gaussian<T>(Charts[state], coordinates, Hamiltonian.Space.Paired);
    }

    public Gaussian<T>[] States(T[] x) => Array.ConvertAll(Indices.Range(Rank), a => State(x, a));
}
