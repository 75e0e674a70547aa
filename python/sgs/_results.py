"""Results, with the keys of result.json as attributes and its lists of numbers as arrays."""

from __future__ import annotations

import csv
import html
import json
import shutil
import tempfile
from pathlib import Path
from typing import Any, Iterator, Mapping, Optional, Union

import numpy as np
from numpy.typing import NDArray

from . import _forks
from ._errors import InputError

Reals = NDArray[np.float64]

FORMAT = 1
JSON, SWEEP, UNFINISHED = "result.json", "sweep.csv", "unfinished"


class Scratch:
    """A temporary folder that lasts as long as anything in the process that made it refers to it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="sgs-"))
        _forks.finalize(self, shutil.rmtree, self.path, True)


class Record(Mapping[str, Any]):
    """Named values, which are attributes too."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = dict(values)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name in self._values:
            return self._values[name]
        raise AttributeError(f"there is no {name} here, but {', '.join(self.__dict__.get('_values', []))}")

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._values]

    def __repr__(self) -> str:
        def brief(name: str) -> str:
            return f"{name}={self[name]!r}" if isinstance(self[name], (int, float)) else name
        return f"{type(self).__name__}({', '.join(map(brief, self))})"


class Curve(Record):
    """Values along `omega`, `tau`, `cut` or `energy`."""

    omega: Reals
    tau: Reals
    value: Reals
    error: Reals


class GreensFunction(Record):
    """G and the self-energy at the imaginary frequencies `omega`, and what else was asked for."""

    omega: Reals
    re: Reals
    im: Reals
    error: Reals
    self_energy_re: Reals
    self_energy_im: Reals
    self_energy_error: Reals
    hartree: float
    quasiparticle_weight: float
    quasiparticle_weight_error: float
    imaginary_time: Curve
    spectral: Curve
    poles: Curve

    @property
    def g(self) -> NDArray[np.complex128]:
        return np.asarray(self.re + 1j * self.im, dtype=np.complex128)

    @property
    def self_energy(self) -> NDArray[np.complex128]:
        return np.asarray(self.self_energy_re + 1j * self.self_energy_im, dtype=np.complex128)


class Orbital(Record):
    quasiparticle_weight: float
    quasiparticle_weight_error: float
    filling: float
    filling_error: float
    double_occupancy: float
    double_occupancy_error: float
    magnetisation: float
    magnetisation_error: float


class Site(Record):
    """A correlated atom. It has `moment_lost` if it started with a moment."""

    filling: float
    filling_error: float
    magnetisation: float
    magnetisation_error: float
    moment_lost: bool
    double_counting: float
    double_counting_error: float
    occupations: Reals
    occupations_error: Reals
    orbitals: list[Orbital]


class Ligand(Record):
    """An uncorrelated orbital."""

    orbital: int
    filling: float
    filling_error: float
    magnetisation: float
    magnetisation_error: float
    spectral_up: Curve
    spectral_dn: Curve


class Level(Record):
    """One of the lowest states. It has those quantum numbers that the Hamiltonian conserves."""

    excitation: float
    excitation_error: float
    continuum: bool
    parity: str
    particles: int
    sz: float
    spin: float
    operators: Record
    operator_errors: Record
    currents: Reals
    currents_error: Reals


class Saved(Record):
    """A record that came from a folder, whose tables and report it can show."""

    def __init__(self, values: Mapping[str, Any], path: Optional[Path] = None, scratch: Optional[Scratch] = None):
        super().__init__(values)
        self.path = path
        self._scratch = scratch

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy in another process does not keep a temporary folder."""
        is_temporary = self._scratch is not None and self.path is not None and self._scratch.path in self.path.parents
        return type(self), (self._values, None if is_temporary else self.path)

    def table(self, name: str) -> Record:
        """The columns of one of the folder's CSV files, such as "greens_matrix"."""
        if self.path is None:
            raise InputError("this result has no folder")
        return Record(read_table(self.path / f"{name}.csv"))

    def _repr_html_(self) -> Optional[str]:
        if self.path is None or not (self.path / "report.html").is_file():
            return None
        page = html.escape((self.path / "report.html").read_text(encoding="utf-8"))
        return f'<iframe sandbox srcdoc="{page}" style="width: 100%; height: 40em; border: 0"></iframe>'


class Result(Saved):
    """What `solve` found. A measurement is here only if the job asked for it."""

    energy: float
    energy_error: float
    energy_estimate: float
    variance: float
    converged: bool
    finished: bool
    method: str
    rank: int
    active_modes: int
    sector: Record
    roots: list[Record]
    warnings: list[str]
    history: list[Record]
    operators: Record
    operator_errors: Record
    susceptibility: Record
    susceptibility_errors: Record
    spin_correlation: Reals
    spin_correlation_error: Reals
    densities: Reals
    densities_error: Reals
    renyi2: Curve
    greens_function: GreensFunction
    levels: list[Level]
    currents: Reals
    currents_error: Reals
    conductance: Reals
    conductance_error: Reals
    temperature: float
    free_energy: float
    free_energy_error: float
    impurity_thermal_entropy: float
    impurity_thermal_entropy_error: float
    states: int
    missing_weight: float


