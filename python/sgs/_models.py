"""Hamiltonians from matrices and tensors. With spin-orbitals an index is 2 * site + spin."""

from __future__ import annotations

import itertools
from typing import Any, Optional, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _process, _tensors
from ._errors import InputError
from ._operators import SS, Operator, c, cdag, dn, hc, n, up

# An entry below this share of the largest is rounding.
ROUNDING = 1e-13


def square(values: ArrayLike, indices: int, what: str) -> NDArray[np.complex128]:
    """An array of finite numbers whose indices all have one length."""
    try:
        array = np.array(values, dtype=np.complex128)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be an array of numbers") from None
    if array.ndim != indices or len(set(array.shape)) != 1 or array.size == 0:
        raise InputError(f"{what} needs {indices} indices of one length, and has the shape {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{what} has an entry that is not finite")
    return array


def _entries(array: NDArray[np.complex128]) -> list[list[int]]:
    return [list(map(int, index)) for index in np.argwhere(abs(array) > ROUNDING * abs(array).max())]


def hopping(matrix: ArrayLike, spin_orbitals: bool = False) -> Operator:
    """The sum of h[i, j] cdag(i) c(j), for both spins unless the indices are spin-orbitals."""
    h = square(matrix, 2, "a hopping matrix")
    h = h if spin_orbitals else np.kron(h, np.eye(2, dtype=np.complex128))
    return Operator(*(complex(h[i, j]) * cdag(*divmod(i, 2)) * c(*divmod(j, 2)) for i, j in _entries(h)))


def coulomb(tensor: ArrayLike, spin_orbitals: Optional[bool] = None) -> Operator:
    """Half the sum of U[i, j, k, l] cdag(i, s) cdag(j, t) c(l, t) c(k, s): physicists' order, as in TRIQS.

    The indices are orbitals unless `spin_orbitals` is true. A tensor that looks otherwise gets a warning.
    """
    return _with_warnings(tensor, spin_orbitals)


def _with_warnings(tensor: ArrayLike, spin_orbitals: Optional[bool]) -> Operator:
    u = square(tensor, 4, "a Coulomb tensor")
    _process.warn(_tensors.doubts(u, spin_orbitals, "spin_orbitals="), depth=2)
    return from_tensor(u, bool(spin_orbitals))


def from_tensor(u: NDArray[np.complex128], spin_orbitals: bool) -> Operator:
    sites = (len(u) + 1) // 2 if spin_orbitals else len(u)
    if not spin_orbitals:
        u = np.kron(u, np.einsum("ik,jl->ijkl", np.eye(2), np.eye(2)))

    def term(indices: list[int]) -> Operator:
        first, second, third, fourth = (divmod(mode, 2) for mode in indices)
        return complex(u[tuple(indices)]) / 2 * cdag(*first) * cdag(*second) * c(*fourth) * c(*third)

    return Operator(*map(term, _entries(u)), sites=sites)


def kanamori(orbitals: int, U: float, J: float = 0, U_prime: Optional[float] = None) -> Operator:
    """The rotationally invariant interaction of the first sites. U_prime is U - 2 J unless it is given."""
    between = (U - 2 * J if U_prime is None else U_prime) - J / 2
    total = Operator(*(U * n(a, up) * n(a, dn) for a in range(orbitals)))
    for a, b in itertools.combinations(range(orbitals), 2):
        pair = cdag(a, up) * cdag(a, dn) * c(b, dn) * c(b, up)
        total += between * n(a) * n(b) - 2 * J * SS(a, b) + J * (pair + hc(pair))
    return total


def matrix_model(
    matrix: Any, interaction: Union[Operator, ArrayLike], spin_orbitals: bool = False, spinless: bool = False
) -> dict[str, Any]:
    """A job's model from a hopping matrix, dense or SciPy's sparse, and an operator or Coulomb tensor.

    A tensor acts on the first sites, and its indices are of the same kind as the matrix's.
    """
    if not isinstance(interaction, Operator):
        if spinless:
            raise InputError("the interaction of a spinless model must be an operator")
        interaction = _with_warnings(interaction, bool(spin_orbitals))
    model = {"kind": "matrix", "file": matrix if hasattr(matrix, "tocoo") else square(matrix, 2, "a hopping matrix")}
    flags = {"spin_orbitals": spin_orbitals, "spinless": spinless}
    return {**model, "interaction": interaction, **{name: True for name, is_set in flags.items() if is_set}}
