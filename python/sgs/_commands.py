"""The commands of the program, as functions."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Mapping, Optional, Union, cast

from . import _jobs, _process, _results
from ._errors import InputError, Interrupted, SolverError
from ._progress import Progress
from ._results import DmftResult, Result, Scratch, SweepResult

Place = Union[str, "os.PathLike[str]"]
Job = Union[Place, Mapping[str, Any]]


def solve(
    job: Job, out: Optional[Place] = None, *,
    threads: Optional[int] = None, resume: bool = False, overwrite: bool = False, progress: Progress = None,
) -> Result:
    """Finds a ground state and measures it.

    The job is the path of a TOML file, or a dict with its tables. The results go to the folder `out`; without one
    they last as long as what is returned. A run that stops short of its tolerance warns, and is not `converged`.
    """
    return cast(Result, _run("solve", job, out, threads, resume, overwrite, progress))


def sweep(
    job: Job, out: Optional[Place] = None, *,
    threads: Optional[int] = None, overwrite: bool = False, progress: Progress = None,
) -> SweepResult:
    """Solves each point of the job's sweep, or follows a branch of DMFT. Points that `out` holds are skipped."""
    return cast(SweepResult, _run("sweep", job, out, threads, False, overwrite, progress))


def dmft(
    job: Job, out: Optional[Place] = None, *,
    threads: Optional[int] = None, resume: bool = False, overwrite: bool = False, progress: Progress = None,
) -> DmftResult:
    """Runs the self-consistency of the job's dmft table. One with a sweep gives what `sweep` does."""
    return cast(DmftResult, _run("dmft", job, out, threads, resume, overwrite, progress))


def load(source: Job) -> Union[Result, DmftResult, SweepResult]:
    """Reads a folder of results, its result.json, or a dict with that file's content."""
    return _results.of(source) if isinstance(source, Mapping) else _results.read(Path(source))


def _run(
    command: str, job: Job, out: Optional[Place],
    threads: Optional[int], resume: bool, overwrite: bool, progress: Progress,
) -> Union[Result, DmftResult, SweepResult]:
    if not isinstance(job, (Mapping, str, os.PathLike)):
        raise InputError(f"a job is a path or a dict, not a {type(job).__name__}")
    if resume and out is None:
        raise InputError("resume needs the folder of the earlier run as out")
    scratch = Scratch()
    path = _jobs.write(job, scratch.path) if isinstance(job, Mapping) else Path(job).absolute()
    folder = scratch.path / "out" if out is None else Path(out).absolute()
    flags = ["--resume"] * resume + ["--overwrite"] * overwrite
    before = _results.written(folder)
    ending = _process.run([command, str(path), "--out", str(folder), *flags], threads, progress)

    # A run that ends short of what the folder holds puts its results aside.
    fresh = [file for file, time in _results.written(folder).items() if before.get(file) != time]
    result = _results.read(fresh[0], scratch) if fresh else None
    if ending.interrupted:
        raise Interrupted(result)
    if isinstance(result, SweepResult) and result.converged.any():
        ending.warnings += [f"a point failed: {error}" for error in result.get("error", []) if error]
    else:
        _process.require_result(ending.status, _jobs.without_place(ending.message, scratch.path / _jobs.NAME))
    if result is None:
        raise SolverError(ending.message)
    if isinstance(result, SweepResult) and not result.converged.all():
        ending.warnings.append(f"{(~result.converged).sum()} of {len(result.converged)} points did not converge")
    _process.warn([*ending.warnings, *result.get("warnings", [])], depth=2)
    return result
