"""SGS as a solver for TRIQS 3 and 4. `sgs.hubbardI` has the same with the arguments of that solver."""

from __future__ import annotations

import functools
from typing import Any, Callable, Optional, Sequence

import numpy as np

try:
    import triqs.gfs as gfs
except ImportError:
    import triqs.gf as gfs
from triqs.utility import mpi

from . import _fock, _matsubara
from ._blocks import Blocks, matsubara_mesh
from ._errors import InputError
from ._impurity import ImpuritySolver
from ._operators import Operator, c, cdag


class Solver:
    """Set `G0_iw`, call `solve`, and read `G_iw` and `Sigma_iw`. Under MPI the first process solves for all.

    `idelta` is the distance of `G_w` and `Sigma_w` from the real axis, and None gives the best estimate on it.
    With `use_beta` it solves at `beta`. Without, it gives the ground state on that mesh.
    """

    def __init__(
        self, beta: float, gf_struct: Sequence[tuple[str, Any]], n_iw: int = 1025, n_tau: int = 10001,
        n_w: int = 500, w_min: float = -15, w_max: float = 15, idelta: Optional[float] = None, *,
        n_l: int = 30, accuracy: Optional[float] = None, threads: Optional[int] = None, use_beta: bool = False,
    ) -> None:
        # Older scripts list the indices of a block in place of its size.
        self.gf_struct = [(name, len(size) if hasattr(size, "__len__") else size) for name, size in gf_struct]
        self.beta, self.n_iw, self.n_tau, self.n_l = beta, n_iw, n_tau, n_l
        self.n_w, self.w_min, self.w_max, self.idelta = n_w, w_min, w_max, idelta
        self.fops = [(name, k) for name, size in self.gf_struct for k in range(size)]
        self.G0_iw, self.G_iw, self.Sigma_iw = (self._function(gfs.MeshImFreq(beta, "Fermion", n_iw)) for _ in range(3))
        self.G0_w, self.G_w, self.Sigma_w = (self._function(gfs.MeshReFreq(w_min, w_max, n_w)) for _ in range(3))
        self.G_tau = self._function(gfs.MeshImTime(beta, "Fermion", n_tau))
        self._blocks = Blocks(dict(self.gf_struct))
        self._solver = ImpuritySolver(
            Operator(), self._blocks.orbitals, accuracy=accuracy, threads=threads,
            temperature=1 / beta if use_beta else 0)

    @functools.cached_property
    def G_l(self) -> Any:
        return self._function(gfs.MeshLegendre(self.beta, "Fermion", self.n_l))

    def solve(
        self, h_int: Any, calc_gw: bool = False, calc_gtau: bool = False, calc_gl: bool = False, calc_dm: bool = False
    ) -> None:
        """Also sets `Sigma_moments`, `Sigma_Hartree`, `orbital_occupations` and the levels `eal`, each by block."""
        self._solver.interaction = Operator(*(self._term(product, value) for product, value in h_int))
        blocks, g0 = self._blocks, self._blocks.join(self.G0_iw)
        omega = matsubara_mesh(self.beta, len(g0))
        real_axis = (self.w_min, self.w_max, self.n_w, self.idelta) if calc_gw else None
        self.solution, spectra, many_body = _shared(lambda: self._solver._solve_all(omega, g0, real_axis, calc_dm))
        blocks.put(self.solution.g, self.G_iw)
        blocks.put(self.solution.self_energy, self.Sigma_iw)
        self.Sigma_moments = blocks.split(self.solution.moments)
        self.Sigma_Hartree = blocks.split(self.solution.moments[0])
        self.orbital_occupations = blocks.split(self.solution.density_matrix)
        self.eal = blocks.split(self.solution.levels)
        centre = self.solution.levels + self.solution.moments[0]
        if calc_gtau:
            tau = np.linspace(0, self.beta, self.n_tau)
            blocks.put(_matsubara.in_time(self.beta, omega, self.solution.g, centre, tau), self.G_tau)
        if calc_gl:
            blocks.put(_matsubara.legendre(self.beta, omega, self.solution.g, centre, self.n_l), self.G_l)
        if calc_gw:
            blocks.put(spectra.g, self.G_w)
            blocks.put(spectra.self_energy, self.Sigma_w)
            blocks.put(_matsubara.without_self_energy(spectra.g, spectra.self_energy), self.G0_w)
        if calc_dm:
            self._set_density_matrix(h_int, many_body)

    def _function(self, mesh: Any) -> Any:
        parts = [gfs.Gf(mesh=mesh, target_shape=[size, size]) for _, size in self.gf_struct]
        return gfs.BlockGf(name_list=[name for name, _ in self.gf_struct], block_list=parts)

    def _set_density_matrix(self, h_int: Any, many_body: _matsubara.Complexes) -> None:
        """`ad` is the atom alone, and `dm` the impurity's density matrix in its states, as cthyb has them."""
        from triqs import atom_diag, operators

        local = 1.0 * h_int
        for name, levels in self.eal.items():
            for a, b in zip(*levels.nonzero()):
                level = complex(levels[a, b]) if levels.imag.any() else float(levels[a, b].real)
                local += level * operators.c_dag(name, int(a)) * operators.c(name, int(b))
        rho = _fock.density_matrix(many_body, [int(self._blocks.modes[name][k]) for name, k in self.fops])
        diagonalise = atom_diag.AtomDiagComplex if _fock.is_complex(rho) else atom_diag.AtomDiag
        self.ad = diagonalise(local, self.fops)

        # A bath may mix what the atom conserves, and then only the number of particles sorts the states.
        if _fock.mixes(rho, self.ad.fock_states):
            self.ad = diagonalise(local, self.fops, [sum(operators.n(*index) for index in self.fops)])
        self.dm = [_fock.in_states(rho, *space) for space in zip(self.ad.fock_states, self.ad.unitary_matrices)]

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
