using Sgs.LinearAlgebra;
using Sgs.Measuring;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>The entropies of a tree. The least weight of what is kept falls until little enough is lost.</summary>
/// <param name="tree">The state.</param>
/// <param name="environments">Its reduced density matrices.</param>
/// <param name="density">⟨c†_j c_i⟩ over the active modes.</param>
/// <param name="pool">The threads.</param>
internal sealed class TreePurity<T>(Tree<T> tree, Environments<T> environments, Matrix<T> density, WorkerPool pool)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The least weight of the first pass, and the factor by which each further pass lowers it.</summary>
    private const double FirstWeight = 1e-6, Step = 20;

    /// <summary>The last pass is at the rounding of a density matrix.</summary>
    private const int LastPass = 6;

    /// <summary>
    /// In amplitudes handled, of which a core does about 1e8 in a second. Below the first a finer pass costs nothing,
    /// and above the second it would take longer than the solve did.
    /// </summary>
    private const double LittleWork = 5e5, MostWork = 5e7;

    private readonly SchmidtTree<T>?[] schmidt = new SchmidtTree<T>?[LastPass + 1];

    /// <summary>
    /// This tree's entropy, and then those of others that are like it. What a pass leaves out is nearly the same for
    /// all of them, so their differences are taken from the last pass but one.
    /// </summary>
    public Entropy[] Of(Cut<T>[] cuts, TreePurity<T>[] others, double precision)
    {
        CutLeaves<T> leaves = Leaves(cuts);
        (Entropy rough, _) = Pass(leaves, 0);
        for (int pass = 1; ; pass++)
        {
            (Entropy fine, double work) = Pass(leaves, pass);

            // What is left out interferes with what is kept, by an amplitude that falls as the root of the step.
            fine = fine with { Error = Math.Max(fine.Error, Math.Abs(fine.Value - rough.Value) / Math.Sqrt(Step)) };
            if (pass < LastPass && (work < LittleWork || (fine.Error > precision && work < MostWork)))
            {
                rough = fine;
                continue;
            }
            double Difference(TreePurity<T> other) =>
                other.Pass(other.Leaves(cuts), pass - 1).Entropy.Value - rough.Value;
            return [fine, .. others.Select(other => fine with { Value = fine.Value + Difference(other) })];
        }
    }

    private CutLeaves<T> Leaves(Cut<T>[] cuts) => new(tree.Hamiltonian.Space, environments.Leaves, cuts, density);

    private (Entropy Entropy, double Work) Pass(CutLeaves<T> leaves, int pass)
    {
        schmidt[pass] ??= new(tree, environments, FirstWeight / Math.Pow(Step, pass), pool);
        CutTree<T> cut = new(tree.Hamiltonian.Root, schmidt[pass]!, leaves, pool);
        return (cut.Entropy(), cut.Work);
    }
}
