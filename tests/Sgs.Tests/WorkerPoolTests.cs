using Sgs.Parallel;

namespace Sgs.Tests;

public class WorkerPoolTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void Every_item_runs_once_and_no_two_share_a_worker_at_a_time(int threads)
    {
        var pool = new WorkerPool(threads);
        foreach (var count in new[] { 0, 1, 2, 7, 1000 })
        {
            var (runs, busy) = (new int[count], new int[threads]);
            pool.For(count, (item, worker) =>
            {
                Assert.Equal(1, Interlocked.Increment(ref busy[worker]));
                Interlocked.Increment(ref runs[item]);
                Interlocked.Decrement(ref busy[worker]);
            });
            Assert.Equal(Enumerable.Repeat(1, count), runs);
        }
    }

    [Fact]
    public void A_failure_reaches_the_caller_and_the_pool_goes_on()
    {
        var (pool, sum) = (new WorkerPool(3), 0);
        Assert.Throws<InputException>(() => pool.For(50, (item, _) =>
        {
            if (item == 31) throw new InputException("item 31");
        }));
        pool.For(10, (_, _) => pool.For(10, (inner, _) => Interlocked.Add(ref sum, inner)));
        Assert.Equal(450, sum);
    }
}
