using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Solving;

namespace Sgs.Sums;

/// <summary>One superposition, as a plain sum in which each state is followed by its images.</summary>
/// <param name="Energy">The whole system's energy.</param>
/// <param name="History">The ranks that led here.</param>
/// <param name="Images">The terms for each state.</param>
/// <param name="Orbitals">For each term and block, the occupied orbitals Φ.</param>
/// <param name="Amplitudes">For each term.</param>
internal sealed record SavedSum(
    double Energy, Convergence.Point[] History, int Images, Matrix<Complex>[][] Orbitals, Complex[] Amplitudes)
    : SavedMember(Energy, History);

/// <summary>
/// Carries saved states into an active space of the same model that holds theirs. It goes through the orbitals on the
/// sites, so it does not matter how either space chose its basis, or how finely it was compressed.
/// </summary>
internal static class Transfer
{
    /// <summary>A candidate for each saved sum that fits a sector of the new space, with its saved history.</summary>
    public static List<SumCandidate<T>> Candidates<T>(Snapshot saved, SumMethod<T> method, SectorCatalogue<T> catalogue)
        where T : unmanaged, INumberBase<T>
    {
        EnergyFunctional<T> functional = method.Functional;
        ActiveSpace<T> space = method.Space;
        int[] blocks = Indices.Range(space.Blocks.Length);
        Matrix<T>[] overlaps = Array.ConvertAll(blocks, b => saved.Blocks[b].In(space.Blocks[b]));
        List<SumCandidate<T>> candidates = [];
        foreach (SavedSum member in saved.Members.OfType<SavedSum>())
        {
            Gaussian<T>[] states = Carried(member);
            if (!Array.TrueForAll(states, state => state.Numbers.AsSpan().SequenceEqual(states[0].Numbers))) continue;

            // Characters are defined only up to each space's own signs, so the sector is recognised by its energy.
            SumCandidate<T> In(ActiveSector sector)
            {
                Optimum<T> optimum = new(states, functional.Evaluate(states, sector.Projector, Ones(member.Roots)));
                Rng rng = new(functional.Options.Seed + states.Length);
                return SumCandidate<T>.Restore(method, sector, optimum, member.History, rng);
            }
            SumCandidate<T>? best = catalogue.Sectors(states[0].Numbers)
                .Where(sector => !candidates.Exists(known => known.Sector.SameAs(sector)))
                .Select(In)
                .MinBy(candidate => Math.Abs(candidate.Energy - member.Energy));
            if (best is null || !double.IsFinite(best.Optimum.At.Objective)) continue;
            candidates.Add(best);
            if (ReferenceEquals(member, saved.Members[0]))
                best.Earlier = [.. saved.Witnesses.Cast<SavedSum>().Select(stage => Witness(stage, best.Sector))];
        }
        return candidates;

        // The weights matter only to the optimiser, and each rank chooses its own.
        static double[] Ones(int roots) => [.. Enumerable.Repeat(1.0, roots)];

        Optimum<T> Witness(SavedSum stage, ActiveSector sector)
        {
            Gaussian<T>[] states = Carried(stage);
            return new(states, functional.Evaluate(states, sector.Projector, Ones(stage.Roots)));
        }

        Gaussian<T>[] Carried(SavedSum sum) => functional.Pool.Map(sum.Orbitals.Length / sum.Images, a =>
            Gaussian<T>.Nearest(Array.ConvertAll(blocks, b => Density(sum.Orbitals[a * sum.Images][b], b)), space));

        // What the old state changed in the sea is changed in the new one.
        Matrix<T> Density(Matrix<Complex> orbitals, int b)
        {
            Matrix<T> filled = overlaps[b] * Matrix<T>.From(orbitals).Orthonormalise();
            int[] inOldSea = Indices.Where(overlaps[b].Columns, row => saved.Blocks[b].InSea[row]);
            Matrix<T> oldSea = overlaps[b].PickColumns(inOldSea);
            Matrix<T> density = filled * filled.Adjoint() - oldSea * oldSea.Adjoint();
            for (int row = 0; row < density.Rows; row++)
                if (space.Blocks[b].InSea[row]) density[row, row] += T.One;
            return density;
        }
    }
}
