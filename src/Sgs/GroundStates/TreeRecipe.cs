using Sgs.Baths;
using Sgs.Operators;
using Sgs.Solving;

namespace Sgs.GroundStates;

/// <summary>
/// A tree's leaves are determinants, so each bath must conserve a number. Terms that do not are no obstacle on the
/// impurity, where they are words like those of the interaction.
/// </summary>
internal static class TreeRecipe
{
    /// <summary>So many modes of the bath join the impurity for their pairing, at most. Each becomes a leaf.</summary>
    private const int MostJoining = 8;

    /// <summary>Why a tree cannot hold the states of a recipe, if it cannot.</summary>
    public static string? Obstacle(Model model, ActiveRecipe recipe) =>
        recipe.Sector.Spatial is not null ? "a fixed spatial symmetry"
        : For(model, recipe) is null ? "pairing inside the bath that does not conserve Sz"
        : null;

    /// <summary>
    /// The recipe itself, or in place of Bogoliubov states the determinants that need the fewest leaves.
    /// </summary>
    public static ActiveRecipe? For(Model model, ActiveRecipe recipe)
    {
        if (recipe.Form != StateForm.Bogoliubov) return recipe;
        ActiveRecipe In(StateForm form)
        {
            Partition partition = new(model, form, []);
            IEnumerable<Mode> paired = model.Hamiltonian.Terms
                .Where(term => term.Product.Length == 2 && !partition.IsOneBody(term))
                .SelectMany(term => term.Product.ToArray(), (_, ladder) => ladder.Mode);
            Mode[] joining = [.. paired.Except(model.ImpurityModes).Except(recipe.KeptModes).Take(MostJoining + 1)];
            return recipe with { Form = form, KeptModes = [.. recipe.KeptModes, .. joining] };
        }
        StateForm[] forms = model.Spinless ? [StateForm.Determinant] : [StateForm.Determinant, StateForm.DownHoles];
        ActiveRecipe fewest = forms.Select(In).MinBy(one => one.KeptModes.Length)!;
        return fewest.KeptModes.Length - recipe.KeptModes.Length <= MostJoining ? fewest : null;
    }

    /// <summary>
    /// Responses need the Bogoliubov states' space, in which a Green's function has its anomalous part.
    /// </summary>
    public static (ActiveSpace<T> Space, SectorHint Hint) ForResponses<T>(
        ActiveSpace<T> own, ISolution solution, Summary summary) where T : unmanaged, INumberBase<T>
    {
        SectorHint hint = solution.Hint();
        if (!own.Partition.IsAnomalous) return (own, hint);
        ActiveSpace<T> paired = new(own.Model, own.Recipe with { Form = StateForm.Bogoliubov });
        Mode[] modes =
            [.. paired.Partition.ImpurityModes.OrderBy(mode => Array.IndexOf(paired.Species, paired.ActiveMode(mode)))];
        Operator Density(Mode mode) =>
            own.Model.Spinless ? SpinlessFermions.N(mode) : Fermions.N(mode / 2, (Spin)(mode % 2));
        double[] densities = [.. solution.State.Expectations([.. modes.Select(Density)]).Select(value => value.Real)];
        int parity = (int)summary.Sector.Parity! + (paired.CoreIsOdd ? 1 : 0);
        return (paired, new(densities, [parity], densities, FixesEveryCharge: false, hint.IsDegenerate));
    }
}
