using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Tests.Support;

/// <summary>The tests run side by side, so each solve takes one thread.</summary>
internal static class Solve
{
    public static SolverOptions To(double tolerance) => new() { Tolerance = tolerance, Threads = 1 };

    public static GroundState Ground(Model model, double tolerance = 1e-8, Sector? sector = null) =>
        GroundState.Find(model, To(tolerance) with { Sector = sector });

    public static SolveContext Unlimited => new(new RunControl(null, CancellationToken.None));

    public static TheoryData<Form, bool> EveryForm() => Forms(Enum.GetValues<Form>());

    public static TheoryData<Form, bool> Forms(IEnumerable<Form> forms)
    {
        var data = new TheoryData<Form, bool>();
        foreach (var form in forms)
        {
            data.Add(form, false);
            data.Add(form, true);
        }
        return data;
    }
}
