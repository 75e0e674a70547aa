"""SGS as a solver for TRIQS 3, with the calling convention of its hubbardI solver."""

from __future__ import annotations

from typing import Any, Callable, Optional, Sequence

from triqs.gf import BlockGf, Fourier, Gf, MeshImFreq, MeshImTime, MeshReFreq
from triqs.utility import mpi

from ._blocks import Blocks, matsubara_mesh
from ._errors import InputError
from ._impurity import ImpuritySolver
from ._operators import Operator, c, cdag


class Solver:
    """Set `G0_iw`, call `solve`, and read `G_iw` and `Sigma_iw`. Under MPI the first process solves for all.

    `idelta` is the distance of `G_w` and `Sigma_w` from the real axis, and None gives the best estimate on it.
    """

    def __init__(
        self, beta: float, gf_struct: Sequence[tuple[str, int]], n_iw: int = 1025, n_tau: int = 10001,
        n_w: int = 500, w_min: float = -15, w_max: float = 15, idelta: Optional[float] = None, *,
        accuracy: Optional[float] = None, threads: Optional[int] = None,
    ) -> None:
        def function(mesh: Any) -> Any:
            parts = [Gf(mesh=mesh, target_shape=[size, size]) for _, size in gf_struct]
            return BlockGf(name_list=[name for name, _ in gf_struct], block_list=parts)

        self.beta, self.gf_struct = beta, gf_struct
        self.G0_iw, self.G_iw, self.Sigma_iw = (function(MeshImFreq(beta, "Fermion", n_iw)) for _ in range(3))
        self.G_w, self.Sigma_w = (function(MeshReFreq(w_min, w_max, n_w)) for _ in range(2))
        self.G_tau = function(MeshImTime(beta, "Fermion", n_tau))
        self._blocks = Blocks(dict(gf_struct))
        self._real_axis = (w_min, w_max, n_w, idelta)
        self._solver = ImpuritySolver(Operator(), self._blocks.orbitals, accuracy=accuracy, threads=threads)

    def solve(self, h_int: Any, calc_gw: bool = False, calc_gtau: bool = False) -> None:
        """Also sets `Sigma_moments`, `Sigma_Hartree`, `orbital_occupations` and the levels `eal`, each by block."""
        self._solver.interaction = Operator(*(self._term(product, value) for product, value in h_int))
        blocks, g0 = self._blocks, self._blocks.join(self.G0_iw)
        self.solution = _shared(lambda: self._solver.solve(matsubara_mesh(self.beta, len(g0)), g0=g0))
        blocks.put(self.solution.g, self.G_iw)
        blocks.put(self.solution.self_energy, self.Sigma_iw)
        self.Sigma_moments = blocks.split(self.solution.moments)
        self.Sigma_Hartree = blocks.split(self.solution.moments[0])
        self.orbital_occupations = blocks.split(self.solution.density_matrix)
        self.eal = blocks.split(self.solution.levels)
        if calc_gtau:
            self.G_tau << Fourier(self.G_iw)
        if calc_gw:
            spectra = _shared(lambda: self._solver.spectra(*self._real_axis))
            blocks.put(spectra.g, self.G_w)
            blocks.put(spectra.self_energy, self.Sigma_w)

    def _term(self, product: Any, coefficient: complex) -> Operator:
        term = Operator() + complex(coefficient)
        for creates, indices in product:
            try:
                name, index = indices
                mode = int(self._blocks.modes[name][index])
            except (KeyError, IndexError, ValueError):
                raise InputError(f"h_int has an operator with the indices {indices}, which gf_struct has not") from None
            term *= (cdag if creates else c)(*divmod(mode, 2))
        return term


def _shared(work: Callable[[], Any]) -> Any:
    """The first process's result, or its failure, in every process."""
    outcome = None
    if mpi.is_master_node():
        try:
            outcome = work()
        except Exception as error:
            outcome = error
    outcome = mpi.bcast(outcome)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome
