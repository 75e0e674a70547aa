namespace Sgs.LinearAlgebra;

/// <summary>
/// Linear equations modulo two, kept in reduced echelon form. A set of unknowns is the bits of an integer.
/// </summary>
internal sealed class BinarySystem(int unknowns)
{
    private readonly List<(int Pivot, BigInteger Unknowns, bool Sum)> rows = [];

    public int IndependentEquations => rows.Count;

    public static BigInteger Bit(int index) => BigInteger.One << index;

    public static bool Has(BigInteger set, int index) => !(set >> index).IsEven;

    /// <summary>Adds an equation; false if it contradicts the earlier ones.</summary>
    public bool Add(BigInteger set, bool sum)
    {
        foreach ((int pivot, BigInteger other, bool otherSum) in rows)
            if (Has(set, pivot)) (set, sum) = (set ^ other, sum ^ otherSum);
        if (set.IsZero) return !sum;
        int highest = (int)set.GetBitLength() - 1;
        for (int i = 0; i < rows.Count; i++)
            if (Has(rows[i].Unknowns, highest)) rows[i] = (rows[i].Pivot, rows[i].Unknowns ^ set, rows[i].Sum ^ sum);
        rows.Add((highest, set, sum));
        return true;
    }

    /// <summary>The unknowns that are one in the solution whose free unknowns are zero.</summary>
    public BigInteger Solution()
    {
        BigInteger solution = 0;
        foreach ((int pivot, _, bool sum) in rows)
            if (sum) solution |= Bit(pivot);
        return solution;
    }

    /// <summary>A basis of the solutions of the homogeneous equations.</summary>
    public IEnumerable<BigInteger> NullSpace()
    {
        for (int free = 0; free < unknowns; free++)
        {
            if (rows.Exists(row => row.Pivot == free)) continue;
            BigInteger solution = Bit(free);
            foreach ((int pivot, BigInteger set, _) in rows)
                if (Has(set, free)) solution |= Bit(pivot);
            yield return solution;
        }
    }
}
