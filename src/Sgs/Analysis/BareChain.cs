using Sgs.LinearAlgebra;

namespace Sgs;

/// <summary>The entropies of a list of cuts, and their errors.</summary>
internal sealed record Entropies(double[] Values, double[] Errors);

/// <summary>A model without its site 0, with which the impurity's entropy is compared.</summary>
internal static class BareChain
{
    /// <summary>The second Rényi entropy after each of the chain's first 0 … count − 1 sites.</summary>
    /// <param name="model">The model with its impurity.</param>
    /// <param name="count">How many.</param>
    /// <param name="options">Those of the whole model.</param>
    /// <param name="whole">Its ground state, which is needed if that was found in a fixed sector.</param>
    public static Entropies Entropies(Model model, int count, SolverOptions options, GroundState? whole)
    {
        SolverOptions own = new()
        {
            Tolerance = options.Tolerance,
            Threads = options.Threads,
            Seed = options.Seed,
            Method = SolverMethod.Auto,
            Sector = whole is null ? null : LeftBy(whole),
        };
        GroundState bare = GroundState.Find(model.WithoutFirstSite(), own);
        Entropies found = new(new double[count], new double[count]);
        foreach ((int cut, double entropy, double error) in bare.Statics.Entropies(Indices.Range(count - 1)))
            (found.Values[cut + 1], found.Errors[cut + 1]) = (entropy, error);
        return found;
    }

    /// <summary>The sector that was asked for, less the whole number of particles nearest to those on site 0.</summary>
    private static Sector? LeftBy(GroundState whole)
    {
        (Sector asked, Model model) = (whole.Recipe.Sector, whole.State.Model);
        if (asked.Parity is not { } parity) return null;
        Operator[] densities = model.Spinless
            ? [SpinlessFermions.N(0)]
            : [Fermions.N(0, Fermions.Up), Fermions.N(0, Fermions.Down)];
        double[] held = Array.ConvertAll(whole.State.Expectations(densities), density => density.Real);
        int taken = (int)Math.Round(held.Sum());
        if (asked.Particles is not int particles) return new Sector { Parity = (Parity)(((int)parity + taken) % 2) };
        if (asked is not { Up: int up, Down: int down }) return new Sector { Particles = particles - taken };

        // One electron is of the spin that the impurity has more of.
        int ups = taken == 1 ? (held[0] > held[1] ? 1 : 0) : taken / 2;
        return new Sector { Up = up - ups, Down = down - (taken - ups) };
    }
}
