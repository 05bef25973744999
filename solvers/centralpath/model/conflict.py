"""Lists the bounds that a certificate of infeasibility combines."""

import math
from typing import NamedTuple

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.problem import Problem, Program, column_name, row_name
from centralpath.model.result import Result


class ConflictBound(NamedTuple):
    """One of a set of bounds that cannot all be met. The field names are keys of the `--json` output."""

    kind: str  # "row" or "variable"
    position: int
    name: str
    sense: str  # ">=" or "<="
    bound: float
    weight: float  # the bound's multiplier in the certificate


def conflicting_bounds(problem: Problem | None, result: Result) -> list[ConflictBound]:
    """Return the rows and then the variables, each in order of decreasing absolute weight."""
    certificate = result.certificate
    if not (isinstance(problem, Program) and certificate) or certificate.y is None or certificate.z is None:
        return []
    bounds = []
    for kind, weights, lower, upper, names, name_of in (
        ("row", certificate.y, problem.row_lower, problem.row_upper, problem.row_names, row_name),
        ("variable", certificate.z, problem.lower, problem.upper, problem.column_names, column_name),
    ):
        for i in nonzeros_by_magnitude(weights):
            weight = float(weights[i])
            sense, bound = (">=", lower[i]) if weight > 0 else ("<=", upper[i])
            if math.isfinite(bound):  # a multiplier of an infinite bound is rounding error
                bounds.append(ConflictBound(kind, i, name_of(names, i), sense, float(bound), weight))
    return bounds


def nonzeros_by_magnitude(values: Floats) -> list[int]:
    """Return the positions of the nonzeros, largest absolute value first."""
    nonzero = np.flatnonzero(values)
    return [int(i) for i in nonzero[np.argsort(-np.abs(values[nonzero]), kind="stable")]]
