using Sgs.Baths;
using Sgs.Jobs;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Trees;

namespace Sgs.Benchmarks;

/// <summary>
/// The product of H with the root's tensor, as the correction vectors of a Hund's metal take it, against the
/// processor's peak. Only the multiplications that the blocks need are counted, and none of their padding.
/// </summary>
internal static class TreeProducts
{
    private const int Rounds = 11, Together = 4;

    public static void Run()
    {
        Console.WriteLine($"{VectorWidth.Best}-bit vectors");
        Console.WriteLine("| case | bond | GFlop/s | share of peak | two cores against one | the same for the peak |");
        WorkerPool pair = new(2);
        foreach ((string name, double cut) in new[] { ("hund-3", 1e-9), ("hund-5", 1e-7), ("hund-slater", 1e-7) })
        {
            Tree<double> tree = Grown(name, cut, pair);
            (Action one, double flops) = Product(tree, WorkerPool.Serial);
            (Action two, _) = Product(tree, pair);
            double[][] rounds = [.. Enumerable.Range(0, Rounds).Select(_ => new[]
            {
                Efficiency.Peak(WorkerPool.Serial),
                Efficiency.Peak(pair),
                flops / Workload.Seconds(one, 0.15),
                flops / Workload.Seconds(two, 0.15),
            })];
            double Median(Func<double[], double> value) => rounds.Select(value).Order().ElementAt(Rounds / 2);
            Console.WriteLine($"| {name} | {tree.LargestBond} | {Median(r => r[2]) / 1e9:F0} "
                + $"| {Median(r => r[2] / r[0]):P0} | {Median(r => r[3] / r[2]):F2} | {Median(r => r[1] / r[0]):F2} |");
        }
    }

    private static Tree<double> Grown(string name, double cut, WorkerPool pool)
    {
        Model model = ModelReader.Read(Job.Load(TimedRun.PathOf(name))).Model.InAxes();
        Resolution resolution = new(0.03, 2e-3, double.PositiveInfinity);
        ActiveSpace<double> space = resolution.Of(ActiveSpace<double>.OfShell(model), 0, null);
        Wells<double> wells = new(space);
        double[] densities = wells.All[0].Densities;
        EnsembleSearch<double> search = new(new(space, densities), wells, densities, 0, new Rng(1), pool);
        return search.ClosedShell(resolution, cut).Sectors[0].Tree;
    }

    private static (Action Product, double Flops) Product(Tree<double> tree, WorkerPool pool)
    {
        Centre<double> centre = new(tree.Root, tree.Third, pool);
        BlockMatrix<double> state = tree.Ground.Amplitudes;
        double[][] Copies() => [.. Enumerable.Range(0, Together).Select(_ => (double[])[.. state.Data])];
        (Batch<double> x, double[][] images) = (new(state, Copies()), Copies());
        (double[] diagonal, double[] energies) = (centre.Diagonal(state), new double[Together]);
        return (() => centre.Apply(x, diagonal, energies, images), Together * Flops(centre, tree.Root.Fusion, state));
    }

    private static double Flops(Centre<double> centre, Fusion fusion, BlockMatrix<double> x)
    {
        double OfRows(FusedOperator<double> rows, int sector) =>
            fusion.Pairs[sector].Sum(pair => rows.Products.Sum(one =>
        {
            static int? Rows(BlockOperator<double>? own, int from) => own?.Matrix.Blocks[from].Rows;
            (int? first, int? second) = (Rows(one.First, pair.First), Rows(one.Second, pair.Second));
            (double a, double b) = (fusion.First.Sizes[pair.First], fusion.Second.Sizes[pair.Second]);
            return first == 0 || second == 0 ? 0 : (first ?? 0) * a * b + (first ?? a) * (second ?? 0) * b;
        }));
        double OfTerm(Coupling<double> term, int c)
        {
            int source = term.Columns?.RowSectors[c] ?? c;
            if (!x.Has(c) || source == Space.None || !x.Has(source)) return 0;
            double ofColumns = term.Columns is null ? 0 : (double)x.Blocks[source].Rows * x.Blocks[source].Columns;
            double ofRows = term.Rows is FusedOperator<double> rows ? OfRows(rows, x.RowSectors[source]) : 0;
            return 2 * (ofColumns + ofRows) * x.Blocks[c].Columns;
        }
        return centre.Terms.Sum(term => Enumerable.Range(0, x.Blocks.Length).Sum(c => OfTerm(term, c)));
    }
}
