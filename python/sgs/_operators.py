"""Operators on fermions. They are written out as the expressions of a job, and the program multiplies them out."""

from __future__ import annotations

import cmath
import numbers
import operator
from typing import Iterator, Optional, Union

from ._errors import InputError

up, dn = 0, 1

Operand = Union["Operator", complex]


def _number(value: complex) -> str:
    value = complex(value)
    if not cmath.isfinite(value):
        raise InputError(f"a coefficient must be finite, and one is {value}")
    if value.imag != 0:
        return f"({value.real!r} + ({value.imag!r}) * im)"
    return f"({value.real!r})" if repr(value.real).startswith("-") else repr(value.real)


class Operator:
    """A sum of products of c, cdag and the like. `str` gives it as an expression."""

    # NumPy then leaves a product of its scalars with an operator to this class.
    __array_ufunc__ = None

    def __init__(self, *parts: Union[Operator, str], sites: int = 0) -> None:
        """Each part is a sum, or the text of one product. Sums are nested, not copied, so a long one grows quickly."""
        self._parts = parts
        self.sites: int = max([sites, *(part.sites for part in parts if isinstance(part, Operator))])

    def __str__(self) -> str:
        return " + ".join(self._products()) or "0"

    def __repr__(self) -> str:
        return f"Operator({str(self)!r})"

    def __add__(self, other: Operand) -> Operator:
        if isinstance(other, Operator):
            return Operator(self, other)
        if not isinstance(other, numbers.Complex):
            return NotImplemented
        return self if other == 0 else Operator(self, _number(other))

    __radd__ = __add__

    def __neg__(self) -> Operator:
        return -1 * self

    def __pos__(self) -> Operator:
        return self

    def __sub__(self, other: Operand) -> Operator:
        return self + -other

    def __rsub__(self, other: complex) -> Operator:
        return -self + other

    def __mul__(self, other: Operand) -> Operator:
        if isinstance(other, Operator):
            return Operator(f"{self._factor()} * {other._factor()}", sites=max(self.sites, other.sites))
        return self.__rmul__(other)

    def __rmul__(self, other: complex) -> Operator:
        if not isinstance(other, numbers.Complex):
            return NotImplemented
        return Operator(f"{_number(other)} * {self._factor()}", sites=self.sites)

    def __truediv__(self, other: complex) -> Operator:
        return self * (1 / other)

    def __pow__(self, power: int) -> Operator:
        return Operator(f"({self})^{operator.index(power)}", sites=self.sites)

    def _factor(self) -> str:
        products = list(self._products())
        return products[0] if len(products) == 1 else f"({self})"

    def _products(self) -> Iterator[str]:
        waiting: list[Union[Operator, str]] = [self]
        while waiting:
            part = waiting.pop()
            if isinstance(part, str):
                yield part
            else:
                waiting.extend(reversed(part._parts))


def _call(name: str, *sites: int, spin: Optional[int] = None) -> Operator:
    indices = [operator.index(site) for site in sites]
    if min(indices) < 0:
        raise InputError(f"sites count from 0, and {name} was given {min(indices)}")
    if spin not in (None, up, dn):
        raise InputError(f"a spin is sgs.up or sgs.dn, and {name} was given {spin!r}")
    arguments = [*map(str, indices), *([] if spin is None else ["dn" if spin else "up"])]
    return Operator(f"{name}({','.join(arguments)})", sites=max(indices) + 1)


def c(site: int, spin: Optional[int] = None) -> Operator:
    """Takes a fermion. A spinless model has no spin."""
    return _call("c", site, spin=spin)


def cdag(site: int, spin: Optional[int] = None) -> Operator:
    """Adds a fermion."""
    return _call("cdag", site, spin=spin)


def n(site: int, spin: Optional[int] = None) -> Operator:
    """The number of fermions of one spin, or of both."""
    return _call("n", site, spin=spin)


def Sx(site: int) -> Operator:
    return _call("Sx", site)


def Sy(site: int) -> Operator:
    return _call("Sy", site)


def Sz(site: int) -> Operator:
    return _call("Sz", site)


def SS(i: int, j: int) -> Operator:
    """The scalar product of two spins."""
    return _call("SS", i, j)


def hop(i: int, j: int) -> Operator:
    """cdag(i) c(j) + cdag(j) c(i), summed over spin."""
    return _call("hop", i, j)


def majorana(index: int) -> Operator:
    """c + cdag of mode k for the index 2k, and -i (c - cdag) for 2k + 1. Its model must give `sites`."""
    return Operator(str(_call("majorana", index)))


def hc(value: Operator) -> Operator:
    """The adjoint."""
    return Operator(f"hc({value})", sites=value.sites)
