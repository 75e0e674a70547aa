namespace Sgs.Solving;

/// <summary>The best state so far in one sector. It grows in steps, each of which lowers its error.</summary>
internal interface ICandidate
{
    /// <summary>The whole system's energy; infinite before the first step.</summary>
    double Energy { get; }

    /// <summary>The estimate of the energy minus the exact one of the sector, in the active problem.</summary>
    double Error { get; }

    /// <summary>The variance of the active problem.</summary>
    double Variance { get; }

    /// <summary>How far it has grown, from 0. Candidates of one method at one level are about equally good.</summary>
    int Level { get; }

    /// <summary>The size that is reported.</summary>
    int Rank { get; }

    /// <summary>The particles in the active problem.</summary>
    int Particles { get; }

    /// <summary>
    /// About the seconds that two cores have spent on it. They are counted from the sizes and not read from a clock, so
    /// that a seed gives one result on any machine.
    /// </summary>
    double Work { get; }

    /// <summary>The part of that which its last step took.</summary>
    double LastWork { get; }

    /// <summary>False once a limit of size or memory has been reached.</summary>
    bool CanGrow { get; }

    /// <summary>Whether it has had the steps that could show a false minimum, without which no error counts.</summary>
    bool IsProbed { get; }

    /// <summary>Whether it has had the steps after which a high energy may rule it out.</summary>
    bool IsComparable { get; }

    /// <summary>Another candidate whose multiplet it has turned out to belong to, and which stands for it.</summary>
    ICandidate? Original => null;

    /// <summary>Takes one step. If that is abandoned, the candidate is left with a whole state or with none.</summary>
    void Grow(Interruption interruption);
}

/// <summary>Asked often during a step; true ends the step early.</summary>
/// <param name="midway">Makes a candidate of the step's present state, at some cost.</param>
internal delegate bool Interruption(Func<ICandidate> midway);
