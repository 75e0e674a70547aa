"""What belongs to one process, and must not be used or ended by a forked copy of it."""

from __future__ import annotations

import os
import subprocess
import threading
import weakref
from typing import Any, Callable

_programs: weakref.WeakSet[subprocess.Popen[str]] = weakref.WeakSet()
_inherited: list[subprocess.Popen[str]] = []

# A fork waits for this, so that it never copies the pipes of a program that is not yet known.
_starting = threading.Lock()


def finalize(owner: object, end: Callable[..., object], *arguments: Any) -> Callable[[], object]:
    """As weakref.finalize, but in this process alone."""
    def in_process(pid: int) -> None:
        if os.getpid() == pid:
            end(*arguments)
    return weakref.finalize(owner, in_process, os.getpid())


def owned(start: Callable[[], subprocess.Popen[str]]) -> subprocess.Popen[str]:
    """Starts a program whose pipes close with this process, since no forked copy keeps them."""
    with _starting:
        program = start()
        _programs.add(program)
    return program


def _disown() -> None:
    # Another thread may have been inside a pipe's object, so that is neither closed nor collected.
    nowhere = os.open(os.devnull, os.O_RDWR)
    for program in _programs:
        for pipe in (program.stdin, program.stdout, program.stderr):
            if pipe is not None and not pipe.closed:
                os.dup2(nowhere, pipe.fileno(), inheritable=False)
        program.returncode = 0
        _inherited.append(program)
    os.close(nowhere)
    _programs.clear()
    _starting.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_starting.acquire, after_in_parent=_starting.release, after_in_child=_disown)
