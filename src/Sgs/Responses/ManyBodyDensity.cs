using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>The density matrix of an impurity's many-body states, with its bath traced out.</summary>
internal static class ManyBodyDensity
{
    /// <summary>Its elements grow as 16 to this power, and each is a contraction of the tree.</summary>
    public const int MostOrbitals = 5;

    /// <summary>
    /// For each number of particles ⟨m| ρ |n⟩, between the sets of the model's modes in a <see cref="BodyBasis"/>. It
    /// is the mean over the symmetries of a closed shell.
    /// </summary>
    public static Matrix<Complex>[] Of<T>(ActiveSpace<T> space, Symmetry? particleHole, Tree<T> tree, WorkerPool pool)
        where T : unmanaged, INumberBase<T>
    {
        ImpurityAxes axes = space.Model.Origin!.Value.Axes;
        Mode[] active = Array.ConvertAll(Mode.Range(space.Flavours), mode => space.ActiveMode(mode)!.Value);
        Environments<T> environments = new(tree, pool);
        Letter[] letters = Array.ConvertAll(Indices.Range(active.Length), environments.LetterOf);
        Branch largest = tree.Hamiltonian.Root.Children.MaxBy(child =>
            letters.Count(letter => (child.Leaves >> letter.Leaf & 1) == 1))!;

        Complex Expectation(Ladder[] product, Symmetry map)
        {
            Letter Image(Ladder ladder)
            {
                Letter letter = letters[Array.IndexOf(space.Species, map.Targets[ladder].Mode)];
                return map.Targets[ladder].Creates ? letter.Adjoint : letter;
            }
            (Word word, int sign) = Word.Of([.. product.Select(Image)]);
            sign = product.Aggregate(sign, (all, ladder) => all * map.Signs[ladder]);
            return sign * environments.Expectation(word, largest.Leaves).ToComplex();
        }
        Symmetry[] maps = [.. new[] { Symmetry.Identity(space.Modes), particleHole }.OfType<Symmetry>()];

        Matrix<Complex> Sector(int particles)
        {
            BodyBasis basis = new(active.Length, particles);
            Mode[] SetAt(int k) => Array.ConvertAll(basis.ModesAt(k), mode => active[mode]);
            Mode[][] sets = Array.ConvertAll(Indices.Range(basis.Count), SetAt);
            Matrix<Complex> rho = new(basis.Count, basis.Count);
            for (int m = 0; m < basis.Count; m++)
                for (int n = 0; n <= m; n++)
                {
                    RunControl.Poll();
                    (Ladder[] product, int sign) = Transition(sets[n], sets[m], active);
                    foreach (Symmetry map in maps) rho[m, n] += sign * Expectation(product, map) / maps.Length;
                    rho[n, m] = rho[m, n].Conj();
                }
            Rotation OnSets(Rotation one) => one with { Unitary = basis.Rotation(one.Unitary) };
            return Rotation.Mean(OnSets(new(axes.Axes)).Image(rho), axes.Group.Elements.Select(OnSets));
        }
        return Array.ConvertAll(Indices.Range(active.Length + 1), Sector);
    }

    /// <summary>
    /// |to⟩⟨from| as a product with one factor on each mode, for states whose creators are in that order.
    /// </summary>
    private static (Ladder[] Product, int Sign) Transition(Mode[] to, Mode[] from, Mode[] modes)
    {
        List<Ladder> product = [];
        int passed = 0, sign = 1;
        foreach (Mode mode in modes)
        {
            (Ladder create, Ladder annihilate) = (Ladder.Create(mode), Ladder.Annihilate(mode));
            (bool ends, bool starts) = (to.Contains(mode), from.Contains(mode));
            if (ends == starts) product.AddRange(ends ? [create, annihilate] : [annihilate, create]);
            else product.Add(ends ? create : annihilate);

            // The last factor acts first, so each passes the earlier modes as they were filled at the start.
            if (ends != starts) sign *= Scalar.Sign(passed);
            if (starts) passed++;
        }
        return ([.. product], sign);
    }
}
