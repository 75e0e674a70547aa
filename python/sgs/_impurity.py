"""An impurity solver for a DMFT loop of one's own."""

from __future__ import annotations

import numbers
import re
import threading
import weakref
from dataclasses import dataclass, field
from typing import Any, Optional, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _matsubara, _models, _process, _tensors
from ._errors import InputError
from ._matsubara import Complexes, Reals
from ._operators import Operator
from ._problem import Problem
from ._results import Record, Saved
from ._series import Series

# The errors are found at so many frequencies of the mesh, and interpolated between them.
JUDGED = 24

# The program's limit, which is needed here before any matrix is made.
MOST_ORBITALS = 32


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
    """Solves one interaction in one bath after another, each from the last state.

    The interaction is an operator on the orbitals, or a Coulomb tensor over the orbitals or, if `orbitals` is half its
    size, over the modes 2 * orbital + spin. `accuracy` is the wanted relative error of G and the self-energy.
    At a `temperature` the mesh must be of its Matsubara frequencies.
    Threads take turns with one solver, and a copy in another process starts afresh.
    """

    def __init__(
        self, interaction: Union[Operator, ArrayLike], orbitals: Optional[int] = None, *,
        accuracy: Optional[float] = None, threads: Optional[int] = None, seed: int = 0, temperature: float = 0,
    ) -> None:
        orbitals = None if orbitals is None else _count(orbitals)
        self.temperature = _temperature(temperature)
        self._doubts: list[str] = []
        if not isinstance(interaction, Operator):
            tensor = _models.square(interaction, 4, "a Coulomb tensor")
            if orbitals is not None and len(tensor) not in (orbitals, 2 * orbitals):
                raise InputError(f"a Coulomb tensor of the size {len(tensor)} does not fit {orbitals} orbitals")
            has_spins = None if orbitals is None else len(tensor) != orbitals
            self._doubts = _tensors.doubts(tensor, has_spins, "orbitals=")
            _process.warn(self._doubts, depth=1)
            interaction = _models.from_tensor(tensor, bool(has_spins))
        if orbitals is None and interaction.sites == 0:
            raise InputError("this interaction names no orbital, so orbitals must be given")
        self.interaction = interaction
        self.orbitals = _count(orbitals or interaction.sites)
        if interaction.sites > self.orbitals:
            raise InputError(f"the interaction acts on {interaction.sites} orbitals, and orbitals is {self.orbitals}")
        self._options = {"accuracy": accuracy, "seed": seed}
        self._series = Series(threads)
        self._last = _LastProblems()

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
        problem = Problem(self.orbitals, _matsubara.frequencies(mesh), delta, g0, levels)
        _matsubara.require_mesh(problem.omega, _temperature(self.temperature))
        return self._solution(problem, *self._run(problem))

    def _solve_all(
        self, omega: Reals, g0: Complexes,
        real_axis: Optional[tuple[float, float, int, Optional[float]]], many_body: bool,
    ) -> tuple[ImpuritySolution, Optional[Spectra], Optional[Complexes]]:
        """For a framework, with the spectra and the blocks of the many-body density matrix if it wants them."""
        problem = Problem(self.orbitals, omega, None, g0, None)
        result, warnings = self._run(problem, many_body=many_body)
        blocks = _matrices(result["many_body_density_matrix"], 1)[:, 0] if many_body else None
        return self._solution(problem, result, warnings), self.spectra(*real_axis) if real_axis else None, blocks

    def _solution(self, problem: Problem, result: Record, warnings: list[str]) -> ImpuritySolution:
        self._last.add(problem)
        omega, shape, size = problem.omega, problem.shape, 2 * self.orbitals
        hartree = _matrices(result["self_energy"].hartree, size) + _within_interaction(problem, result)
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
            warnings=[*self._doubts, *warnings],
        )

    def spectra(self, lowest: float, highest: float, points: int, broadening: Optional[float] = None) -> Spectra:
        """The last problem on the real axis, or so far above it. This costs a few solves."""
        problem = self._last.own()
        result, _ = self._run(problem, {"spectral": [lowest, highest, points], "broadening": broadening})
        shape, elements = problem.shape, _Elements(result.table("spectral_matrix"), 2 * self.orbitals)
        g = elements["re"] + 1j * elements["im"]
        sigma = elements["self_energy_re"] + 1j * elements["self_energy_im"] + _within_interaction(problem, result)
        spectral = shape.reduce(0.5j / np.pi * (g - _matsubara.adjoint(g)))
        return Spectra(
            omega=elements.omega,
            g=shape.reduce(g),
            g_error=shape.reduce(elements["error"]),
            self_energy=shape.reduce(sigma),
            self_energy_error=shape.reduce(elements["self_energy_error"]),
            spectral=spectral if len(shape.axes) == 2 else spectral.real,
        )

    def _run(
        self, problem: Problem, real_axis: Optional[dict[str, Any]] = None, many_body: bool = False
    ) -> tuple[Saved, list[str]]:
        rows = np.argsort(problem.omega)
        omega, delta = problem.omega[rows], np.ascontiguousarray(problem.delta[rows])
        model = {
            "kind": "continuum", "bath": "matsubara", "layout": "matrix", "orbitals": self.orbitals, "eps_d": 0,
            "file": np.column_stack([omega, delta.reshape(len(rows), -1).view(np.float64)]),
            "interaction": self.interaction + _models.hopping(problem.levels, spin_orbitals=True),
        }
        judged = np.geomspace(omega[omega > 0][0], omega[-1], JUDGED)
        if self.temperature:
            model["temperature"] = self.temperature
            judged = np.unique(_matsubara.nearest(judged, self.temperature))
        measure = {
            "greens_function": {"matsubara": judged, "matrix": True, **(real_axis or {})},
            "many_body_density_matrix": many_body or None,
        }
        result, said = self._series.solve({"model": model, "solver": self._options, "measure": measure})
        warnings = [*problem.warnings, *(text.replace(" in [solver]", "") for text in said)]
        _process.warn(warnings, depth=2)
        return result, warnings


