"""An impurity solver for a DMFT loop of one's own."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any, Optional, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _matsubara, _models, _process
from ._errors import InputError
from ._matsubara import Complexes, Reals, Shape
from ._operators import Operator
from ._results import Record
from ._series import Series

# The errors are found at so many frequencies of the mesh, and interpolated between them.
JUDGED = 24


@dataclass(frozen=True, eq=False)
class ImpuritySolution:
    """Each function is on the mesh that was given, and each value has the shape of one of Delta or G0."""

    omega: Reals
    g: Complexes
    g_error: Reals
    self_energy: Complexes
    self_energy_error: Reals
    #: The first two terms of the self-energy at high frequency: moments[0] + moments[1] / (i omega).
    moments: Complexes
    #: <cdag_b c_a> at [a, b].
    density_matrix: Complexes
    levels: Complexes
    #: The share by which the causal bath that was solved misses Delta.
    bath_misfit: float
    converged: bool
    #: Whether the solve began from the state of the one before.
    continued: bool
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Spectra:
    """Functions of the real frequency."""

    omega: Reals
    g: Complexes
    g_error: Reals
    self_energy: Complexes
    self_energy_error: Reals
    #: The matrix i (G - G+) / 2 pi; for a number or a diagonal, -Im G / pi. Its error is that of G over pi.
    spectral: NDArray[Any]


class ImpuritySolver:
    """Solves one interaction in one bath after another, at zero temperature, each from the last state.

    The interaction is an operator on the orbitals, or a Coulomb tensor over the orbitals or, if `orbitals` is half its
    size, over the modes 2 * orbital + spin. `accuracy` is the wanted relative error of G and the self-energy.
    """

    def __init__(
        self, interaction: Union[Operator, ArrayLike], orbitals: Optional[int] = None, *,
        accuracy: Optional[float] = None, threads: Optional[int] = None, seed: int = 0,
    ) -> None:
        if not isinstance(interaction, Operator):
            tensor = _models.square(interaction, 4, "a Coulomb tensor")
            if orbitals is not None and len(tensor) not in (orbitals, 2 * orbitals):
                raise InputError(f"a Coulomb tensor of the size {len(tensor)} does not fit {orbitals} orbitals")
            interaction = _models.coulomb(tensor, spin_orbitals=orbitals not in (None, len(tensor)))
        self.interaction = interaction
        self.orbitals = orbitals or interaction.sites
        self._options = {"accuracy": accuracy, "seed": seed}
        self._series = Series(threads)
        self._last: Optional[_Problem] = None

    def __enter__(self) -> ImpuritySolver:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Frees the state. A later solve starts afresh."""
        self._series.close()

    def solve(
        self, mesh: ArrayLike, *,
        delta: Optional[ArrayLike] = None, g0: Optional[ArrayLike] = None, levels: Optional[ArrayLike] = None,
    ) -> ImpuritySolution:
        """Takes Delta and the levels, or G0 = 1 / (i omega - levels - Delta), whose tail can give the levels.

        The first index of either runs over the mesh. The levels include minus the chemical potential.
        """
        problem = _Problem(self.orbitals, _matsubara.frequencies(mesh), delta, g0, levels)
        result = self._run(problem, {})
        self._last = problem
        omega, shape, size = problem.omega, problem.shape, 2 * self.orbitals
        hartree = _matrices(result["self_energy"].hartree, size) + problem.within_interaction(result)
        amplitudes = _matrices(result["self_energy"].amplitudes, size)
        residues = np.einsum("pa,pb->pab", amplitudes, amplitudes.conj())
        sigma = hartree + np.tensordot(1 / (1j * omega[:, None] - result["self_energy"].poles), residues, axes=1)
        g = np.linalg.inv(1j * omega[:, None, None] * np.eye(size) - problem.levels - problem.delta - sigma)
        if not shape.holds(g):
            raise InputError(f"G has elements that values of the shape {shape.axes} cannot hold; give full matrices")
        errors = _Elements(result.table("greens_matrix"), size)
        return ImpuritySolution(
            omega=omega,
            g=shape.reduce(g),
            g_error=shape.reduce(errors.interpolated("error", omega)),
            self_energy=shape.reduce(sigma),
            self_energy_error=shape.reduce(errors.interpolated("self_energy_error", omega)),
            moments=shape.reduce(np.array([hartree, residues.sum(axis=0)])),
            density_matrix=shape.reduce(_matrices(result["density_matrix"], size)),
            levels=shape.reduce(problem.levels),
            bath_misfit=result["bath_misfit"],
            converged=result["converged"],
            continued=result["continued"],
            warnings=result["warnings"],
        )

    def spectra(self, lowest: float, highest: float, points: int, broadening: Optional[float] = None) -> Spectra:
        """The last problem on the real axis, or so far above it. This costs a few solves."""
        if self._last is None:
            raise InputError("spectra are those of the last problem, so solve one first")
        result = self._run(self._last, {"spectral": [lowest, highest, points], "broadening": broadening})
        shape, elements = self._last.shape, _Elements(result.table("spectral_matrix"), 2 * self.orbitals)
        g = elements["re"] + 1j * elements["im"]
        sigma = elements["self_energy_re"] + 1j * elements["self_energy_im"] + self._last.within_interaction(result)
        spectral = shape.reduce(0.5j / np.pi * (g - _matsubara.adjoint(g)))
        return Spectra(
            omega=elements.omega,
            g=shape.reduce(g),
            g_error=shape.reduce(elements["error"]),
            self_energy=shape.reduce(sigma),
            self_energy_error=shape.reduce(elements["self_energy_error"]),
            spectral=spectral if len(shape.axes) == 2 else spectral.real,
        )

    def _run(self, problem: _Problem, wanted: dict[str, Any]) -> Any:
        rows = np.flatnonzero(problem.omega > 0)
        rows = rows[np.argsort(problem.omega[rows])]
        omega, delta = problem.omega[rows], np.ascontiguousarray(problem.delta[rows])
        model = {
            "kind": "continuum", "bath": "matsubara", "layout": "matrix", "orbitals": self.orbitals, "eps_d": 0,
            "file": np.column_stack([omega, delta.reshape(len(rows), -1).view(np.float64)]),
            "interaction": self.interaction + _models.hopping(problem.levels, spin_orbitals=True),
        }
        greens = {"matsubara": np.geomspace(omega[0], omega[-1], JUDGED), "matrix": True, **wanted}
        result = self._series.solve({"model": model, "solver": self._options, "measure": {"greens_function": greens}})
        _process.warn((text.replace(" in [solver]", "") for text in result["warnings"]), depth=2)
        return result


