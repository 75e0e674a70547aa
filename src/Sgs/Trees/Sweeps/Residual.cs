using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// The variance ‖(H − E) ψ‖² of a tree. Beside its own states each side gets a few more rows, into which all that its
/// operators make outside those states is summed with random signs. That keeps norms on average, so the estimate has no
/// bias, and it scatters by a tenth or less. The exact sum would need every product of two operators on each bond.
/// </summary>
internal sealed class Residual<T>(Tree<T> tree, Rng rng, WorkerPool pool) where T : unmanaged, INumberBase<T>
{
    /// <summary>The added rows of a sector: at least two, one for so many of its own, and so many in all.</summary>
    private const int LeastRows = 2, StatesPerRow = 4, RowsInAll = 32;

    /// <summary>
    /// A tree of so few entries has its residual in a few states, whose collisions scatter more. It takes the mean of
    /// several draws.
    /// </summary>
    private const int FewEntries = 2000, DrawsOfFew = 8;

    public double Variance() => Indices.Range(tree.Entries < FewEntries ? DrawsOfFew : 1).Average(_ => Draw());

    private double Draw()
    {
        Side<T>[] sides = Array.ConvertAll(tree.Hamiltonian.Root.Children, Extend);
        NodeInterior<T> root = new(tree.Hamiltonian, sides[0], sides[1]);
        BlockMatrix<T> own = tree.Ground.Amplitudes;
        BlockMatrix<T> state = BlockMatrix<T>.State(root.Space, sides[2].Space, tree.Ground.Total);
        foreach (int c in Indices.Where(own.Blocks.Length, own.Has))
            tree.Root.Fusion.Embed(own.RowSectors[c], own.Blocks[c], root.Fusion, state.Blocks[c]);
        Centre<T> centre = new(root, sides[2], pool);
        return Vectors.SquaredNorm<T>(centre.Apply(state, centre.Diagonal(state), tree.Energy));
    }

    private Side<T> Extend(Branch branch)
    {
        Renormalised<T> side = tree.Sides[branch.Index];
        if (branch.IsLeaf && tree.Hamiltonian.Leaves[branch.Index].Complete is not null) return side;
        Space own = side.Space;
        Charge[] fluxes = [.. side.Operators.Select(one => one.Flux), default];
        IEnumerable<Charge> reached = own.Charges.SelectMany(charge => fluxes.Select(flux => charge + flux));
        Charge[] charges = [.. own.Charges.Union(reached)];
        int[] kept = [.. own.Sizes, .. new int[charges.Length - own.Count]];
        int least = Math.Max(LeastRows, RowsInAll / charges.Length);
        int[] added = Array.ConvertAll(kept, size => Math.Max(least, size / StatesPerRow));
        Space space = new(charges, [.. kept.Zip(added, (a, b) => a + b)]);
        Side<T>[] below = Array.ConvertAll(branch.Children, Extend);
        Sketch sketch = branch.IsLeaf
            ? new LeafSketch(side, rng.Next())
            : new NodeSketch(side, new(tree.Hamiltonian, below[0], below[1]), rng.Next());
        Panel<T>[] ofStates = pool.Map(own.Count, s => sketch.OfStates(s, added[s]));

        BlockOperator<T>[] extended = Array.ConvertAll(fluxes, flux => new BlockOperator<T>(space, flux));
        pool.For(own.Count * fluxes.Length, (item, _) =>
        {
            (int s, int m) = Math.DivRem(item, fluxes.Length);
            int image = extended[m].Matrix.RowSectors[s];
            Panel<T> block = extended[m].Matrix.Blocks[s].ColumnRange(0, kept[s]);
            Panel<T> inside = block.RowRange(0, kept[image]);
            Panel<T> outside = block.RowRange(kept[image], added[image]);
            bool isHamiltonian = m == side.Operators.Length;
            sketch.AddImage(isHamiltonian ? null : m, s, outside);
            if (image >= own.Count) return;
            (isHamiltonian ? side.OffDiagonal : side.Operators[m])?.Matrix.Blocks[s].CopyTo(inside);
            PanelProduct.Add(outside, -1, ofStates[image], inside);
            for (int row = 0; isHamiltonian && row < outside.Rows; row++)
                for (int k = 0; k < kept[s]; k++) outside[row, k] -= ofStates[s][row, k].Times(side.Energies[s][k]);
        });

        // No state has an amplitude on an added row, so its energy plays no part.
        double[] Energies(int s) => [.. s < own.Count ? side.Energies[s] : [], .. new double[added[s]]];
        double[][] energies = Array.ConvertAll(Indices.Range(space.Count), Energies);
        return new Side<T>(side.Leaves, space, energies, extended[..^1], extended[^1]);
    }

