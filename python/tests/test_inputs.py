"""What the impurity solver makes of baths, tensors and counts that are not quite what it asks for."""

import numpy as np
import pytest

import sgs

pytestmark = pytest.mark.filterwarnings("error::sgs.SolverWarning")

OMEGA = np.pi / 40 * (2 * np.arange(300) + 1)
ONE = np.eye(2)


def band(z, width=1):
    return 2 * (z - np.sqrt(z - width) * np.sqrt(z + width)) / width ** 2


@pytest.fixture(scope="module")
def solver():
    with sgs.ImpuritySolver(sgs.kanamori(1, 2)) as one:
        yield one


def test_the_negative_half_is_judged_as_that_of_a_table(solver):
    real = np.linspace(-4, 4, 400)
    with pytest.raises(sgs.InputError, match="^Delta at -omega is not the adjoint"):
        solver.solve(real, g0=1 / (real + 0.7 - band(real + 0.01j) / 4))
    both = np.r_[OMEGA, -OMEGA]
    with pytest.warns(sgs.SolverWarning, match="^Delta at -omega .* differ by 5%"):
        solver.solve(both, delta=band(1j * both) * np.where(both > 0, 0.25, 0.2375), levels=-1)


def test_levels_from_a_mesh_that_ends_before_the_tail_get_a_warning(solver):
    def g0(z):
        return 1 / (z + 1.4 - band(z) / 4 - 4 * band(z + 5, 1.5))
    with pytest.warns(sgs.SolverWarning, match="does not reach its tail"):
        assert solver.solve(OMEGA[:12], g0=g0(1j * OMEGA[:12])).warnings
    assert solver.solve(OMEGA, g0=g0(1j * OMEGA)).levels == pytest.approx(-1.4, abs=1e-4)


@pytest.mark.parametrize("precision", [np.complex128, np.complex64])
def test_the_g0_of_an_atom_has_no_bath(solver, precision):
    z = 1j * OMEGA
    solution = solver.solve(OMEGA, g0=(1 / (z + 0.7)).astype(precision))
    assert solution.g == pytest.approx(0.5 / (z + 0.7) + 0.5 / (z - 1.3), abs=1e-6)


@pytest.mark.parametrize("coupling", [0, 1e-6])
def test_an_atom_keeps_its_valence_however_low_the_mesh_begins(solver, coupling):
    z = 1j * np.geomspace(1e-5, 100, 80)
    solution = solver.solve(z, delta=coupling ** 2 * z / (z * z - 1e-6), levels=-0.7)
    assert solution.g == pytest.approx(0.5 / (z + 0.7) + 0.5 / (z - 1.3), abs=1e-4)


def test_one_orbital_may_have_no_bath_in_any_axes():
    z, turn = 1j * OMEGA[:, None], np.array([[0.8, 0.6], [-0.6, 0.8]])
    diagonal = 1 / (z - [-0.2, 0.7] - band(z) * [0.25, 0])
    with sgs.ImpuritySolver(sgs.Operator(), 2) as free:
        assert free.solve(OMEGA, g0=diagonal).density_matrix == pytest.approx([0.6599, 0], abs=2e-3)
        turned = free.solve(OMEGA, g0=(turn * diagonal[:, None]) @ turn.T).density_matrix
    assert turned == pytest.approx(turn * [0.6599, 0] @ turn.T, abs=2e-3)


def kanamori(U=2.0, J=0.3):
    direct, exchange, pairs = (np.einsum(f"{pattern}->ijkl", ONE, ONE) for pattern in ("ik,jl", "il,jk", "ij,kl"))
    return (U - 2 * J) * direct + J * (exchange + pairs)


def over_modes(u):
    return np.kron(u, np.einsum("ik,jl->ijkl", ONE, ONE))


@pytest.mark.parametrize("tensor, orbitals, doubt", [
    (kanamori().transpose(0, 2, 1, 3), None, "chemists'"),
    (over_modes(kanamori()).transpose(0, 2, 1, 3), 2, "chemists'"),
    (kanamori().transpose(0, 1, 3, 2), 2, r"transpose\(0, 1, 3, 2\)"),
    (over_modes(kanamori()), None, "orbitals="),
    (np.einsum("ik,jl,ij->ijkl", ONE, ONE, 1 - ONE), None, "orbitals="),
    (np.kron(np.einsum("ik,jl->ijkl", ONE, ONE), kanamori()), 2, "spin up come first"),
])
def test_a_tensor_that_was_meant_otherwise_gets_a_warning(tensor, orbitals, doubt):
    with pytest.warns(sgs.SolverWarning, match=doubt):
        sgs.ImpuritySolver(tensor, orbitals)


def test_tensors_that_are_as_they_should_be_get_none():
    modes = over_modes(kanamori())
    tensors = [(kanamori(), None), (kanamori(J=0), None), (kanamori(-2, -0.3), None), (modes, 2)]
    tensors += [((modes - modes.transpose(0, 1, 3, 2)) / 2, 2), (np.einsum("ik,jl,ij->ijkl", ONE, ONE, 1 - ONE), 2)]
    assert [sgs.ImpuritySolver(*one).orbitals for one in tensors] == [2] * 6


@pytest.mark.parametrize("orbitals", [0, -1, 1, 2.5, "2", True, [2], 10 ** 9, float("nan")])
def test_a_bad_count_of_orbitals_is_named(orbitals):
    with pytest.raises(sgs.InputError, match="orbitals"):
        sgs.ImpuritySolver(sgs.kanamori(2, 1), orbitals)
