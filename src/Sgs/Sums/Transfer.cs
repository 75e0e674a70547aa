using Sgs.Baths;
using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Solving;

namespace Sgs.Sums;

/// <summary>
/// Carries saved states into an active space of the same model that holds theirs. It goes through the orbitals on the sites, so it
/// does not matter how either space chose its basis, or how finely it was compressed.
/// </summary>
internal static class Transfer
{
    /// <summary>A candidate for each saved member that fits a sector of the new space. Their histories are the saved ones.</summary>
    public static List<SumCandidate<T>> Candidates<T>(Snapshot saved, EnergyFunctional<T> functional, SectorCatalogue<T> catalogue) where T : unmanaged, INumberBase<T>
    {
        ActiveSpace<T> space = functional.Hamiltonian.Space;
        int[] blocks = Indices.Range(space.Blocks.Length);
        Matrix<T>[] overlaps = Array.ConvertAll(blocks, b =>
        {
            Matrix<T> now = space.Blocks[b].FoldedOrbitals;
            return now.AdjointTimes(now).Solve(now.AdjointTimes(Narrow<T>(saved.Blocks[b].Orbitals)));
        });
        List<SumCandidate<T>> candidates = [];
        foreach (SavedMember member in saved.Members)
        {
            Gaussian<T>[] states = functional.Pool.Map(member.Orbitals.Length / member.Images, a => Gaussian<T>.Nearest(Array.ConvertAll(blocks, b =>
            {
                // What the old state changed in the sea is changed in the new one.
                Matrix<T> filled = overlaps[b] * Narrow<T>(member.Orbitals[a * member.Images][b]).Orthonormalise();
                Matrix<T> oldSea = overlaps[b].PickColumns(Indices.Where(overlaps[b].Columns, row => saved.Blocks[b].InSea[row]));
                Matrix<T> density = filled * filled.Adjoint() - oldSea * oldSea.Adjoint();
                for (int row = 0; row < density.Rows; row++) density[row, row] += space.Blocks[b].InSea[row] ? T.One : T.Zero;
                return density;
            }), space));
            if (!Array.TrueForAll(states, state => state.Numbers.AsSpan().SequenceEqual(states[0].Numbers))) continue;

            // Characters are defined only up to each space's own signs, so the sector is recognised by its energy.
            IEnumerable<SumCandidate<T>> fitting = catalogue.Sectors(states[0].Numbers)
                .Where(sector => !candidates.Exists(known => known.Sector.SameAs(sector)))
                .Select(sector => SumCandidate<T>.Restore(functional, sector, states, functional.Evaluate(states, sector.Projector), member.History, new Rng(functional.Options.Seed + states.Length)));
            if (fitting.MinBy(candidate => Math.Abs(candidate.Energy - member.Energy)) is { Energy: < double.PositiveInfinity } best) candidates.Add(best);
        }
        return candidates;
    }

    private static Matrix<T> Narrow<T>(Matrix<Complex> matrix) where T : unmanaged, INumberBase<T> =>
        new(matrix.Rows, matrix.Columns, Array.ConvertAll(matrix.Data, Scalar.From<T>));
}
