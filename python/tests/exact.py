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


def thermal(h, u, temperature, z):
    """G and the density matrix of the first modes, from all states."""
    energies, states = np.linalg.eigh(hamiltonian(h, u))
    weights = np.exp((energies[0] - energies) / temperature)
    weights /= weights.sum()
    c = np.array([states.conj().T @ one @ states for one in annihilators(len(h))[:len(u)]])
    kernel = (weights[:, None] + weights) / (z[:, None, None] + energies[:, None] - energies)
    return np.einsum("amn,bmn,wmn->wab", c, c.conj(), kernel), np.einsum("amn,bmn,n->ab", c, c.conj(), weights)


class GroundState:
    """Of an impurity, the first modes, in a few levels."""

    def __init__(self, h, u):
        self.h, self.size = h, len(u)
        energies, states = np.linalg.eigh(hamiltonian(h, u))
        self.gaps, self.vector, self.c = energies - energies[0], states[:, 0], annihilators(len(h))[:len(u)]
        self.added = np.array([states.conj().T @ one.T @ self.vector for one in self.c])
        self.taken = np.array([states.conj().T @ one @ self.vector for one in self.c])

    def g(self, z):
        added = np.einsum("an,bn,wn->wab", self.added.conj(), self.added, 1 / (z[:, None] - self.gaps))
        return added + np.einsum("an,bn,wn->wab", self.taken, self.taken.conj(), 1 / (z[:, None] + self.gaps))

    def delta(self, z):
        n, h = self.size, self.h
        return np.einsum("ak,wk,kb->wab", h[:n, n:], 1 / (z[:, None] - np.diag(h)[n:]), h[n:, :n])

    def g0(self, z):
        return np.linalg.inv(z[:, None, None] * np.eye(self.size) - self.h[:self.size, :self.size] - self.delta(z))

    def expectation(self, created, taken):
        product = [self.c[mode].T for mode in created] + [self.c[mode] for mode in taken]
        return self.vector.conj() @ functools.reduce(lambda vector, one: one @ vector, product[::-1], self.vector)
