"""The registry of methods.

It is part of the model because the clients check option values without loading a solver. It imports no numpy,
so that `--help` can list the methods. `driver/registry.py` loads a method when it is first used.
"""

from enum import StrEnum
from typing import NamedTuple


class ProblemClass(StrEnum):
    """A class of problems. Each contains those before it."""

    LINEAR = "a linear program"
    CONVEX_QUADRATIC = "a linear or convex quadratic program"
    LINEARLY_CONSTRAINED = "a program with linear constraints"
    SMOOTH = "any smooth program"

    def includes(self, other: "ProblemClass") -> bool:
        order = list(ProblemClass)
        return order.index(other) <= order.index(self)


class Method(NamedTuple):
    """One entry of the registry. Code is named as "module:attribute", relative to `centralpath`."""

    name: str
    summary: str
    suits: ProblemClass  # the widest class that it accepts
    options: tuple[str, ...]  # those that it reads besides COMMON_OPTIONS; "start" is the warm start
    entry: str  # a function from a `driver.task.Task` to a `Result`
    algorithm: str = ""  # what that function runs, if several methods share it


# These apply to every method.
_LIMITS = ("tolerance", "feasibility_tolerance", "time_limit", "iteration_limit", "threads")
COMMON_OPTIONS = ("method", *_LIMITS, "record_iterates", "crossover", "ranging", "find_feasible")

_LP, _QP, _LINEAR_ROWS, _NLP = ProblemClass
_KKT = ("kkt", "factorization", "ordering")
_CONVEX = ("presolve", *_KKT, "minimal_conflict")
_SMOOTH = ("start", "presolve", *_KKT)
_PHASE_ONE = (*_SMOOTH, "phase_one")
_WORKING_SET = ("start", "presolve", "hessian")


def _path_following(name: str, summary: str, stepper: str) -> Method:
    algorithm = f"methods.convex.path_following:{stepper}"
    return Method(name, summary, _LP, _CONVEX, "driver.convex_driver:solve", algorithm)


def _classical(
    name: str, summary: str, module: str, options: tuple[str, ...], suits: ProblemClass = _NLP
) -> Method:
    """A generator of iterates in `methods/classical`, whose function is named after the method."""
    algorithm = f"methods.classical.{module}:{name.replace('-', '_')}"
    return Method(name, summary, suits, options, "driver.classical_driver:solve", algorithm)


_REGISTRY = (
    Method(
        "mehrotra",
        "primal-dual predictor-corrector, with certificates of infeasibility",
        _QP,
        ("start", *_CONVEX),
        "driver.convex_driver:solve",
        "methods.convex.predictor_corrector:PredictorCorrector",
    ),
    Method(
        "simplex",
        "bounded revised simplex: a vertex, its basis, and quick warm starts",
        _LP,
        ("start", "presolve", "minimal_conflict"),
        "driver.simplex_driver:solve",
    ),
    Method(
        "barrier",
        "primal-dual barrier with a filter line search",
        _NLP,
        (*_SMOOTH, "multistart"),
        "driver.barrier_driver:solve",
    ),
    _path_following("short-step", "path following with full steps, close to the central path", "ShortStep"),
    _path_following("long-step", "path following in the wide neighbourhood", "LongStep"),
    _classical("log-barrier", "logarithmic barrier, after phase I", "barriers", _PHASE_ONE),
    _classical("inverse-barrier", "inverse barrier, after phase I", "barriers", _PHASE_ONE),
    _classical("penalty", "quadratic penalty with a growing weight", "penalties", _SMOOTH),
    _classical("augmented-lagrangian", "method of multipliers", "penalties", _SMOOTH),
    _classical(
        "penalty-trajectory",
        "projected Lagrangian steps along the quadratic penalty's trajectory",
        "penalty_trajectory",
        _WORKING_SET,
    ),
    _classical(
        "barrier-trajectory",
        "projected Lagrangian steps along the log barrier's trajectory, always feasible",
        "barrier_trajectory",
        (*_PHASE_ONE, "hessian"),
    )._replace(entry="driver.strictly_feasible:solve"),
    _classical("active-set", "null-space Newton steps", "active_set", _WORKING_SET, _LINEAR_ROWS),
    _classical("sqp", "sequential quadratic programming", "sqp", _WORKING_SET),
    _classical("reduced-gradient", "generalised reduced gradient", "reduced_gradient", _WORKING_SET),
)
METHODS = {method.name: method for method in _REGISTRY}
