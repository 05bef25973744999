"""The table of methods. Free of numpy, so that `--help` can list them; each method loads when it is used."""

from enum import StrEnum
from typing import NamedTuple


class Scope(StrEnum):
    """A class of problems. Each includes those before it."""

    LINEAR = "a linear program"
    CONVEX_QUADRATIC = "a linear or convex quadratic program"
    LINEAR_ROWS = "a program with linear constraints"
    SMOOTH = "any smooth program"

    def includes(self, other: "Scope") -> bool:
        order = list(Scope)
        return order.index(other) <= order.index(self)


class Method(NamedTuple):
    """`entry` is "module:function" within this package, and is of one of two kinds.

    In `methods`, it is a generator for the driver in `solving/textbook.py`. In `solving`, it takes
    `(problem, options, monitor, start)` and returns the Result; its problem is a `QuadraticProgram` if it
    suits nothing more.
    """

    name: str
    summary: str
    suits: Scope
    entry: str


_TABLE = (
    Method(
        "mehrotra",
        "primal-dual predictor-corrector, with proofs of infeasibility",
        Scope.CONVEX_QUADRATIC,
        "driver.convex:solve_convex",
    ),
    Method(
        "simplex",
        "bounded revised simplex: a vertex, its basis, and quick warm starts",
        Scope.LINEAR,
        "driver.simplex_driver:solve_simplex",
    ),
    Method(
        "barrier",
        "primal-dual barrier with a filter line search",
        Scope.SMOOTH,
        "driver.nonlinear:solve_nonlinear",
    ),
    Method(
        "short-step",
        "path following with full steps, close to the central path",
        Scope.LINEAR,
        "driver.path_following:follow_path",
    ),
    Method(
        "long-step",
        "path following in the wide neighbourhood",
        Scope.LINEAR,
        "driver.path_following:follow_path",
    ),
    Method(
        "log-barrier",
        "Newton centring on the logarithmic barrier, after phase I",
        Scope.SMOOTH,
        "methods.classical.sequential.barriers:log_barrier",
    ),
    Method(
        "inverse-barrier",
        "Newton centring on the inverse barrier, after phase I",
        Scope.SMOOTH,
        "methods.classical.sequential.barriers:inverse_barrier",
    ),
    Method(
        "penalty",
        "quadratic exterior penalty with a growing weight",
        Scope.SMOOTH,
        "methods.classical.sequential.penalties:penalty",
    ),
    Method(
        "augmented-lagrangian",
        "quadratic penalty shifted by multiplier estimates",
        Scope.SMOOTH,
        "methods.classical.sequential.penalties:augmented_lagrangian",
    ),
    Method(
        "penalty-trajectory",
        "projected Lagrangian steps along the quadratic penalty's trajectory",
        Scope.SMOOTH,
        "methods.classical.projected.penalty_trajectory:penalty_trajectory",
    ),
    Method(
        "barrier-trajectory",
        "projected Lagrangian steps along the log barrier's trajectory, always feasible",
        Scope.SMOOTH,
        "driver.strictly_feasible:solve_from_inside",
    ),
    Method(
        "active-set",
        "null-space Newton steps on a working set",
        Scope.LINEAR_ROWS,
        "methods.classical.projected.active_set:active_set",
    ),
    Method(
        "sqp",
        "sequential quadratic programming with a merit function",
        Scope.SMOOTH,
        "methods.classical.projected.sqp:sqp",
    ),
    Method(
        "reduced-gradient",
        "null-space Newton steps, restored to the constraints",
        Scope.SMOOTH,
        "methods.classical.projected.reduced_gradient:reduced_gradient",
    ),
)
METHODS = {method.name: method for method in _TABLE}


def default_for(scope: Scope) -> str:
    """The method that `auto` starts with."""
    return "mehrotra" if Scope.CONVEX_QUADRATIC.includes(scope) else "barrier"
