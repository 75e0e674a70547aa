using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace Sgs.Jobs;

/// <summary>
/// A table of a job. Fixed keys are found in any letter case; the names that users choose keep theirs.
/// </summary>
internal sealed class Table(string name, string file, int line)
{
    public List<Setting> Settings { get; } = [];

    public Setting? this[string key] => Settings.FindAll(setting => Matches(setting, key)) switch
    {
        [] => null,
        [var only] => only,
        var twice => throw twice[1].Fault($"{twice[1].Name} is given twice, here and as {twice[0].Name}"),
    };

    public static Table Parse(string text, string file)
    {
        DocumentSyntax document = SyntaxParser.Parse(TomlText.Normalise(text, file), file, validate: true);
        if (document.Diagnostics.FirstOrDefault(message => message.Kind == DiagnosticMessageKind.Error) is { } fault)
        {
            const int Shown = 200;
            string cause = string.Concat(fault.Message.Take(Shown).Select(c => char.IsControl(c) ? ' ' : c));
            throw InputException.In(file, fault.Span.Start.Line + 1, $"this is not valid TOML: {cause}");
        }
        Table root = new("", file, 1);
        foreach (KeyValueSyntax pair in document.KeyValues) root.Add(pair);
        foreach (TableSyntaxBase section in document.Tables)
        {
            int at = section.Name!.Span.Start.Line + 1;
            string[] path = Parts(section.Name);
            Table table = section is TableArraySyntax ? root.Append(path, at) : root.Descend(path, at);
            foreach (KeyValueSyntax pair in section.Items) table.Add(pair);
        }
        return root;
    }

    public InputException Fault(string cause) => InputException.In(file, line, cause);

    public Setting Required(string key) =>
        this[key] ?? throw Fault(name == "" ? $"the job has no [{key}] table" : $"[{name}] needs the key {key}");

    /// <summary>The table under a key, or an empty one.</summary>
    public Table Section(string key) => this[key]?.Table() ?? new Table(key, file, line);

    /// <summary>Refuses any other key.</summary>
    public Table Allow(params string[] keys)
    {
        if (Settings.Find(setting => !keys.Any(key => Matches(setting, key))) is not { } unknown) return this;
        string place = name == "" ? "" : $" in [{name}]";
        string hint = Spelling.Suggest(unknown.Name, keys);
        throw unknown.Fault($"unknown key '{Spelling.Shorten(unknown.Name)}'{place}{hint}");
    }

    /// <summary>The setting at a dotted path, or the nearest table above it that exists.</summary>
    public Setting? Nearest(string path)
    {
        (Setting? found, Table? table) = (null, this);
        foreach (string part in path.Split('.'))
            if (table?[part] is { } next) (found, table) = (next, next.Value as Table);
            else break;
        return found;
    }

    /// <summary>A copy in which the setting at a path is replaced or added, or with null removed.</summary>
    public Table With(ReadOnlySpan<string> path, Setting? value)
    {
        Table copy = new(name, file, line);
        copy.Settings.AddRange(Settings);
        string key = path[0];
        bool namedByUser = name.ToUpperInvariant() is "PARAMETERS" or "MEASURE.OPERATORS" or "MEASURE.SUSCEPTIBILITY";
        int at = Settings.FindIndex(setting => namedByUser ? setting.Name == key : Matches(setting, key));
        Setting? old = at < 0 ? null : Settings[at];
        if (path.Length > 1)
        {
            old ??= new Setting(key, new Table(Qualify(key), value!.File, 0), value.File, 0);
            value = old.Value is List<Setting> && path.Length > 2
                ? WithItem(old, path[1..], value!)
                : old with { Value = old.Table().With(path[1..], value) };
        }
        if (at >= 0) copy.Settings.RemoveAt(at);
        if (value is not null)
            copy.Settings.Insert(at < 0 ? Settings.Count : at, value with { Name = old?.Name ?? key });
        return copy;
    }

