"""The program as `sgs impurity`, which keeps its state from one job to the next."""

from __future__ import annotations

import json
import os
import subprocess
import threading
from typing import Any, Callable, Mapping, Optional

from . import _forks, _jobs, _process, _results
from ._errors import Interrupted, SolverError
from ._results import Saved, Scratch


class Series:
    """Threads take turns with one program. A copy in another process starts a program of its own."""

    def __init__(self, threads: Optional[int]) -> None:
        self._threads = threads
        self._programs: dict[int, _Program] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Series, (self._threads,)

    def solve(self, job: Mapping[str, Any]) -> tuple[Saved, list[str]]:
        """The result, and its warnings without the paths of files that the user never saw."""
        scratch = Scratch()
        path = _jobs.write(job, scratch.path)

        def plain(message: str) -> str:
            return _jobs.without_place(_jobs.without_place(message, path), scratch.path / "table.dat")

        answer = self._own().ask(_jobs.spelled(path))
        if answer["status"] in _process.SIGNALLED:
            self.close()
            raise Interrupted()
        message = plain(answer.get("error", ""))
        _process.require_result(answer["status"], message)
        if message:
            raise SolverError(message)
        result = _results.read(path.with_suffix(".out"), scratch)
        return result, [plain(text) for text in result["warnings"]]

    def close(self) -> None:
        self._own().close()

    def _own(self) -> _Program:
        return self._programs.setdefault(os.getpid(), _Program(self._threads))


class _Program:
    def __init__(self, threads: Optional[int]) -> None:
        self._threads = threads
        self._turn = threading.RLock()
        self._process: Optional[subprocess.Popen[str]] = None
        self._end: Callable[[], object] = lambda: None

    def ask(self, path: str) -> dict[str, Any]:
        with self._turn:
            try:
                return self._answer(path)
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        with self._turn:
            self._end()
            self._process = None

    def _answer(self, path: str) -> dict[str, Any]:
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._process = _process.start(["impurity"], self._threads, subprocess.PIPE, subprocess.STDOUT)
            self._end = _forks.finalize(self, _kill, self._process)
        assert self._process.stdout is not None
        print(path, file=self._process.stdin, flush=True)
        ending = _process.Ending()
        for line in self._process.stdout:
            if line.startswith("{"):
                return dict(json.loads(line))
            ending.log.append(line.rstrip())
        ending.status = self._process.wait()
        return {"status": ending.status, "error": ending.message}


def _kill(process: subprocess.Popen[str]) -> None:
    process.kill()
    process.communicate()
