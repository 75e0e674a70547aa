namespace Sgs;

/// <summary>A model, option or file that cannot be used as given. The message names the cause.</summary>
public sealed class InputException : Exception
{
    internal InputException(string message, Input? input = null) : base(message) => Input = input;

    /// <summary>The part of the input that is at fault, so that a job can point at its line.</summary>
    internal Input? Input { get; }

    /// <summary>The offset of the fault in an expression, or its row in a table.</summary>
    internal int? Position { get; init; }

    /// <summary>Whether the message already starts with a file and a line.</summary>
    internal bool Located { get; init; }

    /// <summary>The same fault, with a way out.</summary>
    internal static InputException Extending(InputException error, string advice) =>
        new($"{error.Message}; {advice}", error.Input) { Located = error.Located };

    internal static InputException In(string file, int line, string cause) =>
        new(line > 0 ? $"{file}:{line}: {cause}" : $"{file}: {cause}") { Located = true };
}
