namespace Sgs.Parallel;

/// <summary>Numbers on their way to other processes. They are read in the order in which they were put in.</summary>
internal sealed class Packet
{
    private readonly Queue<double> numbers = [];

    /// <summary>The packet of the one process that has it, in every process. Every process must call it.</summary>
    public static Packet Share(Packet? own, IProcesses processes)
    {
        double[] all = [.. own?.numbers ?? []];
        Array.Resize(ref all, (int)processes.Gather(all.Length).Sum());
        processes.Sum(all);
        Packet shared = new();
        Array.ForEach(all, shared.numbers.Enqueue);
        return shared;
    }

    public Packet Put(params ReadOnlySpan<double> values)
    {
        foreach (double value in values) numbers.Enqueue(value);
        return this;
    }

    public Packet Put(bool flag) => Put(flag ? 1 : 0);

    public Packet Put(Complex value) => Put(value.Real, value.Imaginary);

    public Packet PutList(IReadOnlyCollection<double> values) => PutList(values, value => Put(value));

    public Packet PutList<TItem>(IReadOnlyCollection<TItem> items, Func<TItem, Packet> put)
    {
        Put(items.Count);
        foreach (TItem item in items) put(item);
        return this;
    }

    public double[] ToArray() => [.. numbers];

    public double Number() => numbers.Dequeue();

    public bool Flag() => Number() != 0;

    public Complex Complex() => new(Number(), Number());

    public TItem[] List<TItem>(Func<TItem> read) => [.. Enumerable.Range(0, (int)Number()).Select(_ => read())];
}
