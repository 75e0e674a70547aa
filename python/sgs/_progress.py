"""Shows the program's progress as one line that changes, in a terminal or a notebook."""

from __future__ import annotations

import shutil
import sys
from typing import Any, Callable, Union

Progress = Union[None, bool, Callable[[str], object]]


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and getattr(ipython.get_ipython(), "kernel", None) is not None


class Display:
    """None shows progress where someone watches, True also in a log, and a function is given each line."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._cell: Any = None
        self._is_live = False

    def show(self, line: str) -> None:
        if callable(self._progress):
            self._progress(line)
        elif self._progress is False:
            return
        elif _in_notebook():
            self._cell = self._cell or sys.modules["IPython.display"].DisplayHandle()
            (self._cell.update if self._is_live else self._cell.display)({"text/plain": line}, raw=True)
            self._is_live = True
        elif sys.stderr is not None and sys.stderr.isatty():
            print("\r" + line[:shutil.get_terminal_size().columns - 1] + "\x1b[K", end="", file=sys.stderr, flush=True)
            self._is_live = True
        elif self._progress:
            print(line, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._is_live:
            self.show("")
