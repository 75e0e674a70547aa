using System.Runtime.InteropServices;

namespace Sgs.Parallel;

/// <summary>
/// The system's MPI, loaded only when a launcher started this process. Open MPI names its handles by the addresses of
/// globals, and the MPICH family by fixed integers; both fit a pointer-sized argument.
/// </summary>
internal sealed unsafe class Mpi : IProcesses
{
    private const int Funneled = 1;

    private static readonly string[] OpenMpi = ["libmpi.so.40", "libmpi.40.dylib"];
    private static readonly string[] Mpich = ["libmpich.so.12", "libmpi.so.12", "libmpi.12.dylib"];

    private readonly nint library, world, doubles, sum, inPlace;
    private readonly delegate* unmanaged<nint, double*, int, nint, nint, nint, int> allReduce;

    private Mpi(nint library)
    {
        this.library = library;
        bool open = NativeLibrary.TryGetExport(library, "ompi_mpi_comm_world", out nint openWorld);
        world = open ? openWorld : 0x44000000;
        doubles = open ? Export("ompi_mpi_double") : 0x4c00080b;
        sum = open ? Export("ompi_mpi_op_sum") : 0x58000003;
        inPlace = open ? 1 : -1;
        allReduce = (delegate* unmanaged<nint, double*, int, nint, nint, nint, int>)Export("MPI_Allreduce");
        int provided, index, count;
        Check(((delegate* unmanaged<nint, nint, int, int*, int>)Export("MPI_Init_thread"))(0, 0, Funneled, &provided));
        Check(((delegate* unmanaged<nint, int*, int>)Export("MPI_Comm_rank"))(world, &index));
        Check(((delegate* unmanaged<nint, int*, int>)Export("MPI_Comm_size"))(world, &count));
        (Index, Count) = (index, count);
    }

    public int Index { get; }
    public int Count { get; }

    /// <summary>The cores that fall to this process when the launcher has not bound it to its own.</summary>
    public static int CoresPerProcess
    {
        get
        {
            int onNode = Variable("OMPI_COMM_WORLD_LOCAL_SIZE") ?? Variable("MPI_LOCALNRANKS") ?? 1;
            if (onNode <= 1) return Environment.ProcessorCount;
            int cores = File.Exists("/proc/cpuinfo")
                ? File.ReadLines("/proc/cpuinfo").Count(line => line.StartsWith("processor", StringComparison.Ordinal))
                : Environment.ProcessorCount;
            return Math.Clamp(cores / onNode, 1, Environment.ProcessorCount);
        }
    }

    /// <summary>
    /// Joins the other processes, or returns null if no launcher started several. <c>SGS_MPI</c> names another library,
    /// or <c>none</c>.
    /// </summary>
    public static Mpi? Join()
    {
        string? chosen = Environment.GetEnvironmentVariable("SGS_MPI");
        (int expected, string[] names) = Launcher();
        if (expected <= 1 || chosen == "none") return null;
        if (chosen is { Length: > 0 }) names = [chosen];
        foreach (string name in names)
        {
            if (!NativeLibrary.TryLoad(name, out nint library)) continue;
            Mpi joined = new(library);
            if (joined.Count == expected) return joined;
            throw new IOException($"{name} does not belong to the launcher that started {expected} processes; "
                + "name the right library in SGS_MPI");
        }
        throw new IOException($"an MPI launcher started sgs, but {string.Join(" or ", names)} cannot be loaded; "
            + "name the library in SGS_MPI");
    }

    public void Sum(Span<double> values)
    {
        fixed (double* start = values)
            if (values.Length > 0) Check(allReduce(inPlace, start, values.Length, doubles, sum, world));
    }

    public void Leave() => Check(((delegate* unmanaged<int>)Export("MPI_Finalize"))());

    /// <summary>Ends every process, since the others would wait for this one for ever.</summary>
    public void Abort(int status) => ((delegate* unmanaged<nint, int, int>)Export("MPI_Abort"))(world, status);

    /// <summary>How many processes the launcher started, and the libraries that may belong to it.</summary>
    private static (int Count, string[] Libraries) Launcher()
    {
        if (Variable("OMPI_COMM_WORLD_SIZE") is int ofOpenMpi) return (ofOpenMpi, OpenMpi);
        if (Variable("PMI_SIZE") is int ofMpich) return (ofMpich, Mpich);
        int? ofSlurm = Variable("PMIX_RANK") is null ? null : Variable("SLURM_STEP_NUM_TASKS");
        return (ofSlurm ?? 1, [.. OpenMpi, .. Mpich]);
    }

    private static int? Variable(string name) =>
        int.TryParse(Environment.GetEnvironmentVariable(name), out int value) ? value : null;

    private static void Check(int status)
    {
        if (status != 0) throw new IOException($"MPI failed with status {status}");
    }

    private nint Export(string name) => NativeLibrary.TryGetExport(library, name, out nint address)
        ? address
        : throw new IOException($"the MPI library has no {name}");
}
