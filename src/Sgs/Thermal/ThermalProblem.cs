namespace Sgs.Thermal;

/// <summary>An impurity at a temperature, with its bath fitted.</summary>
/// <param name="Model">The user's, with its continuous bath.</param>
/// <param name="Axes">Those of its symmetries, in which it is solved. With pairing it has none.</param>
/// <param name="Fit">The impurity in those axes, and in a few levels.</param>
internal sealed record ThermalProblem(Model Model, ImpurityAxes? Axes, FittedStar Fit)
{
    public double Temperature => Model.Temperature;
    public int Orbitals => Fit.Star.Orbitals;

    public bool IsReal => Fit.Star.Local.Terms.All(term => term.Coefficient.Imaginary == 0)
        && Fit.Star.Levels.All(level => level.Couplings.All(coupling => coupling.Imaginary == 0))
        && Fit.Star.PairedLevels.All(level => level.Couplings.All(coupling => coupling.Imaginary == 0));

    /// <param name="model">An impurity in a continuous bath, at a temperature.</param>
    /// <param name="axes">Those of its symmetries, if they are known beforehand.</param>
    /// <param name="misfit">That of the bath.</param>
    /// <param name="like">See <see cref="FittedStar.Of"/>.</param>
    /// <param name="between">The same.</param>
    public static ThermalProblem Of(
        Model model, ImpurityAxes? axes, double misfit, StarLevel[]? like = null, double[]? between = null)
    {
        if (model.Continuum is { HasPairedLeads: true, Leads: { } leads })
            return new(model, null, FittedStar.OfLeads(model.Star!, leads, model.Temperature, misfit));
        if (model.ConservesNumber) axes ??= new(model.Rotations);
        StarModel whole = axes is null ? model.Problem!.Star : StarModel.Of(model, model.StarOrbitals);
        return new(model, axes, FittedStar.Of(axes?.InAxes(whole) ?? whole, model.Temperature, misfit, like, between));
    }

    /// <summary>Whether the states and the responses of another are of the same modes.</summary>
    public bool HasAxesOf(ThermalProblem other) =>
        Orbitals == other.Orbitals && Model.ConservesSz == other.Model.ConservesSz
        && (Axes is null ? other.Axes is null : other.Axes?.AgreesWith(Axes) == true);

    public Model ModelOf(StarModel star)
    {
        if (Axes is not null) return Model.InAxes(Axes, star, Model.Problem);
        (Operator hamiltonian, int sites) = star.Hamiltonian();
        return new(hamiltonian, sites) { Problem = Model.Problem };
    }
}
