"""Replays what solid_dmft and DCore ask of a solver: on the frameworks if they are installed, or else on stand-ins."""

import importlib
import itertools
import sys

import exact
import numpy as np
import pytest
import stand_ins

import sgs

BETA, POINTS = 50, 300
Z = 1j * np.pi / BETA * (2 * np.arange(-POINTS, POINTS) + 1)
SEMICIRCLE = 0.5j * (Z.imag - np.sign(Z.imag) * np.sqrt(Z.imag ** 2 + 1))


@pytest.fixture
def triqs(request, monkeypatch):
    stand_ins.install(stand_ins.triqs(getattr(request, "param", "triqs.gf")), monkeypatch)
    for name in ("triqs.operators", "triqs.atom_diag"):
        importlib.import_module(name)
    yield sys.modules["triqs"]
    for name in ("triqs_hubbardI", "triqs_hubbardI.version"):
        sys.modules.pop(name, None)


@pytest.fixture(scope="module")
def model():
    """Two unequal orbitals with complex elements in a gapped bath. Spin is conserved, and up comes before down."""
    h, u = exact.random_problem(2, modes=8, interacting=4)
    spin = np.array([0, 0, 1, 1, 0, 0, 1, 1])
    h = np.where(spin[:, None] == spin, h, 0)
    h[4:, 4:] = np.diag([-1.5, 1.0, -0.9, 1.7])
    i, j, k, m = (spin[index] for index in np.indices(u.shape))
    u = np.where(i + j == k + m, u / 2, 0)
    return u, exact.GroundState(h, u)


BLOCKS = {"up_0": slice(0, 2), "down_0": slice(2, 4)}


def fill(function, matrices, blocks):
    for name, own in blocks.items():
        function[name].data[...] = matrices[:, own, own]


def assert_blocks(function, matrices, blocks, share):
    for name, own in blocks.items():
        assert abs(function[name].data - matrices[:, own, own]).max() < share * abs(matrices).max()


def product(operators, indices, created, taken):
    factors = [operators.c_dag(*indices[a]) for a in created] + [operators.c(*indices[a]) for a in taken]
    total = factors[0]
    for factor in factors[1:]:
        total = total * factor
    return total


@pytest.mark.parametrize("triqs", ["triqs.gfs"], indirect=True)
def test_the_calls_of_solid_dmft_give_what_exact_diagonalisation_does(triqs, model):
    importlib.import_module("sgs.hubbardI").install()
    from triqs_hubbardI import Solver
    from triqs_hubbardI.version import triqs_hubbardI_hash, version
    assert "SGS" in version and "SGS" in triqs_hubbardI_hash

    (u, ground), indices = model, [(name, k) for name in BLOCKS for k in range(2)]
    terms = [(i, j, k, m) for i, j, k, m in np.argwhere(u) if i != j and k != m]
    h_int = sum(complex(u[i, j, k, m]) / 2 * product(triqs.operators, indices, [i, j], [m, k]) for i, j, k, m in terms)
    solver = Solver(
        beta=BETA, gf_struct=[("down_0", 2), ("up_0", 2)], n_iw=POINTS, n_tau=2001, n_l=12, n_w=21,
        w_min=-4, w_max=4, idelta=2.0)
    g0 = solver.G0_iw.copy()
    fill(g0, ground.g0(Z), BLOCKS)
    solver.G0_iw << g0
    solver.solve(h_int=h_int, calc_gtau=True, calc_gw=True, calc_gl=True, calc_dm=True)

    above = np.linspace(-4, 4, 21) + 2j
    assert_blocks(solver.G_iw, ground.g(Z), BLOCKS, 0.01)
    assert_blocks(solver.Sigma_iw, np.linalg.inv(ground.g0(Z)) - np.linalg.inv(ground.g(Z)), BLOCKS, 0.02)
    assert_blocks(solver.G0_w, ground.g0(above), BLOCKS, 0.005)
    assert_blocks(solver.G_w, ground.g(above), BLOCKS, 0.03)
    assert_blocks(solver.Sigma_w, np.linalg.inv(ground.g0(above)) - np.linalg.inv(ground.g(above)), BLOCKS, 0.05)

    def in_time(tau):
        def kernel(energies):
            return -np.exp(-energies * tau[:, None] - np.logaddexp(0, -BETA * energies))
        added = np.einsum("an,bn,tn->tab", ground.added.conj(), ground.added, kernel(ground.gaps))
        return added + np.einsum("an,bn,tn->tab", ground.taken, ground.taken.conj(), kernel(-ground.gaps))

    assert_blocks(solver.G_tau, in_time(np.linspace(0, BETA, 2001)), BLOCKS, 0.01)
    x, weights = np.polynomial.legendre.leggauss(200)
    polynomials = np.polynomial.legendre.legvander(x, 11) * np.sqrt(2 * np.arange(12) + 1)
    in_legendre = BETA / 2 * np.einsum("xl,x,xab->lab", polynomials, weights, in_time(BETA * (x + 1) / 2))
    assert_blocks(solver.G_l, in_legendre, BLOCKS, 0.01)

    # All these products together fix the density matrix.
    for count in range(1, 5):
        for created, taken in itertools.product(itertools.combinations(range(4), count), repeat=2):
            operator = product(triqs.operators, indices, created, taken)
            value = triqs.atom_diag.trace_rho_op(solver.dm, operator, solver.ad)
            assert value == pytest.approx(ground.expectation(created, taken), abs=5e-3)


