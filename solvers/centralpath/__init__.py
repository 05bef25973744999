"""Sparse optimisation: describe or read a problem, solve it, and get a verified result.

Names are imported on first use, so a program that only calls a server never loads a solver.
"""

from centralpath.model.lazy import lazy_package

_MODULES = {
    "Callbacks": "centralpath.model.nonlinear",
    "Expression": "centralpath.model.expression",
    "InputError": "centralpath.model.errors",
    "LinearProgram": "centralpath.model.quadratic",
    "Model": "centralpath.model.modelling",
    "NonlinearProgram": "centralpath.model.nonlinear",
    "Progress": "centralpath.model.result",
    "QuadraticProgram": "centralpath.model.quadratic",
    "Result": "centralpath.model.result",
    "Scenario": "centralpath.model.scenario",
    "Solver": "centralpath.driver.persistent_solver",
    "Status": "centralpath.model.result",
    "find_feasible": "centralpath.driver.feasibility",
    "read": "centralpath.api.read",
    "solve": "centralpath.api.solve",
    "write": "centralpath.formats.writing",
}

__all__, __getattr__, __dir__ = lazy_package(globals(), _MODULES)
