import exact
import numpy as np
import pytest

import sgs
from sgs import dn, n, up

OMEGA = np.pi / 50 * (2 * np.arange(400) + 1)
SEMICIRCLE = 0.5j * (OMEGA - np.sqrt(OMEGA ** 2 + 1))


def test_a_complex_matrix_of_a_gapped_bath_matches_exact_diagonalisation():
    h, u = exact.random_problem(2, modes=8, interacting=4)
    h[4:, 4:] = np.diag([-1.5, -0.9, 1.0, 1.7])
    energies, states = np.linalg.eigh(exact.hamiltonian(h, u / 2))
    c, gaps = exact.annihilators(8)[:4], energies - energies[0]
    added, taken = (np.array([states.conj().T @ one @ states[:, 0] for one in side]) for side in ([x.T for x in c], c))
    z = 1j * OMEGA[:, None]
    g = np.einsum("an,bn,wn->wab", added.conj(), added, 1 / (z - gaps))
    g += np.einsum("an,bn,wn->wab", taken, taken.conj(), 1 / (z + gaps))
    delta = np.einsum("ak,wk,kb->wab", h[:4, 4:], 1 / (z - np.diag(h)[4:]), h[4:, :4])

    solution = sgs.ImpuritySolver(u / 2, orbitals=2).solve(OMEGA, delta=delta, levels=h[:4, :4])
    assert abs(solution.g - g).max() < 0.01 * abs(g).max()
    assert solution.density_matrix == pytest.approx(taken @ taken.conj().T, abs=5e-3)


def test_g0_on_both_halves_gives_what_delta_does_and_the_moments_are_exact():
    with sgs.ImpuritySolver(2 * n(0, up) * n(0, dn)) as solver:
        first = solver.solve(OMEGA, delta=SEMICIRCLE, levels=-0.6)
        g0 = 1 / (1j * OMEGA + 0.6 - SEMICIRCLE)
        second = solver.solve(1j * np.r_[-OMEGA[::-1], OMEGA], g0=np.r_[g0[::-1].conj(), g0])
    assert (first.continued, second.continued) == (False, True)
    assert second.levels == pytest.approx(-0.6, abs=1e-8)
    assert (abs(second.self_energy[400:] - first.self_energy) < 3 * first.self_energy_error).all()
    assert second.g[399] == pytest.approx(second.g[400].conj())
    density = first.density_matrix.real
    assert first.moments == pytest.approx([2 * density, 4 * density * (1 - density)], abs=2e-3)


def test_one_body_terms_of_the_interaction_are_self_energy_on_both_axes():
    solver = sgs.ImpuritySolver((n(0, up) - 0.5) * (n(0, dn) - 0.5))
    solution = solver.solve(OMEGA, delta=SEMICIRCLE, levels=0)
    assert solution.self_energy.real == pytest.approx(0 * OMEGA, abs=1e-3)
    spectra = solver.spectra(-3, 3, 301)
    assert spectra.self_energy[150] == pytest.approx(0, abs=2e-3)
    assert spectra.spectral[150] == pytest.approx(2 / np.pi, rel=0.01)
    assert spectra.spectral.sum() * 0.02 == pytest.approx(1, abs=0.02)


def test_bad_input_is_refused_and_the_solver_goes_on():
    solver = sgs.ImpuritySolver(n(0, up) * n(0, dn))
    for delta, cause in [(SEMICIRCLE.conj(), "^the hybridisation is not causal"), (SEMICIRCLE[1:], "one value")]:
        with pytest.raises(sgs.InputError, match=cause):
            solver.solve(OMEGA, delta=delta, levels=-0.5)
    assert solver.solve(OMEGA, delta=SEMICIRCLE, levels=-0.5).density_matrix == pytest.approx(0.5, abs=1e-3)


def test_a_shape_that_cannot_hold_the_result_is_refused():
    with pytest.raises(sgs.InputError, match="full matrices"):
        sgs.ImpuritySolver(n(0, up) * n(0, dn) + 0.3 * sgs.Sz(0)).solve(OMEGA, delta=SEMICIRCLE, levels=-0.5)
