"""SGS in the place of TRIQS's hubbardI solver, and so as a solver of solid_dmft."""

from __future__ import annotations

import argparse
import functools
import importlib.metadata
import importlib.util
import sys
import types
from typing import Any, Optional, Sequence

from ._errors import InputError, SolverError

try:
    from . import triqs
except ImportError as error:
    if sys.argv[0].endswith(("sgs-solid-dmft", "sgs-solid-dmft.exe")):
        sys.exit(f"sgs-solid-dmft: TRIQS is not installed ({error})")
    raise

__all__ = ["Solver", "install"]


class Solver(triqs.Solver):
    """`sgs.triqs.Solver`, with the order and the defaults of hubbardI's arguments."""

    def __init__(
        self, beta: float, gf_struct: Sequence[tuple[str, Any]], n_iw: int = 1025, n_tau: int = 10001, n_l: int = 30,
        n_w: int = 500, w_min: float = -15, w_max: float = 15, idelta: float = 0.01, *,
        accuracy: Optional[float] = None, threads: Optional[int] = None, use_beta: bool = False,
    ) -> None:
        super().__init__(
            beta, gf_struct, n_iw, n_tau, n_w, w_min, w_max, idelta or None,
            n_l=n_l, accuracy=accuracy, threads=threads, use_beta=use_beta)


def install(accuracy: Optional[float] = None, threads: Optional[int] = None, use_beta: bool = False) -> None:
    """From now on `import triqs_hubbardI` gives this solver, in this process alone."""
    package, about = types.ModuleType("triqs_hubbardI"), types.ModuleType("triqs_hubbardI.version")
    vars(about).update(version=f"SGS {_version()}", triqs_hubbardI_hash="SGS", triqs_hash="")
    solver = functools.partial(Solver, accuracy=accuracy, threads=threads, use_beta=use_beta)
    vars(package).update(Solver=solver, version=about, __path__=[], __all__=["Solver"])
    sys.modules.update({package.__name__: package, about.__name__: about})


def _version() -> str:
    try:
        return importlib.metadata.version("sgs-impurity")
    except importlib.metadata.PackageNotFoundError:
        return "from its source"


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="sgs-solid-dmft", description="Runs solid_dmft, with SGS wherever its input names the solver hubbardI.")
    parser.add_argument("config", nargs="?", help="solid_dmft's input file")
    parser.add_argument("--accuracy", type=float, help="the wanted relative error of G and the self-energy")
    parser.add_argument("--threads", type=int, help="by default all cores")
    parser.add_argument("--use-beta", action="store_true", help="solve at the input's beta, not at zero temperature")
    given = parser.parse_args()
    if importlib.util.find_spec("solid_dmft") is None:
        sys.exit("sgs-solid-dmft: solid_dmft is not installed")
    install(given.accuracy, given.threads, given.use_beta)
    from solid_dmft.main import main as run
    try:
        run(["solid_dmft", given.config] if given.config else ["solid_dmft"])
    except (InputError, SolverError, FileNotFoundError) as error:
        sys.exit(f"sgs-solid-dmft: {error}")
