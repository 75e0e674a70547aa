"""Green's functions that DCore and TRIQS keep in blocks, as matrices over the modes 2 * orbital + spin."""

from __future__ import annotations

import re
from typing import Any, Mapping

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._matsubara import NEGLIGIBLE, Complexes


class Blocks:
    """Blocks whose names say up or down are of that spin. Without such names the first half of all indices is up.

    Only the speed depends on this, since the interaction is taken index by index.
    """

    def __init__(self, sizes: Mapping[str, int]) -> None:
        indices = [(name, k) for name, size in sizes.items() for k in range(size)]
        if len(indices) % 2 == 1:
            raise InputError("the blocks must have two spins for each orbital")
        indices.sort(key=lambda index: re.search("down|dn", str(index[0]), re.IGNORECASE) is not None)
        self.orbitals = len(indices) // 2
        mode = {index: 2 * (k % self.orbitals) + k // self.orbitals for k, index in enumerate(indices)}
        self.modes = {name: np.array([mode[name, k] for k in range(size)]) for name, size in sizes.items()}

    def join(self, function: Any) -> Complexes:
        points = len(function[next(iter(self.modes))].data)
        matrices = np.zeros((points, 2 * self.orbitals, 2 * self.orbitals), dtype=np.complex128)
        for name, modes in self.modes.items():
            matrices[:, modes[:, None], modes] = function[name].data
        return matrices

    def split(self, matrices: NDArray[Any]) -> dict[str, NDArray[Any]]:
        return {name: matrices[..., modes[:, None], modes] for name, modes in self.modes.items()}

    def put(self, matrices: Complexes, function: Any) -> None:
        for name, block in self.split(matrices).items():
            function[name].data[...] = block
        if abs(self.join(function) - matrices).max() > NEGLIGIBLE * abs(matrices).max():
            raise InputError("the interaction mixes the blocks, so they must be joined into one")


def matsubara_mesh(beta: float, points: int) -> NDArray[np.float64]:
    """Both signs, ascending, with so many points in all."""
    return np.asarray((2 * np.arange(-points // 2, points // 2) + 1) * np.pi / beta)
