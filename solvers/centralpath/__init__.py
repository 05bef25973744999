"""Sparse optimisation: describe or read a problem, solve it, and get a verified result.

Names load on first use, so that a program that only talks to a server never loads a solver.
"""

from typing import TYPE_CHECKING

from centralpath.model.lazy import loader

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

__getattr__ = loader(globals(), _HOMES)


def __dir__() -> list[str]:
    return list(__all__)
