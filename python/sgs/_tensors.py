"""Whether a Coulomb tensor was plainly meant in another way than it is read."""

from __future__ import annotations

from typing import Optional

import numpy as np
from numpy.typing import NDArray

Tensor = NDArray[np.complex128]

# Entries that differ by less than this share of the largest are equal.
EQUAL = 1e-6


def doubts(u: Tensor, spin_orbitals: Optional[bool], flag: str) -> list[str]:
    """With None the caller has not said what the indices are, which `flag` would."""
    if spin_orbitals is None and _has_spins(u):
        return [f"the Coulomb tensor looks like one over spins and orbitals, and is read as one over {len(u)} "
                f"orbitals; say which it is with {flag}"]
    if spin_orbitals and _conserves_spin(_from_blocks(u)) and not _conserves_spin(u):
        return ["the Coulomb tensor conserves spin only if all its indices of spin up come first, and they are read "
                "as 2 * orbital + spin; reorder them"]
    direct, pairs, exchange = (_mean_between(u, pattern) for pattern in ("ijij", "iijj", "ijji"))

    # Between modes U[i, j, j, i] = -U[i, j, i, j] is the same repulsion.
    largest = max(abs(pairs), exchange if spin_orbitals else abs(exchange))
    if largest <= abs(direct) + EQUAL * abs(u).max():
        return []
    name, axes = ("chemists'", (0, 2, 1, 3)) if abs(pairs) >= largest else ("another", (0, 1, 3, 2))
    return [f"the Coulomb tensor seems to be in {name} order, since the repulsion between its indices is not in "
            f"U[i, j, i, j]; it is read in physicists' order, which U.transpose{axes} gives"]


def _mean_between(u: Tensor, pattern: str) -> float:
    entries = np.einsum(f"{pattern}->ij", u.real)[~np.eye(len(u), dtype=bool)]
    return float(entries.mean()) if entries.size else 0.0


def _vanishes(part: Tensor, u: Tensor) -> bool:
    return bool(abs(part).max(initial=0) <= EQUAL * abs(u).max())


def _has_spins(u: Tensor) -> bool:
    """Pauli's principle leaves a mode no repulsion with itself. Or the two spins repeat one tensor of orbitals."""
    if len(u) % 2 == 1 or not u.any():
        return False
    if _vanishes(np.einsum("iiii->i", u), u):
        return True
    same = np.eye(len(u))
    if _vanishes(u - u[0, 0, 0, 0] * np.einsum("ik,jl->ijkl", same, same), u):
        return False
    spins = np.einsum("ik,jl->ijkl", np.eye(2), np.eye(2))
    return any(_vanishes(own - np.kron(own[::2, ::2, ::2, ::2], spins), u) for own in (u, _from_blocks(u)))


def _from_blocks(u: Tensor) -> Tensor:
    order = np.argsort(np.arange(len(u)) % max(len(u) // 2, 1), kind="stable")
    return np.asarray(u[np.ix_(order, order, order, order)])


def _conserves_spin(u: Tensor) -> bool:
    i, j, k, m = np.indices(u.shape, sparse=True)
    return _vanishes(u[i % 2 + j % 2 != k % 2 + m % 2], u)
