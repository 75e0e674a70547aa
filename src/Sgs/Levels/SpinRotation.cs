using Sgs.Operators;

namespace Sgs.Levels;

/// <summary>Rotations of all spins, on the operators of a model.</summary>
internal static class SpinRotation
{
    /// <summary>Whether the Hamiltonian commutes with S⁺, and so conserves the total spin.</summary>
    public static bool Keeps(Model model)
    {
        const double Commutes = 1e-12;
        if (!model.ConservesSz) return false;
        TermSum commutator = new();
        double largest = 0;
        foreach ((Monomial product, Complex coefficient) in model.Hamiltonian.Terms)
            for (int i = 0; i < product.Length; i++)
            {
                // [S⁺, c†↓] = c†↑ and [S⁺, c↑] = −c↓.
                if (product[i].Creates != product[i].Mode.IsDown) continue;
                Ladder[] ladders = product.ToArray();
                ladders[i] = ladders[i].On(ladders[i].Mode.Flipped);
                commutator.AddUnordered(ladders, product[i].Creates ? coefficient : -coefficient);
                largest = Math.Max(largest, coefficient.Magnitude);
            }
        return Array.TrueForAll(commutator.ToArray(), term => term.Coefficient.Magnitude <= Commutes * largest);
    }

    /// <summary>By π about y: c↑ becomes c↓, and c↓ becomes −c↑.</summary>
    public static Operator Reversed(Operator value)
    {
        TermSum image = new();
        foreach ((Monomial product, Complex coefficient) in value.Terms)
        {
            Ladder[] ladders = product.ToArray();
            bool isOdd = ladders.Count(ladder => ladder.Mode.IsDown) % 2 == 1;
            Ladder[] flipped = Array.ConvertAll(ladders, ladder => ladder.On(ladder.Mode.Flipped));
            image.AddUnordered(flipped, isOdd ? -coefficient : coefficient);
        }
        return new(image.ToArray(), false);
    }
}