def test_the_density_matrix_of_an_atom_is_the_mean_over_its_multiplet(triqs):
    from sgs.hubbardI import Solver
    n, c, c_dag = triqs.operators.n, triqs.operators.c, triqs.operators.c_dag
    flip = c_dag("up", 0) * c("down", 0) * c_dag("down", 1) * c("up", 1)
    back = c_dag("up", 1) * c("down", 1) * c_dag("down", 0) * c("up", 0)
    moments = [n("up", a) + -1 * n("down", a) for a in range(2)]
    exchange = 0.25 * moments[0] * moments[1] + 0.5 * (flip + back)
    solver = Solver(BETA, [("up", [0, 1]), ("down", [0, 1])], POINTS, 2001, 7)
    fill(solver.G0_iw, np.eye(2) / (Z[:, None, None] + 2), dict.fromkeys(["up", "down"], slice(2)))
    solver.solve(h_int=4 * n("up", 0) * n("down", 0) + 4 * n("up", 1) * n("down", 1) + -1 * exchange, calc_dm=True)
    weights = np.sort(np.concatenate([np.linalg.eigvalsh(block) for block in solver.dm]))
    assert weights == pytest.approx([0] * 13 + [1 / 3] * 3, abs=1e-4)
    assert triqs.atom_diag.trace_rho_op(solver.dm, exchange, solver.ad) == pytest.approx(0.25, abs=1e-4)
    assert (len(solver.G_l["up"].data), len(solver.G_w["up"].data)) == (7, 500)


def test_a_mesh_that_ends_below_the_interaction_still_gives_the_ends_of_g_in_time(triqs):
    from sgs.hubbardI import Solver
    solver = Solver(BETA, [("up", 1), ("down", 1)], 50, 301)
    fill(solver.G0_iw, 1 / (Z[POINTS - 50:POINTS + 50, None, None] + 4), dict.fromkeys(["up", "down"], slice(1)))
    solver.solve(h_int=8 * triqs.operators.n("up", 0) * triqs.operators.n("down", 0), calc_gtau=True)
    assert solver.G_tau["up"].data[[0, 1, -1], 0, 0] == pytest.approx([-0.5, -0.5 * np.exp(-4 / 6), -0.5], abs=1e-5)


def test_triqs_beta_is_used_if_that_is_asked_for(triqs):
    from sgs.triqs import Solver
    n, z = triqs.operators.n, Z * BETA / 5
    solver = Solver(5, [("up", 1), ("down", 1)], POINTS, use_beta=True)
    for name in ("up", "down"):
        solver.G0_iw[name].data[:, 0, 0] = 1 / (z + 0.3 - 0.16 / (z - 0.2))
    solver.solve(h_int=n("up", 0) * n("down", 0), calc_dm=True, calc_gw=True)
    u = np.zeros((2,) * 4)
    u[0, 1, 0, 1] = u[1, 0, 1, 0] = 1
    g, density = exact.thermal(np.kron([[-0.3, 0.4], [0.4, 0.2]], np.eye(2)), u, 1 / 5, z)
    assert solver.G_iw["up"].data[:, 0, 0] == pytest.approx(g[:, 0, 0], abs=3e-3)
    assert triqs.atom_diag.trace_rho_op(solver.dm, n("up", 0), solver.ad) == pytest.approx(density[0, 0], abs=2e-3)


