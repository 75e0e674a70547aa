"""Functions of an impurity on a mesh of imaginary frequencies, in the shapes that callers keep them in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Complexes = NDArray[np.complex128]
Reals = NDArray[np.float64]

# Levels that differ by less than this share of the largest are equal, and smaller elements are zero.
NOISE = 1e-9

# What a caller's shape cannot hold may be this share of the whole, which the solver's own error can leave.
NEGLIGIBLE = 1e-2

# The powers of 1 / omega^2 that are fitted to a tail.
TAIL_POWERS = 4


def numbers(values: ArrayLike, what: str) -> Complexes:
    try:
        array = np.array(values, dtype=np.complex128)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be an array of numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"{what} has an entry that is not finite")
    return array


def frequencies(mesh: ArrayLike) -> Reals:
    """The real omega of a mesh that is given as omega or as i omega."""
    points = numbers(mesh, "the mesh")
    if points.ndim != 1 or (points.real.any() and points.imag.any()):
        raise InputError("the mesh must be a list of real frequencies omega, or of imaginary ones")
    return np.array(points.real + points.imag)


def adjoint(matrices: Complexes) -> Complexes:
    return np.conj(np.swapaxes(matrices, -1, -2))


@dataclass(frozen=True)
class Shape:
    """That of one value: a number, a diagonal or a matrix, over the orbitals or over the modes 2 * orbital + spin."""

    orbitals: int
    axes: tuple[int, ...]

    def __post_init__(self) -> None:
        sizes = (self.orbitals, 2 * self.orbitals)
        if self.axes not in [(), *((size,) for size in sizes), *((size, size) for size in sizes)]:
            raise InputError(f"a value of the shape {self.axes} does not fit {self.orbitals} orbitals")

    def expand(self, values: Complexes) -> Complexes:
        """Values of this shape, as matrices over the modes."""
        if len(self.axes) < 2:
            diagonals = values if self.axes else values[..., None] * np.ones(self.orbitals)
            values = diagonals[..., None] * np.eye(diagonals.shape[-1], dtype=np.complex128)
        return values if values.shape[-1] == 2 * self.orbitals else np.kron(values, np.eye(2, dtype=np.complex128))

    def reduce(self, matrices: NDArray[Any]) -> NDArray[Any]:
        """Matrices over the modes, in this shape."""
        if not self.axes or self.axes[0] == self.orbitals:
            matrices = (matrices[..., ::2, ::2] + matrices[..., 1::2, 1::2]) / 2
        if len(self.axes) < 2:
            matrices = np.array(np.diagonal(matrices, axis1=-2, axis2=-1))
        return matrices if self.axes else np.asarray(matrices.mean(axis=-1))

    def holds(self, matrices: Complexes) -> bool:
        lost = abs(self.expand(self.reduce(matrices)) - matrices).max()
        return bool(lost <= NEGLIGIBLE * abs(matrices).max())


def tail_constant(omega: Reals, values: Complexes) -> Complexes:
    """The limit at infinity of levels + Delta, from its Hermitian part on the upper half of the mesh."""
    high = omega >= omega.max() / 2
    if high.sum() < TAIL_POWERS:
        raise InputError("the mesh has too few high frequencies to find the levels from G0; give them")
    hermitian = (values[high] + adjoint(values[high])) / 2
    powers = np.vander((omega.max() / omega[high]) ** 2, TAIL_POWERS, increasing=True)
    return np.asarray(np.tensordot(np.linalg.pinv(powers)[0], hermitian, axes=1))


def without_noise(levels: Complexes, scale: float) -> Complexes:
    """Hermitian levels with the symmetries that rounding has broken, which the solver would otherwise not use."""
    if abs(levels - adjoint(levels)).max() > 1e3 * NOISE * scale:
        raise InputError("the levels must be a Hermitian matrix")
    parts = np.array((levels + adjoint(levels)) / 2).view(np.float64)
    known = [0.0]
    for index, value in np.ndenumerate(parts):
        known.append(next((other for other in known if abs(other - value) <= NOISE * scale), float(value)))
        parts[index] = known[-1]
    return parts.view(np.complex128)
