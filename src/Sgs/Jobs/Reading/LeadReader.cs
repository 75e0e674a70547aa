namespace Sgs.Jobs;

/// <summary>Reads a job's <c>[[model.leads]]</c>.</summary>
internal sealed class LeadReader(Job job, int orbitals)
{
    public static string[] Keys { get; } = ["gamma", "half_bandwidth", "gap", "phase"];

    public Continuum Read(Setting? leads)
    {
        if (leads?.Value is Table) throw leads.Fault("each lead is a [[model.leads]], in two pairs of brackets");
        List<Setting> all = leads?.List() ?? [];
        if (all.Count > Limits.Leads)
            throw leads!.Fault($"too many leads: {all.Count}, and the limit is {Limits.Leads}");
        return LeadBath.Of(orbitals, [.. all.Select(ReadLead)]);
    }

    private Lead ReadLead(Setting lead, int index)
    {
        InputException Fault(Setting at, string cause) => at.Fault($"lead {index}: {cause}");
        if (lead.Value is not Table table) throw Fault(lead, $"it must be a table of {string.Join(", ", Keys)}");
        if (table.Settings.Find(one => !Keys.Contains(one.Name, StringComparer.OrdinalIgnoreCase)) is { } unknown)
            throw Fault(
                unknown, $"unknown key '{Spelling.Shorten(unknown.Name)}'{Spelling.Suggest(unknown.Name, Keys)}");
        double Number(string key, Setting given)
        {
            double value = (given with { Name = $"lead {index}: {key}" }).Evaluated(job.Parameters);
            try
            {
                Lead.Require(key, value);
                return value;
            }
            catch (InputException error)
            {
                throw Fault(given, error.Message);
            }
        }
        double Optional(string key, double fallback) => table[key] is { } given ? Number(key, given) : fallback;

        Setting gamma = table["gamma"] ?? throw Fault(lead, "it needs the key gamma");
        List<Setting> gammas = gamma.Value as List<Setting> ?? [.. Enumerable.Repeat(gamma, orbitals)];
        if (gammas.Count != orbitals)
            throw Fault(gamma, $"gamma needs one number for each of the {orbitals} orbitals, and has {gammas.Count}");
        return new(
            gammas.ConvertAll(one => Number("gamma", one)), Optional("gap", 0), Optional("phase", 0),
            Optional("half_bandwidth", 1));
    }
}
