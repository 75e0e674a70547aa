using CsCheck;

namespace Sgs.Tests.Support;

internal static class Mutations
{
    /// <summary>The text with up to three stretches deleted, or replaced by one of the given characters.</summary>
    public static Gen<string> Of(string text, string alphabet)
    {
        string Edit(string current, (int At, int Deleted, int Letter) edit)
        {
            var at = Math.Min(edit.At, current.Length);
            var rest = current[Math.Min(current.Length, at + edit.Deleted)..];
            return current[..at] + (edit.Letter < 0 ? "" : alphabet[edit.Letter]) + rest;
        }
        var edit = Gen.Select(Gen.Int[0, text.Length], Gen.Int[0, 3], Gen.Int[-4, alphabet.Length - 1]);
        return edit.Array[1, 3].Select(edits => edits.Aggregate(text, Edit));
    }
}
