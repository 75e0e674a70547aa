namespace Sgs.LinearAlgebra;

/// <summary>(h − z)⁻¹ of a sparse Hermitian h.</summary>
internal interface IResolvent<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The levels below a z that is nearly real. Any factors are used up.</summary>
    int CountBelow(Complex z);

    /// <summary>Sets the z of the solutions that follow.</summary>
    void Factorise(Complex z);

    /// <summary>
    /// (h − z)⁻¹ v, or with <paramref name="adjoint"/> (h − z*)⁻¹ v. Entries past the end of v count as zero, and so do
    /// those past the end of the result, which is valid until the next one.
    /// </summary>
    ReadOnlySpan<Complex> Solve(ReadOnlySpan<T> v, bool adjoint);

    /// <summary>The quadrature's sign(h − μ) on the pattern of h.</summary>
    /// <param name="mu">μ.</param>
    /// <param name="sign">The quadrature.</param>
    /// <param name="factorised">Told the index of each frequency, while it may solve at that.</param>
    T[] Sign(double mu, SignQuadrature sign, Action<int> factorised);
}
