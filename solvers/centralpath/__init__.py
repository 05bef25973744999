"""Sparse optimisation: describe or read a problem, solve it, and get a verified result.

Names load on first use, so that a program that only talks to a server never loads a solver.
"""

from typing import TYPE_CHECKING

from centralpath.model.lazy import loader

if TYPE_CHECKING:
    from centralpath.api.read import read
    from centralpath.api.solve import solve
    from centralpath.driver.feasibility import find_feasible
    from centralpath.driver.persistent_solver import Solver
    from centralpath.formats.writing import write
    from centralpath.model.errors import InputError
    from centralpath.model.expression import Expression
    from centralpath.model.modelling import Model
    from centralpath.model.nonlinear import Callbacks, NonlinearProgram
    from centralpath.model.quadratic import LinearProgram, QuadraticProgram
    from centralpath.model.result import Progress, Result, Status
    from centralpath.model.scenario import Scenario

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
    "Solver": "driver.persistent_solver",
    "Status": "model.result",
    "find_feasible": "driver.feasibility",
    "read": "api.read",
    "solve": "api.solve",
    "write": "formats.writing",
}

__getattr__ = loader(globals(), _HOMES)


def __dir__() -> list[str]:
    return list(__all__)