    /// <summary>Sums the rows of a side's states, or of their images, into a few.</summary>
    private abstract class Sketch(ulong seed)
    {
        public abstract Panel<T> OfStates(int sector, int rows);

        /// <summary>For one of the bond's operators, or with null for the side's own Hamiltonian.</summary>
        public abstract void AddImage(int? outgoing, int sector, Panel<T> sums);

        protected (int Row, int Sign) Place(in Determinant label, int rows)
        {
            ulong hash = (label with { D = label.D ^ seed }).Scrambled;
            return ((int)((hash >> 32) * (ulong)rows >> 32), Scalar.Sign((long)hash));
        }
    }

    private sealed class LeafSketch(Renormalised<T> side, ulong seed) : Sketch(seed)
    {
        private readonly LeafInterior<T> leaf = (LeafInterior<T>)side.Interior;

        public override Panel<T> OfStates(int sector, int rows)
        {
            Panel<T> sums = Panel<T>.Zero(rows, side.Space.Sizes[sector]);
            Add(new OneBodyOperator<T>(new(0, 0), T.One), sector, sums);
            return sums;
        }

        public override void AddImage(int? outgoing, int sector, Panel<T> sums) =>
            Add(outgoing is int m ? leaf.Orbitals.Outgoing[m] : leaf.Orbitals.Own, sector, sums);

        private void Add(LeafOperator<T> applied, int sector, Panel<T> sums)
        {
            DeterminantSet set = leaf.Sectors[side.Isometry.RowSectors[sector]];
            Panel<T> summed = Panel<T>.Zero(sums.Rows, set.Count);
            Image<T>[] images = applied.NewImages();
            for (int column = 0; column < set.Count; column++)
                foreach (ref readonly Image<T> image in images.AsSpan(0, applied.Apply(set[column], 0, images)))
                {
                    (int row, int sign) = Place(image.Determinant, sums.Rows);
                    summed[row, column] += image.Value.Times(sign);
                }
            PanelProduct.Add(sums, 1, summed, side.Isometry.Blocks[sector]);
        }
    }

    private sealed class NodeSketch(Renormalised<T> side, NodeInterior<T> larger, ulong seed) : Sketch(seed)
    {
        private readonly Panel<T>[] embedded = new Panel<T>[side.Space.Count];

        public override Panel<T> OfStates(int sector, int rows)
        {
            Panel<T> states = side.Isometry.Blocks[sector];
            Panel<T> sums = Panel<T>.Zero(rows, states.Columns);
            embedded[sector] = Panel<T>.Zero(larger.Space.Sizes[Find(sector, default)], states.Columns);
            Fusion own = ((NodeInterior<T>)side.Interior).Fusion;
            own.Embed(side.Isometry.RowSectors[sector], states, larger.Fusion, embedded[sector]);
            Add(embedded[sector], Find(sector, default), sums);
            return sums;
        }

        public override void AddImage(int? outgoing, int sector, Panel<T> sums)
        {
            int source = Find(sector, default);
            if (outgoing is not int m)
            {
                Add(larger.Apply(source, embedded[sector]), source, sums);
                return;
            }
            int target = Find(sector, larger.Outgoing[m].Flux);
            if (target == Space.None) return;
            Panel<T> image = Scratch<T>.Panel(ScratchUse.Output, larger.Space.Sizes[target], sums.Columns);
            image.Entries.Clear();
            larger.Outgoing[m].Add(source, 1, embedded[sector], image);
            Add(image, target, sums);
        }

        private int Find(int sector, Charge flux) => larger.Space.Find(side.Space.Charges[sector] + flux);

        private void Add(Panel<T> rows, int sector, Panel<T> sums)
        {
            for (int i = 0; i < rows.Rows; i++)
            {
                (int row, int sign) = Place(new((ulong)i, (ulong)sector, 0, 0), sums.Rows);
                Vectors.AddScaled<T>(Scalar.From<T>(sign), rows.PaddedRow(i), sums.PaddedRow(row));
            }
        }
    }
}
