"""Stands in for the parts of TRIQS and DCore that their loops and our adapters use, where those are not installed."""

import copy
import importlib.util
import sys
import types

import exact
import numpy as np


class Gf:
    def __init__(self, mesh, target_shape):
        self.mesh, self.data = mesh, np.zeros((mesh.points, *target_shape), dtype=complex)


class BlockGf:
    def __init__(self, name_list, block_list, make_copies=False):
        self.blocks = dict(zip(name_list, block_list))

    def __getitem__(self, name):
        return self.blocks[name]

    def __lshift__(self, other):
        for name, block in self.blocks.items():
            block.data[...] = other[name].data

    def copy(self):
        return copy.deepcopy(self)


def _mesh(beta, statistic, points):
    assert statistic == "Fermion"
    return types.SimpleNamespace(beta=beta, points=points)


class Operator(list):
    """Pairs of a product and its coefficient. A product is a list of (creates, [block, index])."""

    def __add__(self, other):
        return Operator([*self, *(other or [])])

    __radd__ = __iadd__ = __add__

    def __mul__(self, other):
        if not isinstance(other, Operator):
            return Operator((product, other * value) for product, value in self)
        return Operator((a + b, x * y) for a, x in self for b, y in other)

    __rmul__ = __mul__

    def matrix(self, fops):
        """A Fock state has the bit k set if fops[k] is filled, and its creators stand in ascending order."""
        order = [int(f"{state:0{len(fops)}b}"[::-1], 2) for state in range(2 ** len(fops))]
        c = {index: one[np.ix_(order, order)] for index, one in zip(fops, exact.annihilators(len(fops)))}
        factors = [[c[tuple(index)].T if creates else c[tuple(index)] for creates, index in own] for own, _ in self]
        return sum(value * np.linalg.multi_dot(own) for own, (_, value) in zip(factors, self))


def c(*index):
    return Operator([([(False, list(index))], 1.0)])


def c_dag(*index):
    return Operator([([(True, list(index))], 1.0)])


class AtomDiag:
    """Without quantum numbers its spaces are those that the Hamiltonian connects."""

    kind = None

    def __init__(self, h, fops, quantum_numbers=()):
        self.fops, matrix = fops, h.matrix(fops)
        linked = np.linalg.matrix_power((matrix != 0) | np.eye(len(matrix), dtype=bool), len(matrix))
        for numbers in (one.matrix(fops).diagonal() for one in quantum_numbers):
            linked = numbers[:, None] == numbers
        self.fock_states = sorted({tuple(np.flatnonzero(row)) for row in linked})
        blocks = [np.array(matrix[np.ix_(states, states)], dtype=self.kind) for states in self.fock_states]
        self.unitary_matrices = [np.linalg.eigh(block)[1] for block in blocks]


class AtomDiagComplex(AtomDiag):
    kind = complex


def trace_rho_op(dm, op, ad):
    matrix = op.matrix(ad.fops)
    spaces = zip(dm, ad.fock_states, ad.unitary_matrices)
    return sum(np.trace(rho @ u.conj().T @ matrix[np.ix_(states, states)] @ u) for rho, states, u in spaces)


class SolverBase:
    def __init__(self, beta, gf_struct, u_mat, n_iw):
        self.beta, self.gf_struct, self.u_mat, self.block_names = beta, gf_struct, u_mat, list(gf_struct)
        parts = [Gf(_mesh(beta, "Fermion", 2 * n_iw), [len(indices)] * 2) for indices in gf_struct.values()]
        self._G0_iw, self._Gimp_iw, self._Sigma_iw = (BlockGf(gf_struct, parts).copy() for _ in range(3))

    def set_G0_iw(self, g0):
        self._G0_iw << g0

    def get_G0_iw(self):
        return self._G0_iw.copy()

    def get_Gimp_iw(self):
        return self._Gimp_iw.copy()

    def get_Sigma_iw(self):
        return self._Sigma_iw.copy()

    def get_Sigma_w(self):
        return self._Sigma_w.copy()


def triqs(greens_module):
    """TRIQS 3 has its Green's functions in triqs.gf, and TRIQS 4 in triqs.gfs."""
    return {
        greens_module: dict(
            Gf=Gf, BlockGf=BlockGf, MeshImTime=_mesh, MeshLegendre=_mesh,
            MeshImFreq=lambda beta, statistic, points: _mesh(beta, statistic, 2 * points),
            MeshReFreq=lambda lowest, highest, points: types.SimpleNamespace(points=points)),
        "triqs.operators": dict(c=c, c_dag=c_dag, n=lambda *index: c_dag(*index) * c(*index)),
        "triqs.atom_diag": dict(AtomDiag=AtomDiag, AtomDiagComplex=AtomDiagComplex, trace_rho_op=trace_rho_op),
        "triqs.utility.mpi": dict(is_master_node=lambda: True, bcast=lambda value: value),
    }


def dcore():
    def real_axis(indices, window, n_points):
        return Gf(types.SimpleNamespace(points=n_points), [len(indices)] * 2)

    return {
        "dcore._dispatcher": dict(BlockGf=BlockGf, GfReFreq=real_axis),
        "dcore.impurity_solvers": dict(solver_classes={}),
        "dcore.impurity_solvers.base": dict(SolverBase=SolverBase),
    }


def install(modules, monkeypatch):
    """For one test, unless the real package is there. Our adapters are then imported anew."""
    if importlib.util.find_spec(next(iter(modules)).split(".")[0]):
        return
    for name in ("triqs", "hubbardI", "dcore"):
        sys.modules.pop(f"sgs.{name}", None)
        vars(sys.modules["sgs"]).pop(name, None)
    for name, members in modules.items():
        parts = name.split(".")
        for depth in range(1, len(parts) + 1):
            own = ".".join(parts[:depth])
            if own not in sys.modules:
                monkeypatch.setitem(sys.modules, own, types.ModuleType(own))
                sys.modules[own].__path__ = []
            if depth > 1:
                setattr(sys.modules[".".join(parts[:depth - 1])], parts[depth - 1], sys.modules[own])
        vars(sys.modules[name]).update(members)
