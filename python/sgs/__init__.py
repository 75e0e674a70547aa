"""Quantum impurity models and DMFT at zero temperature, with an error for every number."""

from ._commands import dmft, load, solve, sweep
from ._errors import InputError, Interrupted, SolverError, SolverWarning
from ._impurity import ImpuritySolution, ImpuritySolver, Spectra
from ._models import coulomb, hopping, kanamori, matrix_model
from ._operators import SS, Operator, Sx, Sy, Sz, c, cdag, dn, hc, hop, majorana, n, up
from ._results import Curve, DmftResult, GreensFunction, Level, Ligand, Orbital, Record, Result, Site, SweepResult

__all__ = [
    "solve", "sweep", "dmft", "load",
    "InputError", "Interrupted", "SolverError", "SolverWarning",
    "ImpuritySolution", "ImpuritySolver", "Spectra",
    "coulomb", "hopping", "kanamori", "matrix_model",
    "SS", "Operator", "Sx", "Sy", "Sz", "c", "cdag", "dn", "hc", "hop", "majorana", "n", "up",
    "Curve", "DmftResult", "GreensFunction", "Level", "Ligand", "Orbital", "Record", "Result", "Site", "SweepResult",
]
