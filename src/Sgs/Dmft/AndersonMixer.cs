using Sgs.LinearAlgebra;

namespace Sgs.SelfConsistency;

/// <summary>Anderson's acceleration of an iteration toward a fixed point.</summary>
internal sealed class AndersonMixer
{
    /// <summary>So many steps are remembered; more where an unstable solution will do.</summary>
    private const int Memory = 3, LongMemory = 20;

    /// <summary>There the part of a step that the history does not explain is damped by this.</summary>
    private const double Damping = 0.5;

    /// <summary>No step is longer than so many plain ones.</summary>
    private const double LongestStep = 12;

    /// <summary>Changes of the residual whose square is below this share of its own are noise.</summary>
    private const double HistoryRidge = 1e-3, SmallestRidge = 1e-300;

    private readonly List<(Matrix<double> Input, Matrix<double> Residual)> history = [];

    public void Forget() => history.Clear();

    /// <summary>The next input, and how far this one seems from the fixed point.</summary>
    /// <param name="input">What went into an iteration.</param>
    /// <param name="output">What came out.</param>
    /// <param name="weights">What each number counts for in the distance.</param>
    /// <param name="seeksAny">Whether a fixed point will do that the plain iteration would leave.</param>
    public (double[] Next, double Distance) Mix(double[] input, double[] output, double[] weights, bool seeksAny)
    {
        Matrix<double> x = new(input.Length, 1, input);
        Matrix<double> residual = new Matrix<double>(input.Length, 1, output) - x;
        if (!seeksAny && history.Count > 0 && residual.Norm() > 2 * history[^1].Residual.Norm()) history.Clear();
        double share = seeksAny ? Damping : 1;
        (Matrix<double> move, Matrix<double> explained) = Extrapolation(x, residual);
        Matrix<double> beyond = -1.0 * (move + share * explained), step = share * residual + beyond;

        // Beside an unstable solution the plain step overshoots, and is several times the distance.
        double Length(Matrix<double> way) => way.ScaleRows(weights).LargestEntry();
        double distance = Math.Max(Length(residual - explained - move), seeksAny ? 0 : Length(residual));

        // A step against the plain one heads for an unstable solution, as lies between metal and insulator.
        double longest = LongestStep * residual.Norm();
        if (!seeksAny && Vectors.Dot<double>(step.Data, residual.Data) <= 0) beyond = residual;
        else if (beyond.Norm() > longest) beyond = longest / beyond.Norm() * beyond;
        history.Add((x, residual));
        while (history.Count > (seeksAny ? LongMemory : Memory)) history.RemoveAt(0);
        return ((x + share * residual + beyond).Data, distance);
    }

    /// <summary>Moves the history along with an input that has moved to an equivalent one.</summary>
    public void Translate(double[] from, double[] to)
    {
        Matrix<double> move = new Matrix<double>(to.Length, 1, to) - new Matrix<double>(from.Length, 1, from);
        history.ForEach(old => old.Input.Add(1, move));
    }

    /// <summary>The part of a residual that the history explains, and the move of the input that made it.</summary>
    private (Matrix<double> Move, Matrix<double> Explained) Extrapolation(Matrix<double> x, Matrix<double> residual)
    {
        if (history.Count == 0) return (new(x.Rows, 1), new(x.Rows, 1));
        Matrix<double> changes = Matrix<double>.Beside(x.Rows, history.ConvertAll(old => residual - old.Residual));
        Matrix<double> moves = Matrix<double>.Beside(x.Rows, history.ConvertAll(old => x - old.Input));
        double ridge = HistoryRidge * Math.Pow(residual.Norm(), 2) + SmallestRidge;
        Matrix<double> normal = changes.AdjointTimes(changes).AddDiagonal(ridge);
        Matrix<double> shares = normal.Solve(changes.AdjointTimes(residual));
        return (moves * shares, changes * shares);
    }
}
