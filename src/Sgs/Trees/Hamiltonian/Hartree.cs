using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// The Hartree densities of the flavours. Newton's method follows them from half filling as a broadening is lowered,
/// which stays on the symmetric solution where iterating would fall into a magnet. No result depends on them, only the
/// time that it takes.
/// </summary>
internal sealed class Hartree
{
    /// <summary>The broadening is lowered to this share of the bandwidth.</summary>
    private const double LeastBroadening = 1e-3;

    /// <summary>
    /// The integral over imaginary frequencies has this step in ln ω, and this many decades on each side.
    /// </summary>
    private const double LogStep = 0.5, Decades = 5;

    private const int NewtonSteps = 6;

    /// <summary>Densities that reproduce themselves this well are a solution.</summary>
    private const double Solved = 1e-4;

    private readonly double[] frequencies;

    /// <summary>For each leaf, 1 / G(iω) without the potential; null for one that stays half filled.</summary>
    private readonly Complex[]?[] inverseGreens;
    private readonly List<(int[] Leaves, double Strength)> products;

    private Hartree(double[] frequencies, Complex[]?[] inverseGreens, List<(int[], double)> products)
    {
        this.frequencies = frequencies;
        this.inverseGreens = inverseGreens;
        this.products = products;
    }

    public static void SetDensities<T>(ActiveSpace<T> space, Leaf<T>[] leaves, List<WordTerm<T>> terms)
        where T : unmanaged, INumberBase<T>
    {
        double lowest = space.Bandwidth / Math.Pow(10, Decades);
        int points = (int)(Math.Log(space.Scale * Math.Pow(10, Decades) / lowest) / LogStep);
        double[] frequencies = Array.ConvertAll(Indices.Range(points), k => lowest * Math.Exp(LogStep * k));
        Complex[]? InverseGreens(Leaf<T> leaf)
        {
            if (leaf.Kind != LeafKind.Flavour) return null;
            double fermi = space.Blocks[leaf.Blocks[0]].FermiLevel;
            return Array.ConvertAll(frequencies, omega => Inverse(leaf.OneBody, new(fermi, omega)));
        }
        List<(int[], double)> products = [.. terms
            .Where(term => !term.Word.Letters.Any(letter => letter.IsOdd))
            .Select(term => (Array.ConvertAll(term.Word.Letters, letter => letter.Leaf), term.Coefficient.Re()))];
        Hartree hartree = new(frequencies, Array.ConvertAll(leaves, InverseGreens), products);

        double[] densities = Array.ConvertAll(leaves, _ => 0.5);
        for (double eta = leaves.Length * space.Scale; eta > LeastBroadening * space.Bandwidth; eta /= 2)
        {
            if (hartree.Solve(densities, eta) is not { } next) break;
            densities = next;
        }
        foreach ((Leaf<T> leaf, double density) in leaves.Zip(densities)) leaf.Density = density;
    }

    private static Complex Inverse<T>(Matrix<T> star, Complex z) where T : unmanaged, INumberBase<T>
    {
        Complex inverse = z - star[0, 0].Re();
        for (int k = 1; k < star.Rows; k++) inverse -= star[0, k].AbsSquared() / (z - star[k, k].Re());
        return inverse;
    }

    private double[]? Solve(double[] start, double broadening)
    {
        int count = start.Length;
        double[] densities = [.. start];
        for (int step = 0; step < NewtonSteps; step++)
        {
            RunControl.Poll();
            (double[] potentials, Matrix<double> slopes) = Potentials(densities);
            Matrix<double> residual = new(count, 1);
            double[] response = new double[count];
            for (int f = 0; f < count; f++)
            {
                (double density, response[f]) = Density(f, potentials[f], broadening);
                residual[f, 0] = density - densities[f];
            }
            if (residual.LargestEntry() < Solved) return densities;
            Matrix<double> change = (Matrix<double>.Identity(count) - slopes.ScaleRows(response)).Solve(residual);
            if (!double.IsFinite(change.Norm())) return null;
            for (int f = 0; f < count; f++) densities[f] = Math.Clamp(densities[f] + change[f, 0], 0, 1);
        }
        return null;
    }

    /// <summary>The first and second derivatives of the interaction's energy by the densities.</summary>
    private (double[] Potentials, Matrix<double> Slopes) Potentials(double[] densities)
    {
        double[] potentials = new double[densities.Length];
        Matrix<double> slopes = new(densities.Length, densities.Length);
        foreach ((int[] leaves, double strength) in products)
            for (int i = 0; i < leaves.Length; i++)
                for (int j = 0; j < leaves.Length; j++)
                {
                    double others = strength;
                    for (int k = 0; k < leaves.Length; k++)
                        if (k != i && k != j) others *= densities[leaves[k]];
                    if (i == j) potentials[leaves[i]] += others;
                    else slopes[leaves[i], leaves[j]] += others;
                }
        return (potentials, slopes);
    }

    /// <summary>n = 1/2 + ∫ Re G(iω) dω / π, and its derivative by the potential.</summary>
    private (double Density, double Response) Density(int leaf, double potential, double broadening)
    {
        if (inverseGreens[leaf] is not { } inverse) return (0.5, 0);
        double density = 0.5, response = 0;
        for (int k = 0; k < frequencies.Length; k++)
        {
            Complex g = 1 / (inverse[k] + new Complex(-potential, broadening));
            double weight = LogStep * frequencies[k] / Math.PI;
            density += weight * g.Real;
            response += weight * (g * g).Real;
        }
        return (density, response);
    }
}
