using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;

namespace Sgs.Tests;

/// <summary>Reads the compiled library, so that a use counts whether or not it needs a using directive.</summary>
public partial class LayerTests
{
    private const BindingFlags Everything = BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Static
        | BindingFlags.Instance | BindingFlags.DeclaredOnly;

    /// <summary>The folders of src/Sgs from the bottom up; first the files that are in none.</summary>
    private static readonly string[] Layers =
    [
        "", "Parallel", "LinearAlgebra", "Operators", "Models", "Baths", "Spectra", "Measuring", "Solving", "Sums",
        "Trees", "Responses", "Levels", "Thermal", "Transport", "Formats", "GroundStates", "Analysis", "Dmft", "Jobs",
    ];

    private static readonly Dictionary<short, OpCode> Codes = typeof(OpCodes).GetFields()
        .Select(field => (OpCode)field.GetValue(null)!)
        .ToDictionary(code => code.Value);

    private static readonly Dictionary<string, string> FolderOfType = ReadFolders();

    [Fact]
    public void No_layer_uses_one_above_it()
    {
        var uses = Uses().ToList();
        Assert.Contains(uses, use => (use.From, use.To) == ("Sums", "Baths"));
        Assert.All(FolderOfType.Values, folder => Assert.Contains(folder, Layers));
        var upward = uses.Where(use => Array.IndexOf(Layers, use.From) < Array.IndexOf(Layers, use.To));
        Assert.Equal("", string.Join('\n', upward.Select(use => use.What).Distinct()));
    }

    [Fact]
    public void The_two_kinds_of_state_know_nothing_of_each_other() =>
        Assert.DoesNotContain(Uses(), use => (use.From, use.To) == ("Trees", "Sums"));

    private static IEnumerable<(string From, string To, string What)> Uses() =>
        from type in typeof(Model).Assembly.GetTypes()
        where FolderOf(type) is not null
        from used in Mentioned(type).SelectMany(Parts)
        where FolderOf(used) is not null
        select (FolderOf(type), FolderOf(used), $"{type} uses {used.Name}");

    private static string FolderOf(Type type)
    {
        if (type.IsGenericParameter || type.Assembly != typeof(Model).Assembly) return null;
        if (type.DeclaringType is { } outer) return FolderOf(outer);
        return FolderOfType.GetValueOrDefault($"{type.Namespace}.{type.Name.Split('`')[0]}");
    }

    private static IEnumerable<Type> Parts(Type type) =>
        type.HasElementType ? Parts(type.GetElementType()!) : type.GenericTypeArguments.SelectMany(Parts).Append(type);

    private static IEnumerable<Type> Mentioned(Type type)
    {
        var methods = type.GetMethods(Everything).Concat<MethodBase>(type.GetConstructors(Everything)).ToList();
        return
        [
            type.BaseType ?? type,
            .. type.GetInterfaces(),
            .. type.GetFields(Everything).Select(field => field.FieldType),
            .. methods.SelectMany(method => method.GetParameters()).Select(parameter => parameter.ParameterType),
            .. methods.OfType<MethodInfo>().Select(method => method.ReturnType),
            .. methods.SelectMany(InBody).Select(member => member as Type ?? member.DeclaringType),
        ];
    }

    private static IEnumerable<MemberInfo> InBody(MethodBase method)
    {
        var il = method.GetMethodBody()?.GetILAsByteArray() ?? [];
        var ofType = method.DeclaringType!.GetGenericArguments();
        var ofMethod = method.IsGenericMethod ? method.GetGenericArguments() : null;
        for (var at = 0; at < il.Length;)
        {
            var code = Codes[il[at] == 0xFE ? (short)(0xFE00 | il[at + 1]) : il[at]];
            at += code.Size;
            var operand = code.OperandType;
            if (operand is OperandType.InlineField or OperandType.InlineMethod or OperandType.InlineType)
                yield return method.Module.ResolveMember(BitConverter.ToInt32(il, at), ofType, ofMethod);
            at += operand switch
            {
                OperandType.InlineNone => 0,
                OperandType.ShortInlineBrTarget or OperandType.ShortInlineI or OperandType.ShortInlineVar => 1,
                OperandType.InlineVar => 2,
                OperandType.InlineI8 or OperandType.InlineR => 8,
                OperandType.InlineSwitch => 4 + 4 * BitConverter.ToInt32(il, at),
                _ => 4,
            };
        }
    }

    private static Dictionary<string, string> ReadFolders([CallerFilePath] string here = "")
    {
        var root = Path.GetFullPath(Path.Combine(here, "../../../src/Sgs"));
        var folders = new Dictionary<string, string>();
        foreach (var file in Directory.GetFiles(root, "*.cs", SearchOption.AllDirectories))
        {
            var path = Path.GetRelativePath(root, file).Split(Path.DirectorySeparatorChar);
            if (path[0] is "obj" or "bin") continue;
            var text = File.ReadAllText(file);
            var space = Namespace().Match(text).Groups[1].Value;
            foreach (Match type in Declaration().Matches(text))
                folders[$"{space}.{type.Groups[1].Value}"] = path.Length > 1 ? path[0] : "";
        }
        return folders;
    }

    [GeneratedRegex(@"^namespace ([\w.]+);", RegexOptions.Multiline)]
    private static partial Regex Namespace();

    [GeneratedRegex(@"^(?:\w+ )+(?:class|struct|record|interface|enum) (\w+)", RegexOptions.Multiline)]
    private static partial Regex Declaration();
}
