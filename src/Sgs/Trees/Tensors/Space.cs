namespace Sgs.Trees;

/// <summary>A basis that is sorted into sectors, each of one charge.</summary>
internal sealed class Space
{
    /// <summary>The index of a sector that is not there.</summary>
    public const int None = -1;

    private readonly Dictionary<Charge, int> sectors;

    public Space(Charge[] charges, int[] sizes)
    {
        Charges = charges;
        Sizes = sizes;
        sectors = new(charges.Length);
        for (int s = 0; s < charges.Length; s++) sectors.Add(charges[s], s);
    }

    /// <summary>One state without charge.</summary>
    public static Space Trivial { get; } = new([default], [1]);

    public Charge[] Charges { get; }
    public int[] Sizes { get; }
    public int Count => Charges.Length;
    public int Dimension => Sizes.Sum();

    public int Find(Charge charge) => sectors.TryGetValue(charge, out int sector) ? sector : None;

    /// <summary>The same sectors, each with the charge that it leaves to the rest of a state.</summary>
    public Space Rest(Charge total) => new(Array.ConvertAll(Charges, charge => total - charge), Sizes);
}