class _LastProblems:
    """A worker thread's last problem is its own, if it has one. The main thread's is the last of any."""

    def __init__(self, latest: Optional[Problem] = None) -> None:
        self._latest = latest
        self._of_workers: weakref.WeakKeyDictionary[threading.Thread, Problem] = weakref.WeakKeyDictionary()

    def __reduce__(self) -> tuple[Any, ...]:
        return _LastProblems, (self._latest,)

    def add(self, problem: Problem) -> None:
        self._latest = problem
        if threading.current_thread() is not threading.main_thread():
            self._of_workers[threading.current_thread()] = problem

    def own(self) -> Problem:
        problem = self._of_workers.get(threading.current_thread(), self._latest)
        if problem is None:
            raise InputError("spectra are those of the last problem, so solve one first")
        return problem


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


def _count(orbitals: Any) -> int:
    is_number = isinstance(orbitals, numbers.Real) and not isinstance(orbitals, bool)
    if not is_number or orbitals not in range(1, MOST_ORBITALS + 1):
        raise InputError(f"orbitals must be a whole number from 1 to {MOST_ORBITALS}, and is {orbitals!r}")
    return int(orbitals)


def _temperature(value: Any) -> float:
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or not 0 <= float(value) < np.inf:
        raise InputError(f"temperature must be a number that is not negative, and is {value!r}")
    return float(value)


def _within_interaction(problem: Problem, result: Record) -> Complexes:
    """The one-body terms of the interaction, which the program counts as levels and a caller as self-energy."""
    return _matrices(result["levels"], len(problem.levels)) - problem.levels


def _matrices(parts: Record, columns: int) -> Complexes:
    return np.reshape(parts["re"] + 1j * parts["im"], (-1, columns))
