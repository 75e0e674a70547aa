using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Responses;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Thermal;

/// <summary>
/// The poles of what an operator, less its thermal mean, makes of the states. What it leaves of a state is a pole at
/// zero, which is the Curie term.
/// </summary>
internal sealed class ThermalSusceptibility<T> : ThermalResponse<T> where T : unmanaged, INumberBase<T>
{
    private readonly ThermalImpurity<T> impurity;

    /// <summary>Operators whose responses in one sector add up to the mean over its images.</summary>
    private readonly Term[][] parts;
    private double[] means = [];

    public ThermalSusceptibility(ThermalImpurity<T> impurity, Operator value)
    {
        this.impurity = impurity;
        ImpurityAxes? axes = impurity.Problem.Axes;
        Operator Active(Operator one) => new(impurity.Space.ToActive((axes?.InAxes(one) ?? one).Terms), null);
        Operator[] components = impurity.Space.IsCoarse
            ? Array.ConvertAll(axes!.Group.Components(value), Active)
            : [Active(value)];
        parts = OperatorParts.Of(impurity.Layout, WithImages(components), value.Size);
    }

    protected override double[] Shares => [1];

    protected override double[][] Features(ThermalEnsemble<T> ensemble)
    {
        Term[] Square(Term[] terms) => (new Operator(terms, null).Adjoint() * new Operator(terms, null)).Terms;
        double[][] values =
            [.. parts.Select(part => Array.ConvertAll(ensemble.InEachState(part), value => value.Real))];
        means = Array.ConvertAll(parts, part => ensemble.Means(impurity.InModel(part), 1)[0].Real);
        Term[][] centred = [.. parts.Zip(means, (part, mean) => (new Operator(part, null) - mean).Terms)];
        Complex[] whole = ensemble.InEachState(
            centred.Aggregate((Operator)0, (sum, one) => sum + new Operator(Square(one), null)).Terms);
        double size = whole.Zip(ensemble.Weights, (own, weight) => weight * own.Real).Sum() + double.Epsilon;
        double[] Of(int state)
        {
            double curie = values.Zip(means, (own, mean) => Math.Pow(own[state] - mean, 2)).Sum();
            return [.. ensemble.Features.Of(state), whole[state].Real / size, curie / size, Math.Sqrt(curie / size)];
        }
        return Array.ConvertAll(Indices.Range(ensemble.Count), Of);
    }

    protected override PoleSum[] Solve(Excited<T> state, int partner)
    {
        PoleSum[] OfPart(Term[] terms, double mean)
        {
            Excitation<T>[] excitations = OperatorParts.Excitations(impurity.Layout, terms);
            Func<Tree<T>, Complex[]> measure = impurity.Layout.Measuring(terms, state.Setup.Pool);
            return Array.ConvertAll(state.Sweep(excitations), found => PoleSum.Mix([
                (new PoleSum([0], new(1, 1, [measure(found.State)[0].Real - mean])), 1),
                .. found.Spectra.Select(spectrum => (new PoleSum(spectrum.Energies, spectrum.Amplitudes), 1.0))]));
        }
        PoleSum[][] all = [.. parts.Zip(means, OfPart)];
        return [.. Indices.Range(2)
            .Select(cut => PoleSum.Mix(all.Select(own => (own[cut], 1.0)).Append((new([0], new(1, 1)), 1))))];
    }

    /// <summary>
    /// With their distinct images under the exchanges. Those of several orbitals have all but that of holes already.
    /// </summary>
    private Operator[] WithImages(Operator[] components)
    {
        Baths.Symmetry[] maps =
            Array.FindAll(impurity.Exchanges, map => !impurity.Space.IsCoarse || map.Targets[0].Creates);
        static Term[] Varying(Term[] terms) => Array.FindAll(terms, term => term.Product.Length > 0);
        IEnumerable<Operator> ImagesOf(Operator value)
        {
            List<Term[]> images = [Varying(value.Terms)];
            for (int next = 0; next < images.Count; next++)
                foreach (Term[] image in maps.Select(map => Varying(map.Image(images[next]))).ToArray())
                    if (!images.Exists(known =>
                        Baths.Symmetry.AreEqual(known, image) || Baths.Symmetry.AreEqual(known, image, -1)))
                        images.Add(image);
            return images.Select(terms => 1 / Math.Sqrt(images.Count) * new Operator(terms, null));
        }
        return [.. components.SelectMany(ImagesOf)];
    }
}
