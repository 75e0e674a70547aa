using Sgs.Formats;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Spectra;

namespace Sgs.Jobs;

/// <summary>Every element ⟨⟨A; B⟩⟩ between some modes that does not vanish, and how they are written.</summary>
internal sealed class MatrixTables
{
    private static readonly string[] Header =
        ["a", "b", "omega", "re", "im", "self_energy_re", "self_energy_im", "error", "self_energy_error"];

    private readonly List<object[]> poles = [], imaginary = [], real = [];

    public MatrixTables(GreensMatrix all, Mode[] modes, bool spinless, GreensGrids grids, WorkerPool pool)
    {
        string Name(Ladder ladder) => new Monomial(ladder).Describe(spinless);
        (string A, string B, GreensFunction G)[] elements = [..
            from a in modes.Select(Ladder.Annihilate)
            from b in modes.Select(Ladder.Create).Concat(modes.Select(Ladder.Annihilate))
            let element = all.Element(a, b)
            where element.Poles.Count > 0
            select (Name(a), Name(b), element)];

        // All elements at one frequency share the work on their block.
        RealAxisPoint[] At(Complex z)
        {
            Dictionary<(BlockGreens, Complex), BlockNearAxis> known = [];
            return Array.ConvertAll(elements, element => element.G.NearRealAxis(z, known));
        }
        RealAxisPoint[][] points = grids.AlongRealAxis(At, pool);
        foreach ((int e, (string a, string b, GreensFunction element)) in elements.Index())
            Add(a, b, element, grids, points.Select(row => row[e]));
    }

    public void WriteCsv(IResultWriter folder)
    {
        folder.Write(ResultNames.MatrixPoles, Csv.Rows(["a", "b", "energy", "weight_re", "weight_im"], poles));
        folder.Write(ResultNames.GreensMatrix, Csv.Rows(Header, imaginary));
        if (real.Count > 0) folder.Write(ResultNames.SpectralMatrix, Csv.Rows(Header, real));
    }

    private void Add(string a, string b, GreensFunction element, GreensGrids grids, IEnumerable<RealAxisPoint> points)
    {
        object[] Row(double omega, Complex g, Complex sigma, double error, double ofSigma) =>
            [a, b, omega, g.Real, g.Imaginary, sigma.Real, sigma.Imaginary, error, ofSigma];
        foreach ((double energy, Complex weight) in element.Poles.Zip(element.Weights))
            poles.Add([a, b, energy, weight.Real, weight.Imaginary]);
        foreach (double omega in grids.Matsubara)
        {
            Complex z = new(0, omega);
            Complex g = element.Matsubara(omega);
            imaginary.Add(Row(omega, g, element.SelfEnergy(z), element.Error(z), element.SelfEnergyError(z)));
        }
        foreach ((double omega, RealAxisPoint point) in grids.Real.Zip(points))
            real.Add(Row(omega, point.Green, point.SelfEnergy, Math.PI * point.Error, point.SelfEnergyError));
    }
}
