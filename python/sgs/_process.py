"""Runs the program, and turns how it ends into Python's terms."""

from __future__ import annotations

import os
import subprocess
import sys
import warnings
from dataclasses import dataclass, field
from typing import Iterable, Optional

import sgs_program

from . import _forks
from ._errors import InputError, SolverError, SolverWarning
from ._progress import Display, Progress

SUCCESS, BAD_INPUT, STOPPED_SHORT = 0, 2, 3
SIGNALLED = (130, 143)
SIGNATURE, WARNING, NOTE = "sgs: ", "sgs: warning: ", "sgs: note: "


@dataclass
class Ending:
    status: int = SUCCESS
    interrupted: bool = False
    warnings: list[str] = field(default_factory=list)
    log: list[str] = field(default_factory=list)

    @property
    def message(self) -> str:
        """The program's last word, or all that it said if it ended without one."""
        errors = [k for k, line in enumerate(self.log) if line.startswith(SIGNATURE) and not line.startswith(NOTE)]
        if errors:
            return "\n".join(self.log[errors[-1]:])[len(SIGNATURE):]
        return "\n".join([f"sgs ended with the status {self.status}", *self.log[-5:]])


def start(arguments: list[str], threads: Optional[int], stdout: int, stderr: int) -> subprocess.Popen[str]:
    # Under mpirun the program would otherwise take itself for one of Python's processes.
    # And it stops when its input closes, which the system does if Python is killed.
    settings = {**os.environ, "SGS_MPI": "none", "SGS_STOP_AT_EOF": "1"}
    flags = [] if threads is None else ["--threads", str(threads)]
    try:
        return _forks.owned(lambda: subprocess.Popen(
            [sgs_program.path(), *arguments, *flags],
            stdin=subprocess.PIPE, stdout=stdout, stderr=stderr, env=settings, encoding="utf-8", errors="replace"))
    except OSError as error:
        raise SolverError(str(error)) from None


def run(arguments: list[str], threads: Optional[int], progress: Progress) -> Ending:
    """A first Ctrl-C lets the program write what it has. A second, or any other exception, ends it at once."""
    ending, display = Ending(), Display(progress)
    with start(arguments, threads, subprocess.DEVNULL, subprocess.PIPE) as process:
        try:
            try:
                _follow(process, ending, display)
            except KeyboardInterrupt:
                ending.interrupted = True
                _ask_to_stop(process)
                _follow(process, ending, display)
        finally:
            process.kill()
            display.clear()
    ending.interrupted |= ending.status in SIGNALLED
    return ending


def require_result(status: int, message: str) -> None:
    if status == BAD_INPUT:
        raise InputError(message)
    if status not in (SUCCESS, STOPPED_SHORT):
        raise SolverError(message)


def warn(texts: Iterable[str], depth: int) -> None:
    """The warnings point at the line that lies so many calls above the caller."""
    for text in dict.fromkeys(texts):
        warnings.warn(text, SolverWarning, stacklevel=depth + 2)


def _ask_to_stop(process: subprocess.Popen[str]) -> None:
    # On Windows terminate kills, and the console has given Ctrl-C to the program as well.
    if sys.platform != "win32":
        process.terminate()


def _follow(process: subprocess.Popen[str], ending: Ending, display: Display) -> None:
    assert process.stderr is not None
    for line in map(str.rstrip, process.stderr):
        if line.startswith(WARNING):
            ending.warnings.append(line[len(WARNING):])
        else:
            ending.log.append(line)
        display.show(line)
    ending.status = process.wait()
