namespace Sgs.Tests.Support;

internal static class Refusal
{
    /// <summary>Asserts that the input is refused, and that the message names the cause.</summary>
    public static void Names(string cause, Func<object?> attempt) => Assert.Contains(cause, Of(attempt));

    public static string Of(Func<object?> attempt) => Assert.Throws<InputException>(attempt).Message;
}
