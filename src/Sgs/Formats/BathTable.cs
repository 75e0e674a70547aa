using Sgs.LinearAlgebra;

namespace Sgs.Formats;

/// <summary>Reads a table of a hybridisation with several orbitals or spins, on any axis.</summary>
internal static class BathTable
{
    /// <summary>
    /// Δ(−iω) and Δ(iω)† that differ by more than the first share get a warning, and by the second a refusal.
    /// </summary>
    private const double Unmirrored = 0.02, NotImaginary = 0.1;

    /// <summary>A Δ(iω) below this share of ω, at every ω, is what rounding leaves of iω − ε − 1 / G.</summary>
    private const double Rounding = 1e-9;

    /// <summary>The fewest frequencies that are fitted, and the fewest times that give so many.</summary>
    private const int FewestFrequencies = 4, FewestTimes = 9;

    /// <summary>A time that was printed with five digits is within this share of β.</summary>
    private const double Printed = 1e-4;

    /// <summary>Δ(iω) at the positive frequencies.</summary>
    public static BathSamples ReadMatsubara(DataFile file, BathForm form, Action<string> warn)
    {
        NumberTable table = new(file);
        return TableAxis.Explaining(table, form, () =>
        {
            BathSamples all = WithoutRounding(Samples(table, form));
            BathSamples positive = all.Pick(Indices.Where(all.Points.Length, row => all.Points[row] > 0));
            if (positive.Points.Length < FewestFrequencies)
                throw table.Fault(0, "a table on the imaginary axis needs four positive frequencies or more");
            if (form.Beta is not null && !BathColumns.HasNoFrequencies(table, form))
                throw table.Fault(0, "this table has its frequencies, so leave beta out");
            CheckNegativeHalf(table, all, positive, warn);
            return positive;
        });
    }

    /// <summary>Δ(τ), with τ from 0 to β.</summary>
    public static BathSamples ReadTimes(DataFile file, BathForm form)
    {
        NumberTable table = new(file);
        return TableAxis.Explaining(table, form, () =>
        {
            (double[] points, Matrix<Complex>[] values) = Samples(table, form);
            double beta = form.Beta!.Value;
            double[] times = Times(table, points, beta);
            if (form.Layout != BathLayout.W2dynamics) return new BathSamples(times, values);
            return new([.. times.Reverse().Select(tau => beta - tau)], [.. values.Reverse()]);
        });
    }

    /// <summary>The positive matrices Γ(ω), which are minus the anti-Hermitian part of Δ(ω + i0).</summary>
    public static BathSamples ReadReal(DataFile file, BathForm form, Action<string> warn)
    {
        const double Noise = 1e-7;
        NumberTable table = new(file);
        if (form.Layout is BathLayout.W2dynamics or BathLayout.Iqist)
            throw table.Fault(0, "this layout has no tables on the real axis; "
                + "set bath = \"matsubara\", or \"tau\" for imaginary time");
        return TableAxis.Explaining(table, form, () =>
        {
            BathSamples delta = Samples(table, form);
            Matrix<Complex>[] gammas = Array.ConvertAll(delta.Values, RealPart.Gamma);
            TableAxis.RefuseMatsubara(table, delta.Points, Array.ConvertAll(gammas, gamma => gamma.Trace().Real));
            if (gammas.Length < 2) throw table.Fault(0, "a hybridisation table needs two rows or more");
            RealPart.Check(table, delta, warn);
            double noise = Noise * gammas.Max(gamma => gamma.LargestEntry());
            int fault = Array.FindIndex(gammas, gamma => HermitianEigen.Decompose(gamma).Values[0] < -noise);
            if (fault >= 0) throw table.Fault(fault, "this row is not causal: -Im Delta must not be negative");
            return delta with { Values = gammas };
        });
    }

