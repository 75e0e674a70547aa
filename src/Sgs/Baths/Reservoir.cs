using Sgs.LinearAlgebra;

namespace Sgs.Baths;

/// <summary>The spectators as a reservoir: they make up the difference between the active particles and the sector that was asked for.</summary>
internal static class Reservoir
{
    /// <summary>The cheapest filling of the spectators beside these active numbers and its energy, or null if none meets the sector.</summary>
    public static (bool[][] Filled, double Energy)? Fill<T>(ActiveSpace<T> space, int[] numbers) where T : unmanaged, INumberBase<T>
    {
        bool[][] filled = Array.ConvertAll(space.Blocks, block => new bool[block.Spectators]);
        double energy = 0;
        foreach ((int[] blocks, int? total) in Constraints(space))
        {
            List<(double Level, int Block, int Index)> levels = Levels(space, blocks);
            int active = blocks.Sum(b => numbers[b]), count = total - active ?? levels.Count(level => level.Level < 0);
            if (total is null && space.Recipe.Sector.Parity is { } parity && (active + count + FrozenParity(space)) % 2 != (int)parity)
                count += count > 0 && (count == levels.Count || -levels[count - 1].Level < levels[count].Level) ? -1 : 1;
            if (count < 0 || count > levels.Count) return null;
            for (int k = 0; k < levels.Count; k++)
            {
                (double level, int b, int index) = levels[k];
                CompressedBath<T> bath = space.Blocks[b].Bath;
                filled[b][index] = k < count;
                energy += level * ((k < count ? 1 : 0) - (bath.Filled[bath.Count + index] ? 1 : 0));
            }
        }
        return (filled, energy);
    }

    /// <summary>How many of each block's given levels are filled when they compete with the spectators for the sector's particles.</summary>
    public static int[] Share<T>(ActiveSpace<T> space, double[][] activeLevels) where T : unmanaged, INumberBase<T>
    {
        int[] numbers = new int[activeLevels.Length];
        foreach ((int[] blocks, int? total) in Constraints(space))
        {
            List<(double Level, int Block, int Index)> levels = Levels(space, blocks);
            foreach (int b in blocks)
                foreach (double level in activeLevels[b]) levels.Add((level, b, -1));
            levels.Sort();
            for (int k = 0; k < levels.Count && (total is null ? levels[k].Level < 0 : k < total); k++)
                if (levels[k].Index < 0) numbers[levels[k].Block]++;
        }
        return numbers;
    }

    /// <summary>Whether a filled spectator and an empty one that could trade places have the same energy.</summary>
    public static bool IsDegenerate<T>(ActiveSpace<T> space, bool[][] filled) where T : unmanaged, INumberBase<T> =>
        Array.Exists(Constraints(space), constraint => Levels(space, constraint.Blocks) is var levels && levels.Zip(levels.Skip(1)).Any(pair =>
            filled[pair.First.Block][pair.First.Index] != filled[pair.Second.Block][pair.Second.Index] && pair.Second.Level - pair.First.Level < 1e-12 * space.Scale));

    /// <summary>Groups of blocks, each with the particles that its active orbitals and spectators hold together, if that is fixed.</summary>
    private static (int[] Blocks, int? Total)[] Constraints<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T> =>
        space.Recipe.Sector is { Up: int up, Down: int down } && space.Blocks.Length == 2
            ? [([0], up - space.Blocks[0].CoreCount), ([1], down - space.Blocks[1].CoreCount)]
            : [(Indices.Range(space.Blocks.Length), space.Recipe.Sector.Particles - space.Blocks.Sum(block => block.CoreCount))];

    private static int FrozenParity<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T> => space.Paired
        ? space.CoreIsOdd ? 1 : 0
        : space.Blocks.Sum(block => block.CoreCount) + (space.Partition.Form == StateForm.DownHoles ? space.Model.Sites : 0);

    private static List<(double Level, int Block, int Index)> Levels<T>(ActiveSpace<T> space, int[] blocks) where T : unmanaged, INumberBase<T>
    {
        List<(double, int, int)> levels = [];
        foreach (int b in blocks)
            for (int s = 0; s < space.Blocks[b].Spectators; s++) levels.Add((space.Blocks[b].Bath.Levels[space.Blocks[b].Bath.Count + s], b, s));
        levels.Sort();
        return levels;
    }
}
