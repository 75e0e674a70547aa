"""What a run can raise, and warn of."""

from __future__ import annotations

from typing import Any


class InputError(ValueError):
    """The job was refused. The message names the cause."""


class SolverError(RuntimeError):
    """A failure that is not the input's fault, such as a full disk."""


class SolverWarning(UserWarning):
    """A result is less certain than it looks."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. Its results so far, if it had any, are in `result`."""

    def __init__(self, result: Any = None) -> None:
        super().__init__("the run was interrupted")
        self.result = result
