namespace Sgs.LinearAlgebra;

/// <summary>Neumaier's summation. The energy of a million sites is wanted to fourteen digits.</summary>
internal struct CompensatedSum
{
    private double sum, lost;

    public readonly double Value => sum + lost;

    public void Add(double x)
    {
        double next = sum + x;
        lost += Math.Abs(sum) >= Math.Abs(x) ? sum - next + x : x - next + sum;
        sum = next;
    }
}
