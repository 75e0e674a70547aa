"""The program as `sgs impurity`, which keeps its state from one job to the next."""

from __future__ import annotations

import json
import subprocess
import weakref
from typing import Any, Mapping, Optional

from . import _jobs, _process, _results
from ._errors import Interrupted, SolverError
from ._results import Saved, Scratch


class Series:
    def __init__(self, threads: Optional[int]) -> None:
        self._threads = threads
        self._process: Optional[subprocess.Popen[str]] = None
        self._end: Any = lambda: None

    def solve(self, job: Mapping[str, Any]) -> Saved:
        scratch = Scratch()
        path = _jobs.write(job, scratch.path)
        try:
            answer = self._ask(str(path))
        except BaseException:
            self.close()
            raise
        if answer["status"] in _process.SIGNALLED:
            self.close()
            raise Interrupted()
        message = _jobs.without_place(answer.get("error", ""), path)
        _process.require_result(answer["status"], _jobs.without_place(message, scratch.path / "table.dat"))
        if message:
            raise SolverError(message)
        return _results.read(path.with_suffix(".out"), scratch)

    def close(self) -> None:
        self._end()
        self._process = None

    def _ask(self, path: str) -> dict[str, Any]:
        if self._process is None or self._process.poll() is not None:
            self.close()
            self._process = _process.start(["impurity"], self._threads, subprocess.PIPE, subprocess.STDOUT)
            self._end = weakref.finalize(self, _kill, self._process)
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