class DmftResult(Saved):
    """What `dmft` found. `modes` has a `greens_function` for each orbital and spin."""

    converged: bool
    phase: str
    energy: float
    energy_error: float
    quasiparticle_weight: float
    quasiparticle_weight_error: float
    double_occupancy: float
    double_occupancy_error: float
    filling: float
    filling_error: float
    mu: float
    sites: list[Site]
    ligands: list[Ligand]
    orbitals: list[Orbital]
    warnings: list[str]
    history: list[Record]
    greens_function: GreensFunction
    modes: list[Record]


class SweepResult(Saved):
    """The columns of sweep.csv, with an entry for each point."""

    converged: NDArray[np.bool_]
    energy: Reals
    energy_error: Reals

    @property
    def points(self) -> list[Union[Result, DmftResult, None]]:
        """The result of each point, or None for one that has none."""
        files = [self.path / name / JSON for name in self["folder"]] if self.path else []
        return [_read_json(file, self._scratch) if file.is_file() else None for file in files]


_KINDS = {
    "greens_function": GreensFunction, "orbitals": Orbital, "sites": Site, "ligands": Ligand, "levels": Level,
    **dict.fromkeys(["imaginary_time", "poles", "renyi2", "impurity_entropy"], Curve),
    **dict.fromkeys(["spectral", "spectral_up", "spectral_dn"], Curve),
}


def convert(value: Any, key: str = "") -> Any:
    """A number that JSON could not hold is NaN, and the [re, im] of an operator is complex."""
    if isinstance(value, Mapping) and key == "operators":
        return Record({name: complex(*one) if isinstance(one, list) else convert(one) for name, one in value.items()})
    if isinstance(value, Mapping):
        return _KINDS.get(key, Record)({name: convert(one, name) for name, one in value.items()})
    if not isinstance(value, list):
        return np.nan if value is None else value
    if key in ("conductance", "conductance_error") and all(isinstance(row, list) for row in value):
        return np.array(value, dtype=float)
    holds_numbers = all(one is None or isinstance(one, (int, float)) for one in value)
    if holds_numbers and key not in ("warnings", "roots", "ligands"):
        return np.array(value, dtype=int if key == "cut" else float)
    return [convert(one, key) for one in value]


def of(content: Any, path: Optional[Path] = None, scratch: Optional[Scratch] = None) -> Union[Result, DmftResult]:
    if not isinstance(content, Mapping) or not isinstance(content.get("format"), int):
        raise InputError(f"{path or 'this'} is not a result of SGS")
    if content["format"] > FORMAT:
        raise InputError(f"{path or 'the result'} is of a newer format than this version of SGS reads")
    values = convert(content)
    return DmftResult(values, path, scratch) if "mu" in content else Result(values, path, scratch)


def read(path: Path, scratch: Optional[Scratch] = None) -> Union[Result, DmftResult, SweepResult]:
    file = next((path / name for name in (JSON, SWEEP) if (path / name).is_file()), path).absolute()
    if not file.is_file():
        raise InputError(f"{path} holds no results")
    if file.suffix == ".csv":
        return SweepResult(read_table(file), file.parent, scratch)

    # A branch of DMFT has both files.
    result = _read_json(file, scratch)
    return read(file.with_name(SWEEP), scratch) if "points" in result else result


def written(folder: Path) -> dict[Path, int]:
    """The files that a run ends by writing, with their times."""
    files = [place / name for place in (folder / UNFINISHED, folder) for name in (JSON, SWEEP)]
    return {file: file.stat().st_mtime_ns for file in files if file.is_file()}


def read_table(file: Path) -> dict[str, NDArray[Any]]:
    try:
        with file.open(newline="", encoding="utf-8-sig") as stream:
            header, *rows = csv.reader(stream)
        return {_unmarked(name): _column(name, [row[k] for row in rows]) for k, name in enumerate(header)}
    except (OSError, ValueError, IndexError, csv.Error) as error:
        raise InputError(f"{file} cannot be read as a table of results: {error}") from None


def _read_json(file: Path, scratch: Optional[Scratch]) -> Union[Result, DmftResult]:
    try:
        content = json.loads(file.read_bytes())
    except ValueError:
        raise InputError(f"{file} is not a result of SGS, or it is damaged") from None
    return of(content, file.parent, scratch)


def _unmarked(cell: str) -> str:
    """Text that a spreadsheet would take for a formula has an apostrophe in front."""
    return cell[1:] if len(cell) > 1 and cell[0] == "'" and cell[1] in "=+-@\t\r" else cell


def _column(name: str, cells: list[str]) -> NDArray[Any]:
    if name == "converged" or (cells and set(cells) <= {"true", "false"}):
        return np.array([cell == "true" for cell in cells], dtype=bool)
    if name != "folder" and (name != "error" or any(cells)):
        try:
            return np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            pass
    return np.array([_unmarked(cell) for cell in cells], dtype=str)
