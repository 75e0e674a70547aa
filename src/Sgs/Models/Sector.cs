using Sgs.Models;

namespace Sgs;

/// <summary>Whether the number of fermions is even or odd.</summary>
public enum Parity
{
    /// <summary>An even number.</summary>
    Even,

    /// <summary>An odd number.</summary>
    Odd,
}

/// <summary>
/// Conserved numbers, counting every site. To ask for a sector, give <see cref="Up"/> and <see cref="Down"/>, or
/// <see cref="Particles"/>, or <see cref="Parity"/>. A result has every number that its Hamiltonian conserves.
/// </summary>
public sealed record Sector
{
    /// <summary>The number of electrons of spin up.</summary>
    public int? Up { get; init; }

    /// <summary>The number of electrons of spin down.</summary>
    public int? Down { get; init; }

    /// <summary>The number of fermions.</summary>
    public int? Particles { get; init; }

    /// <summary>The parity of the number of fermions.</summary>
    public Parity? Parity { get; init; }

    /// <summary>The z component of the total spin. It is reported, and cannot be asked for alone.</summary>
    public double? Sz { get; internal init; }

    /// <summary>The irrep that a file of integrals asks for, if it does.</summary>
    internal SpatialSymmetry? Spatial { get; init; }

    /// <summary>Checks a request, and fills in the numbers that follow from it.</summary>
    internal Sector CheckedFor(Model model)
    {
        if (Up is null != Down is null)
            throw Fault("give both up and dn, or neither", Up is null ? Input.Down : Input.Up);
        if (Up is not null && model.Spinless)
            throw Fault("a spinless model has no up and dn; give particles", Input.Up);
        if (Up is not null && !(model.ConservesNumber && model.ConservesSz))
            throw Fault("the Hamiltonian does not conserve the number of each spin", Input.Up);
        if (Particles is not null && !model.ConservesNumber)
            throw Fault("the Hamiltonian does not conserve the number of particles; give parity", Input.Particles);
        if (Up < 0 || Up > model.Sites) throw Fault($"up = {Up} does not fit on {model.Sites} sites", Input.Up);
        if (Down < 0 || Down > model.Sites) throw Fault($"dn = {Down} does not fit on {model.Sites} sites", Input.Down);

        int? total = Particles ?? Up + Down;
        if (Up is not null && total != Up + Down) throw Fault("particles is not up + dn", Input.Particles);
        int fewest = model.Spins.Count, most = model.Modes - model.Spins.Count;
        if (total < fewest || total > most)
            throw Fault($"{total} particles do not fit: this model holds from {fewest} to {most}", Blamed);
        if (Parity is not null && total is not null && (int)Parity != total % 2)
            throw Fault($"{total} particles have the other parity", Input.Parity);
        return this with { Particles = total, Parity = Parity ?? (Parity?)(total % 2), Sz = null };
    }

    /// <summary>The fault of a request that passed the check, but that no state meets.</summary>
    internal InputException Empty() =>
        Fault($"no state of this model has these numbers{(Spatial is null ? "" : " and the irrep of ISYM")}", Blamed);

    private Input Blamed => Up is null ? Input.Particles : Input.Up;

    private static InputException Fault(string cause, Input input) => new("impossible sector: " + cause, input);
}
