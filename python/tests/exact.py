"""Exact diagonalisation in the whole Fock space, from NumPy alone."""

import functools

import numpy as np


def annihilators(modes):
    sign, take, one = np.diag([1.0, -1.0]), np.array([[0.0, 1.0], [0.0, 0.0]]), np.eye(2)
    return [functools.reduce(np.kron, [sign] * m + [take] + [one] * (modes - m - 1)) for m in range(modes)]


def hamiltonian(h, u):
    """Both are over the modes, and the tensor over the first of them."""
    c = annihilators(len(h))
    total = sum(h[i, j] * c[i].T @ c[j] for i, j in np.argwhere(h))
    return total + sum(u[i, j, k, m] / 2 * c[i].T @ c[j].T @ c[m] @ c[k] for i, j, k, m in np.argwhere(u))


def random_problem(seed, modes, interacting):
    rng = np.random.default_rng(seed)
    h, u = (rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in [(modes,) * 2, (interacting,) * 4])
    return (h + h.conj().T) / 2, (u + u.conj().transpose(2, 3, 0, 1)) / 4