    /// <summary>The table's elements as Δ's. The times of w2dynamics still run backwards.</summary>
    private static BathSamples Samples(NumberTable table, BathForm form)
    {
        BathSamples samples = BathRows.Read(table, form) ?? BathColumns.Read(table, form);
        if (form.Layout != BathLayout.W2dynamics) return samples;
        Matrix<Complex> FromF(Matrix<Complex> f) => Matrix<Complex>.Of(form.Modes, form.Modes, (a, b) =>
            form.Axis == BathAxis.Time ? -f[b ^ 1, a ^ 1] : f[a ^ 1, b ^ 1].Conj());
        return samples with { Values = Array.ConvertAll(samples.Values, FromF) };
    }

    private static BathSamples WithoutRounding(BathSamples samples)
    {
        (double[] omega, Matrix<Complex>[] values) = samples;
        bool IsRounding(int e) =>
            values.Zip(omega).All(at => at.First.Data[e].Magnitude <= Rounding * Math.Abs(at.Second));
        bool[] isZero = Array.ConvertAll(Indices.Range(values[0].Data.Length), IsRounding);
        Matrix<Complex> Cleaned(Matrix<Complex> value) =>
            new(value.Rows, value.Rows, [.. value.Data.Select((entry, e) => isZero[e] ? 0 : entry)]);
        return samples with { Values = Array.ConvertAll(values, Cleaned) };
    }

    /// <summary>Only the positive half is fitted, so the negative one must say the same.</summary>
    private static void CheckNegativeHalf(NumberTable table, BathSamples all, BathSamples positive, Action<string> warn)
    {
        double[] omega = positive.Points;
        (double Distance, double Size) Compare(int row)
        {
            int found = Array.BinarySearch(omega, -all.Points[row]);
            int above = Math.Clamp(found < 0 ? ~found : found, 1, omega.Length - 1);
            double share = Math.Max((-all.Points[row] - omega[above - 1]) / (omega[above] - omega[above - 1]), 0);
            Matrix<Complex> mirror = (1 - share) * positive.Values[above - 1] + share * positive.Values[above];
            return ((all.Values[row].Adjoint() - mirror).Norm(), Math.Max(mirror.Norm(), all.Values[row].Norm()));
        }
        int[] rows = Indices.Where(all.Points.Length, row => all.Points[row] < 0 && -all.Points[row] <= omega[^1]);
        (double Distance, double Size)[] pairs = [.. rows.Select(Compare).Where(pair => pair.Size > 0)];
        if (pairs is []) return;

        // Noise may swamp the tail, so a refusal weighs each frequency by the size of Δ.
        const string Rule = "Delta at -omega is not the adjoint of Delta at omega";
        double weighted = pairs.Sum(pair => pair.Distance * pair.Size) / pairs.Sum(pair => pair.Size * pair.Size);
        if (weighted > NotImaginary)
            throw table.Fault(0, $"{Rule}, so these data are not on the imaginary axis, or one half of them is wrong; "
                + "data on the real axis are solved by a job with bath = \"table\"");
        double share = Math.Max(weighted, Math.Sqrt(pairs.Average(pair => Math.Pow(pair.Distance / pair.Size, 2))));
        if (share > Unmirrored)
            warn($"{table.Path}: {Rule}: they differ by {100 * share:F0}%, and only the positive frequencies are used");
    }

    /// <summary>A mesh may stop short of either end by one step.</summary>
    private static double[] Times(NumberTable table, double[] points, double beta)
    {
        if (points.Length < FewestTimes)
            throw table.Fault(0, $"a table in imaginary time needs {FewestTimes} times or more");
        Limits.Require(points.Length, Limits.TableRows, "times in a hybridisation table");
        if (points[0] is 0 or 1 && points.Index().All(point => point.Item == points[0] + point.Index))
            return [.. points.Select(slice => beta * (slice - points[0]) / (points.Length - 1))];
        bool Reaches(double gap, double step) => gap >= -Printed * beta && gap <= step + Printed * beta;
        if (Reaches(points[0], points[1] - points[0]) && Reaches(beta - points[^1], points[^1] - points[^2]))
            return Array.ConvertAll(points, tau => Math.Clamp(tau, 0, beta));
        throw table.Fault(0, $"tau must run from 0 to beta = {beta:G6}, or count even slices from 0 or 1, "
            + $"and it runs from {points[0]:G6} to {points[^1]:G6}");
    }
}
