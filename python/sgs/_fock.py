"""An impurity's many-body density matrix over Fock states, each numbered by the bits of its filled modes."""

from __future__ import annotations

import itertools
from typing import Any, Sequence

import numpy as np
from numpy.typing import NDArray

from ._matsubara import Complexes

# A smaller element is noise.
NOISE = 1e-8


def density_matrix(entries: Complexes, modes: Sequence[int]) -> Complexes:
    """From the program's blocks, one for each number of particles. Bit k is to stand for its mode `modes[k]`."""
    rho = np.zeros((2 ** len(modes),) * 2, dtype=np.complex128)
    bit_of, start = np.argsort(modes), 0
    for particles in range(len(modes) + 1):
        sets = sorted(itertools.combinations(range(len(modes)), particles), key=lambda own: own[::-1])
        bits = [[int(bit_of[mode]) for mode in own] for own in sets]
        states = [sum(1 << bit for bit in own) for own in bits]
        signs = np.array([(-1) ** sum(a > b for a, b in itertools.combinations(own, 2)) for own in bits])
        block = entries[start:start + len(sets) ** 2].reshape(len(sets), -1)
        rho[np.ix_(states, states)] = signs[:, None] * block * signs
        start += block.size
    return rho


def is_complex(rho: Complexes) -> bool:
    return bool(abs(rho.imag).max() > NOISE)


def mixes(rho: Complexes, spaces: Sequence[Sequence[int]]) -> bool:
    """Whether it has elements between some spaces of Fock states."""
    rest = abs(rho)
    for states in spaces:
        rest[np.ix_(states, states)] = 0
    return bool(rest.max() > NOISE)


def in_states(rho: Complexes, states: Sequence[int], vectors: NDArray[Any]) -> NDArray[Any]:
    """Between the columns of a matrix over some Fock states. It is real if they are."""
    block = vectors.conj().T @ rho[np.ix_(states, states)] @ vectors
    return np.ascontiguousarray(block if np.iscomplexobj(vectors) else block.real)
