namespace Sgs.Trees;

/// <summary>d, d†, or d† d less its Hartree value.</summary>
internal enum LetterKind { Annihilate, Create, Density }

/// <summary>An operator on a <em>port</em>, which is one combination d of a leaf's modes.</summary>
internal readonly record struct Letter(int Leaf, int Port, LetterKind Kind)
{
    public bool IsOdd => Kind != LetterKind.Density;

    /// <summary>The particles that it adds.</summary>
    public int Change => Kind == LetterKind.Create ? 1 : IsOdd ? -1 : 0;

    public Letter Adjoint =>
        !IsOdd ? this : this with { Kind = Change > 0 ? LetterKind.Annihilate : LetterKind.Create };
}

/// <summary>A product of letters, in the order of their leaves. A set of leaves is a bit for each.</summary>
internal sealed class Word : IEquatable<Word>
{
    private readonly int hash;

    private Word(Letter[] letters)
    {
        Letters = letters;
        foreach (Letter letter in letters)
        {
            Leaves |= 1UL << letter.Leaf;
            hash = HashCode.Combine(hash, letter.Leaf, 3 * letter.Port + (int)letter.Kind);
        }
    }

    public static Word Empty { get; } = new([]);

    public Letter[] Letters { get; }
    public ulong Leaves { get; }
    public bool IsEmpty => Letters.Length == 0;

    /// <summary>A product in any order, as a sign times a word. The letters of one leaf keep their order.</summary>
    public static (Word Word, int Sign) Of(params ReadOnlySpan<Letter> product)
    {
        Letter[] letters = [.. product];
        int sign = 1;
        for (int i = 1; i < letters.Length; i++)
            for (int j = i; j > 0 && letters[j].Leaf < letters[j - 1].Leaf; j--)
            {
                if (letters[j].IsOdd && letters[j - 1].IsOdd) sign = -sign;
                (letters[j], letters[j - 1]) = (letters[j - 1], letters[j]);
            }
        return (new Word(letters), sign);
    }

    /// <summary>This word as sign · inside · outside.</summary>
    public (Word Inside, Word Outside, int Sign) Split(ulong leaves)
    {
        if ((Leaves & leaves) == 0) return (Empty, this, 1);
        if ((Leaves & ~leaves) == 0) return (this, Empty, 1);
        List<Letter> inside = [], outside = [];
        int sign = 1;
        bool outsideIsOdd = false;
        foreach (Letter letter in Letters)
        {
            bool isInside = (leaves >> letter.Leaf & 1) == 1;
            (isInside ? inside : outside).Add(letter);
            if (letter.IsOdd && isInside && outsideIsOdd) sign = -sign;
            if (letter.IsOdd && !isInside) outsideIsOdd = !outsideIsOdd;
        }
        return (new Word([.. inside]), new Word([.. outside]), sign);
    }

    public bool Equals(Word? other) => other?.hash == hash && Letters.AsSpan().SequenceEqual(other.Letters);

    public override bool Equals(object? obj) => Equals(obj as Word);

    public override int GetHashCode() => hash;
}

/// <summary>A word with its coefficient.</summary>
internal sealed record WordTerm<T>(Word Word, T Coefficient);