class _Problem:
    """The levels and Delta as matrices over the modes, and the shape that the caller gave."""

    def __init__(
        self, orbitals: int, omega: Reals,
        delta: Optional[ArrayLike], g0: Optional[ArrayLike], levels: Optional[ArrayLike],
    ) -> None:
        given = delta if g0 is None else g0
        if given is None or (delta is not None and (g0 is not None or levels is None)):
            raise InputError("give delta and the levels, or g0")
        values = _matsubara.numbers(given, "delta" if g0 is None else "g0")
        if values.shape[:1] != omega.shape or not (omega > 0).any() or not omega.all():
            raise InputError("the mesh needs positive frequencies, no zero, and one value of the function for each")
        self.omega, self.shape = omega, Shape(orbitals, values.shape[1:])
        values = self.shape.expand(values)
        if g0 is not None:
            try:
                values = 1j * omega[:, None, None] * np.eye(2 * orbitals) - np.linalg.inv(values)
            except np.linalg.LinAlgError:
                raise InputError("g0 has no inverse") from None
        if levels is None:
            matrix = _matsubara.tail_constant(omega, values)
        else:
            own = _matsubara.numbers(levels, "levels")
            matrix = Shape(orbitals, own.shape).expand(own)
        self.levels = _matsubara.without_noise(matrix, max(abs(matrix).max(), abs(values).max()))
        self.delta = values if g0 is None else values - self.levels

    def within_interaction(self, result: Record) -> Complexes:
        """The one-body terms of the interaction, which the program counts as levels and a caller as self-energy."""
        return _matrices(result["levels"], len(self.levels)) - self.levels


class _Elements:
    """The rows of a table of the matrix G, as arrays over the frequencies and two modes."""

    def __init__(self, table: Record, size: int) -> None:
        def modes(column: str) -> list[int]:
            return [2 * int(re.findall(r"\d+", name)[0]) + ("dn" in name) for name in table[column]]
        self.omega, places = np.unique(table["omega"], return_inverse=True)
        self._table, self._size, self._index = table, size, (places, modes("a"), modes("b"))

    def __getitem__(self, column: str) -> NDArray[Any]:
        array = np.zeros((len(self.omega), self._size, self._size))
        array[self._index] = self._table[column]
        return array

    def interpolated(self, column: str, omega: Reals) -> Reals:
        def along(values: Reals) -> Reals:
            return np.asarray(np.interp(np.log(abs(omega)), np.log(self.omega), values))
        return np.apply_along_axis(along, 0, self[column])


def _matrices(parts: Record, columns: int) -> Complexes:
    return np.reshape(parts["re"] + 1j * parts["im"], (-1, columns))
