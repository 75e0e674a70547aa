"""Finds and starts the sgs program. This is apart from the package sgs so that the command does not wait for NumPy."""

from __future__ import annotations

import os
import sys


def path() -> str:
    """The program that SGS_PROGRAM names, or else the wheel's own."""
    own = os.path.join(os.path.dirname(__file__), "bin", "sgs.exe" if sys.platform == "win32" else "sgs")
    found = os.environ.get("SGS_PROGRAM") or own
    if not os.path.isfile(found):
        raise FileNotFoundError(f"the sgs program is not at {found}; install a wheel, or set SGS_PROGRAM to a build")
    return os.path.abspath(found)


def main() -> None:
    try:
        command = [path(), *sys.argv[1:]]
    except FileNotFoundError as error:
        sys.exit(f"sgs: {error}")
    if sys.platform != "win32":
        os.execv(command[0], command)
    else:
        import signal
        import subprocess

        # Windows cannot replace a process. The program gets Ctrl-C itself, and this one waits for its results.
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call(command))
