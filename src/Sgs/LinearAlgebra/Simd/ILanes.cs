namespace Sgs.LinearAlgebra;

/// <summary>One number of each of several independent problems, held in vector registers.</summary>
internal interface ILanes<TSelf, T>
    where TSelf : unmanaged, ILanes<TSelf, T>
    where T : unmanaged, INumberBase<T>
{
    static abstract int Count { get; }

    /// <summary>The size of the largest tile of sums that fits in the registers beside its operands.</summary>
    static abstract int TileRows { get; }

    /// <inheritdoc cref="TileRows"/>
    static abstract int TileColumns { get; }

    static abstract TSelf Broadcast(T value);

    /// <summary>a b + c.</summary>
    static abstract TSelf MultiplyAdd(TSelf a, TSelf b, TSelf c);

    /// <summary>sum += a b. In this form the compiler leaves the sum in its register.</summary>
    static abstract void AddProduct(ref TSelf sum, TSelf a, TSelf b);

    static abstract TSelf operator +(TSelf a, TSelf b);

    static abstract TSelf operator -(TSelf a, TSelf b);

    static abstract TSelf operator *(TSelf a, TSelf b);

    static abstract TSelf Reciprocal(TSelf a);

    static abstract TSelf AbsSquared(TSelf a);

    /// <summary>The larger real part.</summary>
    static abstract TSelf Max(TSelf a, TSelf b);

    /// <summary>A bit for each lane in which the real part of a is below that of b.</summary>
    static abstract uint Below(TSelf a, TSelf b);

    static abstract T Sum(TSelf a);

    static abstract T Get(ref TSelf lanes, int lane);

    static abstract void Set(ref TSelf lanes, int lane, T value);
}
