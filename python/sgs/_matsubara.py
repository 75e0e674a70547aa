"""Functions of an impurity on a mesh of imaginary frequencies, in the shapes that callers keep them in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Complexes = NDArray[np.complex128]
Reals = NDArray[np.float64]

# What a caller's shape cannot hold may be this share of the whole, which the solver's own error can leave.
NEGLIGIBLE = 1e-2

# Gauss's nodes crowd at the ends as their number squared, so this times the root of a mesh's resolves its G(tau).
NODES_PER_ROOT = 8

# So many times are summed together, which bounds the memory.
TIMES_AT_ONCE = 256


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


def nearest(omega: Reals, temperature: float) -> Reals:
    """The Matsubara frequency that is nearest to each."""
    return np.asarray(np.pi * temperature * (2 * np.floor(omega / (2 * np.pi * temperature)) + 1))


def require_mesh(omega: Reals, temperature: float) -> None:
    """At a temperature the self-energy has a meaning at its Matsubara frequencies alone."""
    rounded = 1e-4
    if temperature == 0:
        return
    for stray in omega[abs(omega - nearest(omega, temperature)) > rounded * abs(omega)][:1]:
        raise InputError(f"the mesh has {stray:.6g}, which is not (2n + 1) pi T at temperature = {temperature:.6g}")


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


def without_self_energy(g: Complexes, self_energy: Complexes) -> Complexes:
    """G0, by Dyson's equation."""
    return np.asarray(np.linalg.solve(np.eye(g.shape[-1]) + g @ self_energy, g), dtype=np.complex128)


def in_time(beta: float, omega: Reals, g: Complexes, centre: Complexes, tau: Reals) -> Complexes:
    """G(tau), from G on an ascending mesh of both signs.

    The tail is taken out as 1 / (i omega - centre - weight / i omega). That is the G of these modes beside as many at
    zero, so it is known in time.
    """
    size, inverse = len(centre), np.linalg.inv(g[-1])
    damping = 0.5j * omega[-1] * (adjoint(inverse) - inverse) - omega[-1] ** 2 * np.eye(size)
    weights, vectors = np.linalg.eigh(damping)
    couplings = vectors * np.sqrt(np.maximum(weights, 0))
    levels, states = np.linalg.eigh(np.block([[centre, couplings], [adjoint(couplings), np.zeros((size, size))]]))
    residues = np.einsum("ap,bp->pab", states[:size], states[:size].conj())
    rest = g - np.tensordot(1 / (1j * omega[:, None] - levels), residues, axes=1)

    def at(times: Reals) -> Complexes:
        free = -np.exp(-levels * times - np.logaddexp(0, -beta * levels))
        summed = np.tensordot(np.exp(-1j * times * omega), rest, axes=1) / beta
        return np.asarray(summed + np.tensordot(free, residues, axes=1))

    return np.concatenate([at(tau[k:k + TIMES_AT_ONCE, None]) for k in range(0, len(tau), TIMES_AT_ONCE)])


def legendre(beta: float, omega: Reals, g: Complexes, centre: Complexes, count: int) -> Complexes:
    """G_l = sqrt(2 l + 1) times the integral of P_l(2 tau / beta - 1) G(tau)."""
    series: Any = np.polynomial.legendre
    nodes, weights = series.leggauss(count + int(NODES_PER_ROOT * np.sqrt(len(omega))))
    polynomials = series.legvander(nodes, count - 1) * np.sqrt(2 * np.arange(count) + 1)
    values = in_time(beta, omega, g, centre, beta * (nodes + 1) / 2)
    return np.asarray(np.tensordot(polynomials.T * weights * beta / 2, values, axes=1))
