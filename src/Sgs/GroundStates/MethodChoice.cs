using Sgs.Baths;
using Sgs.Solving;
using Sgs.Trees;

namespace Sgs.GroundStates;

/// <summary>Chooses between the sum and the tree.</summary>
internal static class MethodChoice
{
    /// <summary>
    /// The rank of a sum multiplies with each flavour that has a bath. With fewer than this a tree is no more than the
    /// sum, and its determinants are the poorer states.
    /// </summary>
    private const int FlavoursForTree = 4;

    /// <summary>Why a tree cannot hold the states of this recipe, if it cannot.</summary>
    public static string? Obstacle(ActiveRecipe recipe) =>
        recipe.Form == StateForm.Bogoliubov ? "pairing that conserves neither the particle number nor Sz"
        : recipe.Sector.Spatial is not null ? "a fixed spatial symmetry"
        : null;

    /// <summary>A saved state is continued as what it is.</summary>
    public static SolverMethod Faster<T>(ActiveSpace<T> space, Snapshot? start) where T : unmanaged, INumberBase<T>
    {
        if (Obstacle(space.Recipe) is not null) return SolverMethod.Lbfgs;
        if (start is not null) return start.Members[0] is SavedTree ? SolverMethod.Tree : SolverMethod.Lbfgs;
        int impurityModes = space.Partition.ImpurityModes.Length;
        if (impurityModes < FlavoursForTree || impurityModes > Limits.TreeModes) return SolverMethod.Lbfgs;
        int[] sizes = [.. Flavours.Find(space).Select(basis => basis.Columns)];
        int withBath = sizes.Count(size => size > 1);
        bool fits = sizes.All(size => size <= Determinant.Capacity);
        bool pays = withBath >= FlavoursForTree && 2 * withBath >= sizes.Length;
        return fits && pays ? SolverMethod.Tree : SolverMethod.Lbfgs;
    }
}
