"""Sparse optimisation: describe or read a problem, solve it, and get a verified result.

Names load on first use, so that a program that only talks to a server never loads a solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from centralpath.formats.reading import read
    from centralpath.formats.writing import write
    from centralpath.model.errors import InputError
    from centralpath.model.expression import Expression
    from centralpath.model.modelling import Model
    from centralpath.model.nonlinear import Callbacks, NonlinearProgram
    from centralpath.model.quadratic import LinearProgram, QuadraticProgram
    from centralpath.model.result import Progress, Result, Status
    from centralpath.model.scenario import Scenario
    from centralpath.solving.entry import solve
    from centralpath.solving.feasibility import find_feasible
    from centralpath.solving.resolver import Solver

__all__ = [
    "Callbacks",
    "Expression",
    "InputError",
    "LinearProgram",
    "Model",
    "NonlinearProgram",
    "Progress",
    "QuadraticProgram",
    "Result",
    "Scenario",
    "Solver",
    "Status",
    "find_feasible",
    "read",
    "solve",
    "write",
]

_HOMES = {
    "Callbacks": "model.nonlinear",
    "Expression": "model.expression",
    "InputError": "model.errors",
    "LinearProgram": "model.quadratic",
    "Model": "model.modelling",
    "NonlinearProgram": "model.nonlinear",
    "Progress": "model.result",
    "QuadraticProgram": "model.quadratic",
    "Result": "model.result",
    "Scenario": "model.scenario",
    "Solver": "solving.resolver",
    "Status": "model.result",
    "find_feasible": "solving.feasibility",
    "read": "formats.reading",
    "solve": "solving.entry",
    "write": "formats.writing",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'centralpath' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"centralpath.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
