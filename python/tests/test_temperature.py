import exact
import numpy as np
import pytest

import sgs
from sgs import dn, n, up


def mesh(temperature):
    return np.pi * temperature * (2 * np.arange(300) + 1)


@pytest.mark.parametrize("seed, temperature", [(2, 0.2), (3, 0.05)])
def test_a_complex_matrix_of_a_bath_matches_full_diagonalisation(seed, temperature):
    h, u = exact.random_problem(seed, modes=8, interacting=4)
    h[4:, 4:] = np.diag([-0.8, -0.1, 0.2, 0.9])
    omega = mesh(temperature)
    g, density = exact.thermal(h, u / 2, temperature, 1j * omega[:20])
    delta = np.einsum("ak,wk,kb->wab", h[:4, 4:], 1 / (1j * omega[:, None] - np.diag(h)[4:]), h[4:, :4])

    solver = sgs.ImpuritySolver(u / 2, orbitals=2, temperature=temperature)
    solution = solver.solve(omega, delta=delta, levels=h[:4, :4])
    assert abs(solution.g[:20] - g).max() < 0.01 * abs(g).max()
    assert solution.density_matrix == pytest.approx(density, abs=5e-3)


def test_a_second_bath_starts_from_the_first_and_the_spectrum_is_damped():
    omega = mesh(0.1)
    semicircle = 1j * (omega - np.sqrt(omega ** 2 + 1))
    solver, fresh = (sgs.ImpuritySolver(2 * n(0, up) * n(0, dn), temperature=0.1) for _ in range(2))
    solver.solve(omega, delta=0.45 * semicircle, levels=-1)
    second, alone = (one.solve(omega, delta=0.5 * semicircle, levels=-1) for one in (solver, fresh))
    assert second.continued
    assert second.self_energy == pytest.approx(alone.self_energy, abs=3e-3)

    # At zero temperature Friedel's rule pins A(0) to 2 / pi.
    spectra = solver.spectra(-4, 4, 401)
    assert 0.2 < spectra.spectral[200] < 0.8 * 2 / np.pi
    assert spectra.spectral.sum() * 0.02 == pytest.approx(1, abs=0.03)


def test_a_wrong_temperature_is_refused():
    with pytest.raises(sgs.InputError, match="not negative"):
        sgs.ImpuritySolver(n(0, up) * n(0, dn), temperature=-1)
    solver = sgs.ImpuritySolver(n(0, up) * n(0, dn), temperature=0.1)
    with pytest.raises(sgs.InputError, match="pi T"):
        solver.solve(mesh(0.02), delta=0.1 / (1j * mesh(0.02)), levels=0)
