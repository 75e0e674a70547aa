using Sgs.Baths;

namespace Sgs.Sums;

/// <summary>
/// P = Π (1 + χ g) / 2 over symmetries g that commute and square to one in the sector, each with its character χ = ±1.
/// </summary>
internal sealed class Projector(Symmetry[] generators, int[] characters)
{
    public static Projector None { get; } = new([], []);

    public Symmetry[] Generators { get; } = generators;
    public int[] Characters { get; } = characters;

    /// <summary>The number of images of a state. Image g takes the generators that are bits of g.</summary>
    public int Size => 1 << Generators.Length;

    /// <summary>P |φ⟩ = Σ weight · |image⟩, for any state in these charts.</summary>
    public (Placement[] Blocks, double Weight)[] Images<T>(Chart[] charts, ActiveSpace<T> space)
        where T : unmanaged, INumberBase<T>
    {
        (Placement[] Blocks, double Weight)[] images = new (Placement[], double)[Size];
        images[0] = (Placement.Of(charts), 1.0 / Size);
        for (int j = 0; j < Generators.Length; j++)
            for (int g = 0; g < 1 << j; g++)
            {
                (Placement[] blocks, int sign) = Placement.Apply(Generators[j], images[g].Blocks, space);
                images[g + (1 << j)] = (blocks, images[g].Weight * sign * Characters[j]);
            }
        return images;
    }

    /// <summary>The whole group, as maps of operators.</summary>
    public List<Symmetry> Elements(int modes)
    {
        List<Symmetry> elements = [Symmetry.Identity(modes)];
        foreach (Symmetry generator in Generators)
            elements.AddRange(elements.ConvertAll(element => element.Then(generator)));
        return elements;
    }
}