def test_dcores_beta_is_used_if_that_is_asked_for(monkeypatch):
    stand_ins.install(stand_ins.dcore(), monkeypatch)
    importlib.import_module("sgs.dcore")
    u, z = np.zeros((2,) * 4), Z * BETA / 5
    u[0, 1, 0, 1] = u[1, 0, 1, 0] = 1
    solver = sys.modules["dcore.impurity_solvers"].solver_classes["SGS"](5, {"up": [0], "down": [0]}, u, POINTS)
    g0 = solver.get_G0_iw()
    for name in ("up", "down"):
        g0[name].data[:, 0, 0] = 1 / (z + 0.3 - 0.16 / (z - 0.2))
    solver.set_G0_iw(g0)
    solver.solve(None, "mpirun -np 1", {"use_beta": True})
    g, _ = exact.thermal(np.kron([[-0.3, 0.4], [0.4, 0.2]], np.eye(2)), u, 1 / 5, z)
    assert solver.get_Gimp_iw()["up"].data[:, 0, 0] == pytest.approx(g[:, 0, 0], abs=3e-3)


def test_our_own_triqs_solver_keeps_its_arguments_and_gets_each_spin_in_its_block(triqs):
    from sgs.triqs import Solver
    levels, n = {"up": -0.6, "down": -0.4}, triqs.operators.n
    solver = Solver(BETA, [("down", 1), ("up", 1)], POINTS, 2001, 7)
    assert len(solver.G_w["up"].data) == 7
    for name, level in levels.items():
        solver.G0_iw[name].data[:, 0, 0] = 1 / (Z - level - SEMICIRCLE)
    solver.solve(h_int=n("up", 0) * n("down", 0), calc_dm=True)
    expected = sgs.ImpuritySolver(sgs.kanamori(1, 1)).solve(Z, delta=np.c_[SEMICIRCLE, SEMICIRCLE], levels=[-0.6, -0.4])
    for spin, name in enumerate(levels):
        assert solver.Sigma_iw[name].data[:, 0, 0] == pytest.approx(expected.self_energy[:, spin], abs=1e-3)
        density = triqs.atom_diag.trace_rho_op(solver.dm, n(name, 0), solver.ad)
        assert density == pytest.approx(expected.density_matrix[spin], abs=2e-3)


@pytest.mark.parametrize("blocks", [{"up": slice(0, 2), "down": slice(2, 4)}, {"ud": slice(0, 4)}])
def test_the_calls_of_dcore_give_what_exact_diagonalisation_does(blocks, model, monkeypatch):
    stand_ins.install(stand_ins.dcore(), monkeypatch)
    importlib.import_module("sgs.dcore")
    u, ground = model
    gf_struct = {name: list(range(own.stop - own.start)) for name, own in blocks.items()}
    solver = sys.modules["dcore.impurity_solvers"].solver_classes["SGS"](BETA, gf_struct, u, POINTS)
    g0 = solver.get_G0_iw()
    fill(g0, ground.g0(Z), blocks)
    solver.set_G0_iw(g0)
    on_real_axis = {"calc_Sigma_w": True, "omega_min": -0.1, "omega_max": 0.1, "n_omega": 4}
    solver.solve(None, "mpirun -np 1", {"random_seed_offset": 0, **(on_real_axis if "ud" in blocks else {})})

    def sigma(z):
        return np.linalg.inv(ground.g0(z)) - np.linalg.inv(ground.g(z))

    assert_blocks(solver.get_Gimp_iw(), ground.g(Z), blocks, 0.01)
    assert_blocks(solver.get_Sigma_iw(), sigma(Z), blocks, 0.02)
    if "ud" in blocks:
        assert_blocks(solver.get_Sigma_w(), sigma(np.linspace(-0.1, 0.1, 4) + 0j), blocks, 0.02)
