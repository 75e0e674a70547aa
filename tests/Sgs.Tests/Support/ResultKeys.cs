using System.Text.Json.Nodes;

namespace Sgs.Tests.Support;

internal static class ResultKeys
{
    /// <summary>The number at a path such as levels.0.excitation.</summary>
    public static double At(JsonNode result, string path) => (double)path.Split('.')
        .Aggregate(result, (node, key) => int.TryParse(key, out int index) ? node[index]! : node[key]!);
}
