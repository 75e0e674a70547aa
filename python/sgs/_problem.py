"""The levels and the bath of one solve, from what a caller gives. The program judges the bath, as it does a table."""

from __future__ import annotations

from typing import Optional

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _matsubara
from ._errors import InputError
from ._matsubara import Complexes, Reals, Shape, adjoint

# Levels that differ by less than this share of the largest are equal, and smaller elements are zero.
NOISE = 1e-9

# A G0 in single precision, or from a text file, leaves this share of omega and the levels in Delta.
ROUNDING = 1e-6

# The powers of 1 / omega^2 that are fitted to a tail.
TAIL_POWERS = 4

# Levels from a tail get a warning if they are less certain than this share of the bath's coupling.
CERTAIN = 1e-3


class Problem:
    """The levels and Delta as matrices over the modes, and the shape that the caller gave."""

    def __init__(
        self, orbitals: int, omega: Reals,
        delta: Optional[ArrayLike], g0: Optional[ArrayLike], levels: Optional[ArrayLike],
    ) -> None:
        given = delta if g0 is None else g0
        if given is None or (delta is not None and (g0 is not None or levels is None)):
            raise InputError("give delta and the levels, or g0")
        values = _matsubara.numbers(given, "delta" if g0 is None else "g0")
        if values.shape[:1] != omega.shape:
            raise InputError("the function needs one value for each frequency of the mesh, along its first index")
        if not (omega > 0).any() or not omega.all():
            raise InputError("a mesh on the imaginary axis has positive frequencies, and no zero")
        self.omega, self.shape = omega, Shape(orbitals, values.shape[1:])
        self.warnings: list[str] = []
        values = self.shape.expand(values)
        if g0 is not None:
            values = 1j * omega[:, None, None] * np.eye(2 * orbitals) - _inverse(values)
        if levels is None:
            matrix = self._levels_of(values)
        else:
            own = _matsubara.numbers(levels, "levels")
            matrix = Shape(orbitals, own.shape).expand(own)
        self.levels = _without_noise(matrix, max(abs(matrix).max(), abs(values).max()))
        self.delta = values if g0 is None else np.where(self._is_constant(values, self.levels), 0, values - self.levels)

    def _is_constant(self, values: Complexes, levels: Complexes) -> NDArray[np.bool_]:
        """For each element of levels + Delta, whether one of its two modes has no bath."""
        rounding = ROUNDING * (abs(self.omega) + abs(levels).max())
        is_bare = (abs(values - levels).max(axis=2) <= rounding[:, None]).all(axis=0)
        return np.asarray(is_bare[:, None] | is_bare)

    def _levels_of(self, values: Complexes) -> Complexes:
        """The limit of levels + Delta. Where that is constant, the lowest frequency gives it with least rounding."""
        lowest = values[abs(self.omega).argmin()]
        lowest = (lowest + adjoint(lowest)) / 2
        is_constant = self._is_constant(values, lowest)
        if is_constant.all():
            return np.asarray(lowest)
        high = self.omega >= self.omega.max() / 2
        if high.sum() < TAIL_POWERS:
            raise InputError("the mesh has too few high frequencies to find the levels from G0; give them")
        limit, error, coupling = _tail(self.omega[high], np.where(is_constant, 0, values[high]))
        if not error <= CERTAIN * coupling:
            self.warnings.append(
                f"G0 does not reach its tail by omega = {self.omega.max():.3g}, or is noisy there, so the levels that "
                "were read off it may be wrong, and so may all that follows; give the levels, or a longer mesh")
        return np.where(is_constant, lowest, limit)


def _inverse(g0: Complexes) -> Complexes:
    try:
        return np.asarray(np.linalg.inv(g0), dtype=np.complex128)
    except np.linalg.LinAlgError:
        raise InputError("g0 has no inverse") from None


def _tail(omega: Reals, values: Complexes) -> tuple[Complexes, float, float]:
    """The limit of the Hermitian part, its error, and the root of the bath's weight.

    In the tail that part and i omega times the other are both series in 1 / omega^2, and one power fewer changes
    neither limit. A band beyond the mesh passes for a constant in the first, but makes the second grow.
    """
    def limits(parts: Complexes) -> tuple[Complexes, float]:
        powers = np.vander((omega.max() / omega) ** 2, TAIL_POWERS, increasing=True)
        best, rougher = (np.tensordot(np.linalg.pinv(own)[0], parts, axes=1) for own in (powers, powers[:, :-1]))
        return best, float(abs(best - rougher).max())

    levels, of_levels = limits((values + adjoint(values)) / 2)
    weights, of_weights = limits(0.5j * omega[:, None, None] * (values - adjoint(values)))
    coupling = float(np.sqrt(abs(weights).max()))
    return levels, of_levels + (of_weights / coupling if coupling else 0), coupling


def _without_noise(levels: Complexes, scale: float) -> Complexes:
    """Hermitian levels with the symmetries that rounding has broken, which the solver would otherwise not use."""
    if abs(levels - adjoint(levels)).max() > 1e3 * NOISE * scale:
        raise InputError("the levels must be a Hermitian matrix")
    parts = np.array((levels + adjoint(levels)) / 2).view(np.float64)
    known = [0.0]
    for index, value in np.ndenumerate(parts):
        known.append(next((other for other in known if abs(other - value) <= NOISE * scale), float(value)))
        parts[index] = known[-1]
    return parts.view(np.complex128)
