using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Sgs.Benchmarks;

switch (args)
{
    case ["accuracy", .. var names]: Accuracy.Run(names); break;
    case ["bethe"]: BetheAnsatz.Run(); break;
    case ["peak"]: Efficiency.Run(); break;
    case ["products"]: TreeProducts.Run(); break;
    case ["growth"]: Growth.Run(); break;
    case ["flow"]: Growth.FlowSteps(); break;
    case ["trees"]: Growth.Trees(); break;
    case ["zone"]: ZoneSums.Run(); break;
    case ["kernel", .. var rest]:
        Job inProcess = Job.ShortRun.WithToolchain(InProcessEmitToolchain.Instance);
        BenchmarkRunner.Run<KernelBenchmarks>(DefaultConfig.Instance.AddJob(inProcess), rest);
        break;
    default:
        Console.WriteLine("""
            usage: dotnet run -c Release --project benchmarks/Sgs.Benchmarks -- WHAT

              accuracy [CASE...]  the time from process start to each accuracy
              bethe               Z, the susceptibilities and the double occupancy beside the Bethe ansatz
              kernel              the pair kernel at each vector width, by BenchmarkDotNet
              peak                the pair kernel against the measured peak of fused multiply-adds
              products            the same for a tree's products, and the gain from a second core
              growth              the cost of an evaluation against rank and channels
              flow                the cost of a step of the published algorithm, beside the default method's
              trees               the time and memory of a tree against orbitals, channels and sites
              zone                the share of the sum over k in an iteration of DMFT, and its growth with the mesh
            """);
        return 2;
}
return 0;
