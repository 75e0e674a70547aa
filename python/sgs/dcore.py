"""SGS as DCore's impurity solver. Set `name = SGS` in [impurity_solver], and run sgs-dcore in place of dcore."""

from __future__ import annotations

import sys
from typing import Any, Mapping

import numpy as np

from ._blocks import Blocks, matsubara_mesh
from ._impurity import ImpuritySolver

try:
    from dcore import impurity_solvers
    from dcore._dispatcher import BlockGf, GfReFreq
    from dcore.impurity_solvers.base import SolverBase
except ImportError as error:
    if sys.argv[0].endswith(("sgs-dcore", "sgs-dcore.exe")):
        sys.exit(f"sgs-dcore: DCore is not installed ({error})")
    raise

# DCore makes a new solver for each iteration, so the states are kept here, for each shell and its settings.
_solvers: dict[tuple[Any, ...], ImpuritySolver] = {}


class Solver(SolverBase):  # type: ignore[misc]
    """Takes `use_beta{bool}`, `accuracy{float}` and `threads{int}` from [impurity_solver]. It rotates no basis."""

    def name(self) -> str:
        return "SGS"

    @classmethod
    def is_gf_realomega_available(cls) -> bool:
        return True

    def solve(self, rot: Any, mpirun_command: str, params: Mapping[str, Any]) -> None:
        blocks = Blocks({name: len(self.gf_struct[name]) for name in self.block_names})
        solver = self._solver(blocks, params)
        g0 = blocks.join(self._G0_iw)
        solution = solver.solve(matsubara_mesh(self.beta, len(g0)), g0=g0)
        blocks.put(solution.g, self._Gimp_iw)
        blocks.put(solution.self_energy, self._Sigma_iw)
        if params.get("calc_Sigma_w"):
            window, points = (params["omega_min"], params["omega_max"]), params["n_omega"]
            parts = [GfReFreq(indices=self.gf_struct[name], window=window, n_points=points) for name in blocks.modes]
            self._Sigma_w = BlockGf(name_list=list(blocks.modes), block_list=parts, make_copies=True)
            blocks.put(solver.spectra(*window, points).self_energy, self._Sigma_w)

    def _solver(self, blocks: Blocks, params: Mapping[str, Any]) -> ImpuritySolver:
        order = np.argsort(np.concatenate(list(blocks.modes.values())))
        tensor = self.u_mat[np.ix_(order, order, order, order)]
        accuracy, threads = params.get("accuracy"), params.get("threads")
        temperature = 1 / self.beta if params.get("use_beta") else 0
        key = (params.get("random_seed_offset"), tensor.tobytes(), accuracy, threads, temperature)
        if key not in _solvers:
            _solvers[key] = ImpuritySolver(
                tensor, blocks.orbitals, accuracy=accuracy, threads=threads, temperature=temperature)
        return _solvers[key]


impurity_solvers.solver_classes["SGS"] = Solver


def main() -> None:
    from dcore.dcore import run
    run()
