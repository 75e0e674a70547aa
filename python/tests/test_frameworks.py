"""These run where the frameworks are installed."""

import numpy as np
import pytest

import sgs

BETA, POINTS = 50, 300
OMEGA = np.pi / BETA * (2 * np.arange(-POINTS, POINTS) + 1)
DELTA = 0.5j * (OMEGA - np.sign(OMEGA) * np.sqrt(OMEGA ** 2 + 1))
LEVELS = {"up": -0.6, "down": -0.4}


@pytest.fixture(scope="module")
def expected():
    solver = sgs.ImpuritySolver(sgs.n(0, sgs.up) * sgs.n(0, sgs.dn))
    return solver.solve(OMEGA, delta=np.c_[DELTA, DELTA], levels=list(LEVELS.values())).self_energy


def test_triqs_gets_each_spin_in_its_block(expected):
    n = pytest.importorskip("triqs.operators").n
    from sgs.triqs import Solver
    solver = Solver(BETA, [("down", 1), ("up", 1)], n_iw=POINTS)
    for name, level in LEVELS.items():
        solver.G0_iw[name].data[:, 0, 0] = 1 / (1j * OMEGA - level - DELTA)
    solver.solve(h_int=n("up", 0) * n("down", 0))
    for spin, name in enumerate(LEVELS):
        assert solver.Sigma_iw[name].data[:, 0, 0] == pytest.approx(expected[:, spin], abs=1e-3)


def test_dcore_gets_each_spin_in_its_block_on_both_axes(expected):
    pytest.importorskip("dcore.impurity_solvers")
    from sgs.dcore import Solver
    u = np.zeros((2, 2, 2, 2))
    u[0, 1, 0, 1] = u[1, 0, 1, 0] = 1
    solver = Solver(BETA, {"up": [0], "down": [0]}, u, POINTS)
    g0 = solver.get_G0_iw()
    for name, level in LEVELS.items():
        g0[name].data[:, 0, 0] = 1 / (1j * OMEGA - level - DELTA)
    solver.set_G0_iw(g0)
    solver.solve(None, "", {"calc_Sigma_w": True, "omega_min": -1, "omega_max": 1, "n_omega": 41})
    for spin, name in enumerate(LEVELS):
        assert solver.get_Sigma_iw()[name].data[:, 0, 0] == pytest.approx(expected[:, spin], abs=1e-3)
        assert solver.get_Sigma_w()[name].data[20, 0, 0] == pytest.approx(expected[POINTS, spin].real, abs=5e-3)
