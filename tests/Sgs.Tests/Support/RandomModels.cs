namespace Sgs.Tests.Support;

public enum Form { SpinConserving, SpinMixing, Spinless, SingletPairing, Majorana, WithSpin }

public enum BathKind { Random, Chain, Degenerate, Disconnected, Empty, Full, ZeroModes }

/// <summary>Seeded small Hamiltonians of every form that the solver tells apart.</summary>
internal sealed class RandomModels(int seed, bool complex)
{
    private readonly Random random = new(seed);

    /// <summary>A model whose form, bath, kind of number and sector all follow from the seed.</summary>
    public static (Model Model, Sector? Sector) Any(int seed)
    {
        var maker = new RandomModels(seed, seed % 5 < 2);
        var model = maker.Make((Form)(seed % 6), (BathKind)(seed % 7));
        return (model, seed % 11 < 4 ? maker.SomeSector(model) : null);
    }

    /// <summary>A bath that conserves the number, or Sz, beside an impurity that conserves neither.</summary>
    public static Model PairedOnImpurity(int seed)
    {
        var maker = new RandomModels(seed, seed % 3 == 0);
        Form[] forms = [Form.SpinMixing, Form.Spinless, Form.SingletPairing, Form.WithSpin];
        var plain = maker.Make(forms[seed % 4], (BathKind)(seed % 7));
        var first = plain.Spins.Count;
        var pair = plain.Spinless ? SpinlessFermions.C(0) * SpinlessFermions.C(1) : C(first, Up) * C(first, Down);
        var added = maker.Number() * pair + (plain.Spinless ? 0 : 0.3 * maker.Number() * Cdag(0, Up) * C(0, Down));
        var island = Majorana(2 * plain.ModesPerSite * first) * Majorana(2 * plain.Modes - 1);
        var h = plain.Hamiltonian + added + added.Adjoint() + (seed % 8 < 4 ? 0 : 0.4 * Complex.ImaginaryOne * island);
        return new Model(h, plain.Sites, plain.Spinless, plain.Spins);
    }

    public Model Make(Form form, BathKind bath = BathKind.Random)
    {
        var spinless = form is Form.Spinless or Form.Majorana;
        var (perSite, sites) = spinless ? (1, 8) : (2, form is Form.SpinMixing or Form.SingletPairing ? 4 : 5);
        var impurity = spinless ? random.Next(2, 5) : random.Next(1, 3);
        var first = form == Form.WithSpin ? 1 : 0;
        var symmetric = random.Next(2) == 0;
        Operator Mode(int k) => spinless ? SpinlessFermions.C(k) : C(k / 2, (Spin)(k % 2));
        Operator Move(int to, int from) => Mode(to).Adjoint() * Mode(from);
        Operator h = Real();
        void AddHermitian(Operator term) => h += term + term.Adjoint();

        for (var i = first; i < sites; i++)
        {
            var inBath = i >= impurity + first;
            var level = !inBath ? Real() - 0.5 : bath switch
            {
                BathKind.Random or BathKind.Disconnected => Real(),
                BathKind.Degenerate => 0.3,
                BathKind.Empty => 4 + Real(),
                BathKind.Full => -4 + Real(),
                _ => 0,
            };
            for (var s = 0; s < perSite; s++)
                h += (level + (symmetric || inBath ? 0 : 0.2 * Real())) * Move(perSite * i + s, perSite * i + s);
            for (var j = first; j < i; j++)
            {
                var linked = !inBath || bath switch
                {
                    BathKind.Chain => j == i - 1,
                    BathKind.Degenerate or BathKind.ZeroModes => j < impurity + first,
                    BathKind.Disconnected => j == i - 1 && random.Next(2) == 0,
                    _ => random.Next(3) > 0,
                };
                if (!linked) continue;
                var t = bath == BathKind.Chain && inBath && j >= impurity + first ? -1 : 0.7 * Number();
                for (var s = 0; s < perSite; s++) AddHermitian(t * Move(perSite * i + s, perSite * j + s));
                if (form == Form.SpinMixing) AddHermitian(0.4 * Number() * Move(2 * i, 2 * j + 1));
                if (form == Form.Majorana)
                    AddHermitian((bath == BathKind.Chain ? t : 0.5 * Number()) * Mode(i) * Mode(j));
            }
            if (form == Form.SingletPairing && (!inBath || bath != BathKind.ZeroModes))
                AddHermitian(0.5 * Number() * C(i, Up) * C(i, Down));
        }

        var modes = Enumerable.Range(perSite * first, perSite * impurity).ToArray();
        foreach (var k in modes)
            foreach (var l in modes.Where(l => l < k))
                h += (spinless || k / 2 == l / 2 ? 1 + 2 * Real() : 0.4) * Move(k, k) * Move(l, l);
        if (!spinless && impurity == 2)
        {
            h += Real() * SS(first, first + 1);
            AddHermitian(0.3 * Number() * Cdag(first, Up) * Cdag(first, Down) * C(first + 1, Down) * C(first + 1, Up));
        }
        if (form == Form.WithSpin) h += 2 * Real() * SS(0, 1) + Real() * N(0) + (symmetric ? 0 : 0.1 * Real()) * Sz(0);
        if (form == Form.SpinMixing) h += 0.3 * Real() * Sx(0);
        if (spinless && impurity >= 3) h += Real() * Move(0, 0) * Move(1, 1) * Move(2, 2);
        if (spinless && impurity == 4)
        {
            var strength = 0.5 * Number();
            var four = form == Form.Majorana ? Mode(0) * Mode(1) * Mode(2) * Mode(3) : Move(0, 1) * Move(2, 3);
            AddHermitian(strength * four);
        }
        return new Model(h, sites, spinless, form == Form.WithSpin ? [0] : []);
    }

    private Sector SomeSector(Model model) => (model.ConservesNumber, random.Next(4)) switch
    {
        (true, < 2) when model.ConservesSz => new()
        {
            Up = random.Next(model.Spins.Count, model.Sites + 1 - model.Spins.Count),
            Down = random.Next(model.Sites + 1),
        },
        (true, < 3) => new() { Particles = random.Next(model.Spins.Count, model.Modes + 1 - model.Spins.Count) },
        _ => new() { Parity = (Parity)random.Next(2) },
    };

    private double Real() => 2 * random.NextDouble() - 1;

    private Complex Number() => new(Real(), complex ? Real() : 0);
}
