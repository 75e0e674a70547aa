using Sgs.LinearAlgebra;
using Sgs.Spectra;

namespace Sgs.SelfConsistency;

/// <summary>The real axis of a self-consistency: its self-energies in the integral over k.</summary>
/// <param name="problem">The cell.</param>
/// <param name="doubleCountings">That of each class.</param>
/// <param name="mu">The chemical potential.</param>
internal sealed class LatticeSpectra(LatticeProblem problem, double[] doubleCountings, double mu)
{
    /// <summary>Two meshes agree to this share on the real axis, unless the finest comes first.</summary>
    private const double Tolerance = 3e-3;

    /// <summary>
    /// Other self-energies tell an error by their difference, for which a mesh so much coarser will do.
    /// </summary>
    private const int CoarserForErrors = 2;

    /// <summary>For each mode of each block of the cell, G and Σ at real frequencies.</summary>
    /// <param name="frequencies">The frequencies.</param>
    /// <param name="selfEnergies">For each class and frequency, see <see cref="BlockGreens.RealSelfEnergies"/>.</param>
    public RealAxisPoint[][][] Local(double[] frequencies, Matrix<Complex>[][][] selfEnergies)
    {
        ZoneIntegral integral = problem.Embedding.Integral;
        int[] all = Indices.Range(frequencies.Length);
        CellMatrix[][] sigmas =
            problem.Embedding.Pool.Map(all.Length, k => problem.Embedding.SelfEnergies(c => selfEnergies[c][k]));
        CellMatrix[][] zetas = problem.Embedding.Pool.Map(all.Length, k =>
            Array.ConvertAll(sigmas[k], sigma => Damped(Zeta(frequencies[k], sigma))));
        LocalGreen[] greens = integral.NearRealAxis([.. zetas.Select(variants => variants[0])], Tolerance);

        int[] doubtful = Array.FindAll(all, k => zetas[k].Any(other => !MeshSum.AreEqual(other, zetas[k][0])));
        Quadrature[] coarser = [.. doubtful.SelectMany(
            k => zetas[k], (k, _) => new Quadrature(Math.Max(greens[k].Quadrature.Mesh - CoarserForErrors, 0)))];
        CellMatrix[] ofVariants = integral.By(coarser, [.. doubtful.SelectMany(k => zetas[k])]);
        Dictionary<int, CellMatrix[]> variants = doubtful.Zip(ofVariants.Chunk(zetas[0].Length)).ToDictionary();

        RealAxisPoint At(int block, int a, int k)
        {
            CellMatrix[] others = variants.GetValueOrDefault(k, []);
            double ofSigma = others.Sum(other => Math.Abs((other[block][a, a] - others[0][block][a, a]).Imaginary));
            Complex sigma = sigmas[k][0][block][a, a];
            double error = (ofSigma + greens[k].Errors[block]) / Math.PI;
            double spread = sigmas[k].Sum(other => (other[block][a, a] - sigma).Magnitude);
            return new(greens[k].Green[block][a, a], sigma, error, spread);
        }
        return [.. integral.Levels.Blocks.Select((like, block) =>
            Array.ConvertAll(Indices.Range(like.Rows), a => Array.ConvertAll(all, k => At(block, a, k))))];
    }

    /// <summary>A(k, ω) along a path, from the self-energy of each class at its frequencies.</summary>
    public BandSpectrum Along(BandPath path, Matrix<Complex>[][] selfEnergies)
    {
        (Cell cell, Lattice lattice) = (problem.Cell, problem.Cell.Lattice);
        Matrix<Complex>[] hamiltonians = [.. path.Points.Select(k => lattice.Dispersion!(k))];
        double[][] OfFrequency(int k)
        {
            CellMatrix sigma = problem.Embedding.SelfEnergies(c => [selfEnergies[c][k]])[0];
            CellMatrix zeta = Zeta(new(path.Frequencies[k], path.Height), sigma);
            Matrix<Complex> whole = cell.Whole(zeta);
            int[][] spins = [.. Indices.Range(2).Select(spin => Indices.Where(whole.Rows, mode => mode % 2 == spin))];
            double Weight(Matrix<Complex> green) => -green.Trace().Imaginary / (Math.PI * lattice.Sublattices);
            if (lattice.HasSpinors || MeshSum.MixesSpins(zeta))
            {
                Matrix<Complex>[] greens = [.. hamiltonians.Select(h => (whole - lattice.OverModes(h)).Inverse())];
                return [.. spins.Select(own => greens.Select(green => Weight(green.Pick(own, own))).ToArray())];
            }
            (Matrix<Complex> up, Matrix<Complex> down) =
                (whole.Pick(spins[0], spins[0]), whole.Pick(spins[1], spins[1]));
            double[] Of(Matrix<Complex> own) => [.. hamiltonians.Select(h => Weight((own - h).Inverse()))];
            double[] ofUp = Of(up);
            return [ofUp, (up - down).Norm() == 0 ? ofUp : Of(down)];
        }
        return new(path, problem.Embedding.Pool.Map(path.Frequencies.Length, OfFrequency));
    }

    private CellMatrix Zeta(Complex z, CellMatrix sigma) => z + mu - (FixedPart + sigma);

    private CellMatrix FixedPart => field ??= problem.Potentials(
        c => [new(problem.Classes[c].Site.Modes, problem.Classes[c].Site.Modes)], doubleCountings)[0];

    /// <summary>Where the self-energy damps less than the mesh needs, that sets the width.</summary>
    private CellMatrix Damped(CellMatrix zeta)
    {
        double least = problem.Cell.Lattice.Zone.Broadening;
        Matrix<Complex> Raised(Matrix<Complex> block, Matrix<Complex> damping) =>
            block.Copy().Add(Complex.ImaginaryOne, HermitianEigen.Apply(damping, own => Math.Max(least - own, 0)));
        return new([.. zeta.Blocks.Zip(zeta.ImaginaryPart().Blocks, Raised)]);
    }
}
