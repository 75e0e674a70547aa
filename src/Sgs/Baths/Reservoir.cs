namespace Sgs.Baths;

/// <summary>Which spectators of each block are filled, and what that costs beside their filling in the sea.</summary>
internal sealed record SpectatorFilling(bool[][] Filled, double Energy);

/// <summary>
/// The spectators as a reservoir: they make up the difference between the active particles and the sector that was
/// asked for.
/// </summary>
internal sealed class Reservoir<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
{
    /// <summary>Energies closer than this share of the scale are equal.</summary>
    private const double SameEnergy = 1e-12;

    /// <summary>The cheapest filling beside these active numbers, or null if none meets the sector.</summary>
    public SpectatorFilling? Fill(int[] numbers)
    {
        bool[][] filled = Array.ConvertAll(space.Blocks, block => new bool[block.Spectators]);
        double energy = 0;
        foreach ((int[] blocks, int? total) in Groups())
        {
            List<Level> levels = Spectators(blocks);
            int active = blocks.Sum(block => numbers[block]);
            int count = total is null ? levels.Count(level => level.Energy < 0) : total.Value - active;
            if (total is null && !HasWantedParity(active + count)) count = CheapestNeighbourOf(count, levels);
            if (count < 0 || count > levels.Count) return null;
            foreach ((int place, Level level) in levels.Index())
            {
                ActiveBlock<T> block = space.Blocks[level.Block];
                int now = place < count ? 1 : 0;
                int inSea = block.Bath.Filled[block.Bath.Count + level.Index] ? 1 : 0;
                filled[level.Block][level.Index] = now == 1;
                energy += level.Energy * (now - inSea);
            }
        }
        return new SpectatorFilling(filled, energy);
    }

    /// <summary>How many of each block's given levels are filled when they compete with the spectators.</summary>
    public int[] Share(double[][] activeLevels)
    {
        const int NoSpectator = -1;
        int[] numbers = new int[activeLevels.Length];
        foreach ((int[] blocks, int? total) in Groups())
        {
            List<Level> levels = Spectators(blocks);
            foreach (int block in blocks)
                foreach (double energy in activeLevels[block]) levels.Add(new Level(energy, block, NoSpectator));
            levels.Sort();
            foreach (Level level in levels.Take(total ?? levels.Count(level => level.Energy < 0)))
                if (level.Index == NoSpectator) numbers[level.Block]++;
        }
        return numbers;
    }

    public bool CostTheSame(SpectatorFilling a, SpectatorFilling b) =>
        Math.Abs(a.Energy - b.Energy) <= SameEnergy * space.Scale;

    /// <summary>Whether a frozen level has no energy, or two spectators of one energy could trade places.</summary>
    public bool IsDegenerate(bool[][] filled)
    {
        bool IsFilled(Level level) => filled[level.Block][level.Index];
        bool CouldTrade(Level lower, Level upper) =>
            IsFilled(lower) != IsFilled(upper) && upper.Energy - lower.Energy < SameEnergy * space.Scale;
        bool HasTie(List<Level> levels) => levels.Zip(levels.Skip(1), CouldTrade).Contains(true);
        return space.Blocks.Any(block => block.Bath.FreezesZeroMode)
            || Groups().Any(group => HasTie(Spectators(group.Blocks)));
    }

    /// <summary>One particle more or fewer, whichever costs less.</summary>
    private static int CheapestNeighbourOf(int count, List<Level> levels)
    {
        if (count == 0) return 1;
        bool removes = count == levels.Count || -levels[count - 1].Energy < levels[count].Energy;
        return removes ? count - 1 : count + 1;
    }

    /// <summary>Groups of blocks, each with the particles that its active orbitals and spectators hold.</summary>
    private IEnumerable<BlockGroup> Groups() => space.Partition.Groups(space.Recipe.Sector).Select(group =>
        group with { Particles = group.Particles - group.Blocks.Sum(block => space.Blocks[block].CoreCount) });

    private bool HasWantedParity(int outsideCore) =>
        space.Recipe.Sector.Parity is not { } parity || (outsideCore + CoreParity()) % 2 == (int)parity;

    private int CoreParity()
    {
        if (space.Paired) return space.CoreIsOdd ? 1 : 0;
        int holesFromFull = space.Partition.Form == StateForm.DownHoles ? space.Model.Sites : 0;
        return space.Blocks.Sum(block => block.CoreCount) + holesFromFull;
    }

    private List<Level> Spectators(int[] blocks)
    {
        List<Level> levels = [];
        foreach (int b in blocks)
        {
            CompressedBath<T> bath = space.Blocks[b].Bath;
            for (int s = 0; s < space.Blocks[b].Spectators; s++) levels.Add(new(bath.Levels[bath.Count + s], b, s));
        }
        levels.Sort();
        return levels;
    }

    private sealed record Level(double Energy, int Block, int Index) : IComparable<Level>
    {
        public int CompareTo(Level? other)
        {
            if (Energy != other!.Energy) return Energy.CompareTo(other.Energy);
            return Block != other.Block ? Block - other.Block : Index - other.Index;
        }
    }
}