    /// <summary>The table as a job file, without comments.</summary>
    public string ToToml()
    {
        IEnumerable<Setting> plain = Settings.Where(setting => setting.Value is not Table);
        IEnumerable<Table> inner = Settings.Select(setting => setting.Value).OfType<Table>();
        return (name == "" ? "" : $"\n[{name}]\n")
            + string.Concat(plain.Select(setting => setting.Assignment() + "\n"))
            + string.Concat(inner.Select(table => table.ToToml()));
    }

    /// <summary>The same in a list of tables, whose items are counted from 0.</summary>
    private static Setting WithItem(Setting list, ReadOnlySpan<string> path, Setting value)
    {
        List<Setting> items = [.. list.List()];
        if (!int.TryParse(path[0], out int k) || k < 0 || k >= items.Count)
            throw value.Fault(
                $"{list.Name} has no item '{Spelling.Shorten(path[0])}': it has {items.Count}, counted from 0");
        items[k] = items[k] with { Value = items[k].Table().With(path[1..], value) };
        return list with { Value = items };
    }

    private static bool Matches(Setting setting, string key) =>
        setting.Name.Equals(key, StringComparison.OrdinalIgnoreCase);

    private static string[] Parts(KeySyntax key) => [NameOf(key.Key), .. key.DotKeys.Select(item => NameOf(item.Key))];

    private static string NameOf(BareKeyOrStringValueSyntax? key) =>
        (key as StringValueSyntax)?.Value ?? ((BareKeySyntax)key!).Key!.Text!;

    private string Qualify(string key) => name == "" ? Setting.Key(key) : $"{name}.{Setting.Key(key)}";

    private Table Descend(string[] path, int at)
    {
        Table table = this;
        foreach (string key in path)
        {
            if (table[key] is null)
                table.Settings.Add(new Setting(key, new Table(table.Qualify(key), file, at), file, at));
            table = table[key]!.Table();
        }
        return table;
    }

    /// <summary>Adds a table to a list of them.</summary>
    private Table Append(string[] path, int at)
    {
        if (!string.Join('.', path).Equals("model.leads", StringComparison.OrdinalIgnoreCase))
            throw InputException.In(file, at, "a job has no [[lists of tables]] but [[model.leads]]");
        (Table parent, string key) = (Descend(path[..^1], at), path[^1]);
        if (parent[key] is null) parent.Settings.Add(new Setting(key, new List<Setting>(), file, at));
        Table item = new(parent.Qualify(key), file, at);
        parent[key]!.List().Add(new Setting(key, item, file, at));
        return item;
    }

    private void Add(KeyValueSyntax pair)
    {
        string[] path = Parts(pair.Key!);
        int at = pair.Key!.Span.Start.Line + 1;
        if (path[^1].Contains('\uFFFD'))
            throw InputException.In(file, at, "this name has a character that is not UTF-8; save the file as UTF-8");
        Table table = Descend(path[..^1], at);
        table.Settings.Add(table.Read(path[^1], pair.Value!, at));
    }

    private Setting Read(string key, ValueSyntax syntax, int at)
    {
        Table inline = new(Qualify(key), file, at);
        foreach (InlineTableItemSyntax item in (syntax as InlineTableSyntax)?.Items.AsEnumerable() ?? [])
            inline.Add(item.KeyValue!);

        // TOML drops a line break that follows the opening quotes, so the text starts a line lower.
        if (syntax is StringValueSyntax { Token.Text: [_, '"' or '\'', _, '\n', ..] }) at++;
        Setting Item(ValueSyntax item) => Read(key, item, item.Span.Start.Line + 1);
        return new Setting(key, syntax switch
        {
            IntegerValueSyntax whole => whole.Value,
            FloatValueSyntax number => number.Value,
            BooleanValueSyntax truth => truth.Value,
            StringValueSyntax text => text.Value ?? "",
            ArraySyntax list => list.Items.Select(item => Item(item.Value!)).ToList(),
            InlineTableSyntax => (object)inline,
            _ => throw InputException.In(file, at, $"{Spelling.Shorten(key)} is a date or a time, which no job uses"),
        }, file, at);
    }
}
