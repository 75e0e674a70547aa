namespace Sgs.Jobs;

/// <summary>
/// A job's <c>[measure.susceptibility]</c> table: named operators, and how their responses are wanted.
/// </summary>
internal sealed class SusceptibilityPlan
{
    public SusceptibilityPlan(Table table, Model model, Func<Setting, Operator> read)
    {
        // An operator may have any name, since it is told from an option by being text.
        Setting? Option(string key) => table[key] is { Value: not string } option ? option : null;
        Matsubara = TemperatureReader.Frequencies(Option("matsubara"), model.Temperature, areBosons: true);
        Average = Option("average")?.Flag();
        (string, Operator) Named(Setting setting)
        {
            Operator value = read(setting);
            try
            {
                model.RequireObservable(value);
            }
            catch (InputException error)
            {
                throw setting.Fault($"in {Spelling.Shorten(setting.Name)}: {error.Message}");
            }
            return (setting.Name, value);
        }
        bool IsOperator(Setting one) => one != Option("matsubara") && one != Option("average");
        Operators = [.. table.Settings.Where(IsOperator).Select(Named)];
    }

    public (string Name, Operator Value)[] Operators { get; }
    public double[] Matsubara { get; }
    public bool? Average { get; }

    public IEnumerable<string> Files => Operators.Length == 0 ? []
        : Matsubara.Length == 0 ? [ResultNames.Susceptibility]
        : [ResultNames.Susceptibility, ResultNames.DynamicSusceptibility];
}
