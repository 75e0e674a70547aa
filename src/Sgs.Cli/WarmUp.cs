namespace Sgs.Cli;

/// <summary>
/// The vector kernels can only be compiled once the processor is known. While the first core reads the job and
/// compresses the bath, an idle one compiles them by solving a toy model.
/// </summary>
internal static class WarmUp
{
    public static void Start()
    {
        if (Environment.ProcessorCount < 2) return;
        new Thread(() =>
        {
            try
            {
                // Seven particles of each spin need every shape of tile.
                Sector seven = new() { Up = 7, Down = 7 };
                SolverOptions brief = new() { MaxRank = 2, Compress = false, Threads = 1, Tolerance = 1e-3 };
                GroundState.Find(Presets.Anderson(length: 14, u: 1, gamma: 0.2), brief with { Sector = seven });
            }
            catch (Exception error) when (error is OutOfMemoryException or InputException)
            {
                // The real job has taken the memory or names no usable LAPACK, and will say so.
            }
        })
        { IsBackground = true }.Start();
    }
}
