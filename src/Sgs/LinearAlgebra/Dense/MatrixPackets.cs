using Sgs.Parallel;

namespace Sgs.LinearAlgebra;

/// <summary>Matrices on their way to other processes.</summary>
internal static class MatrixPackets
{
    public static Packet Put(this Packet packet, Matrix<Complex> matrix) =>
        packet.Put(matrix.Rows, matrix.Columns).PutList(matrix.Data, packet.Put);

    public static Matrix<Complex> Matrix(this Packet packet) =>
        new((int)packet.Number(), (int)packet.Number(), packet.List(packet.Complex));
}
