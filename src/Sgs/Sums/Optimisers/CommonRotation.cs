using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>
/// The soft directions of a large bath. Turning one state alone costs its overlaps with the others, but turning all of
/// them alike, between two orbitals near the Fermi level, costs only those orbitals' energies. Without this part of the
/// preconditioner, the error that sits at low energies, where the variance hardly sees it, would be the last to go.
/// </summary>
internal sealed class CommonRotation<T>(ActiveSpace<T> space, Projector projector, double stiffness)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>How far each row lies from the Fermi level. The impurity's count as far.</summary>
    private readonly double[][] distances = Array.ConvertAll(space.Blocks, block =>
    {
        double OfLevel(int row) => Math.Abs(block.Hamiltonian[row, row].Re() - block.FermiLevel);
        double Distance(int row) => row < block.ImpurityRows ? space.Bandwidth : OfLevel(row);
        return Array.ConvertAll(Indices.Range(block.Rows), Distance);
    });

    /// <summary>
    /// The generator of each block, from the gradients by it summed over the states. Pairs softer than the error are
    /// not hurried.
    /// </summary>
    public Matrix<T>[] Step(Matrix<T>[] gradients, double error)
    {
        Matrix<T>[] generators = Array.ConvertAll(Indices.Range(gradients.Length), b =>
        {
            Matrix<T> generator = gradients[b] - gradients[b].Adjoint();
            for (int i = 0; i < generator.Rows; i++)
                for (int j = 0; j < generator.Rows; j++)
                {
                    // The states' own part has 1 / (energy + stiffness) already.
                    double energy = distances[b][i] + distances[b][j] + error;
                    generator[i, j] = generator[i, j].Times(stiffness / (2 * energy * (energy + stiffness)));
                }
            return generator;
        });

        // A rotation that breaks a symmetry turns a state against its images, and is stiff.
        foreach (Symmetry symmetry in projector.Generators)
            foreach ((Matrix<T> generator, Matrix<T> image) in generators.Zip(symmetry.Transform(generators, space)))
                Vectors.Scale(0.5, generator.Add(T.One, image).Data.AsSpan().AsReal());
        return generators;
    }
}
