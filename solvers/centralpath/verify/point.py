"""What the checks of all problem classes share: their tolerances, and the record of a checked point."""

import math
from typing import NamedTuple, Self

import numpy as np

from centralpath.model.arrays import Csr, Floats
from centralpath.model.options import Options
from centralpath.model.result import Residuals, Status, Violation
from centralpath.verify._products import norm_inf

# A bound on the rounding error of a sum, relative to the sum of the absolute values of its terms.
SUM_ROUNDING = 1e-14
# The usual size of that error, and the error of a single operation.
TYPICAL_ROUNDING = 1e-15
UNIT_ROUNDOFF = 2.0**-53
# A row has one rounding for each term, and this many more for the data and for the last digits of x.
EXTRA_ROUNDINGS = 16
# Rounding errors grow with the answer's own size, so a huge answer could excuse any error. They are
# therefore allowed for only up to this fraction of a scale of the data, or of the objective.
MAX_ROUNDING_FRACTION = 1e-4
# Each single row and column may have this multiple of the tolerance, relative to its own data.
ENTRYWISE_FACTOR = 100.0


class Tolerances(NamedTuple):
    relative: float
    feasibility: float = math.inf  # absolute, in the caller's units

    @classmethod
    def of(cls, options: Options) -> Self:
        return cls(options.tolerance, options.feasibility_tolerance)


class CheckedPoint(NamedTuple):
    """A point and its errors. `status` is `optimal` if `error` is within the tolerance, or else None."""

    status: Status | None
    feasible: bool
    x: Floats
    y: Floats
    z: Floats
    objective: float
    residuals: Residuals
    error: float
    violation: Violation  # without the row's name
    objective_scale: float  # the gap is relative to this
    plateau_column: int | None = None  # a variable in which the objective is nearly flat, far from a minimum


def relative_error(error: float, scale: float) -> float:
    return 0.0 if error == 0 else error / scale if scale > 0 else math.inf


def worst(*errors: float) -> float:
    """The largest error, which is infinite if any is NaN."""
    return math.inf if math.isnan(sum(errors)) else max(errors)


def bound_violations(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """NaN for a value that is undefined."""
    return np.maximum(np.maximum(lower - values, values - upper), 0)


def largest_violation(violations: Floats) -> Violation:
    amount = norm_inf(violations)
    return Violation(amount, None if amount == 0 else int(violations.argmax()))


def row_rounding(matrix: Csr) -> Floats:
    """A bound on the rounding error of each row's value, relative to its absolute sum."""
    return np.asarray(UNIT_ROUNDOFF * (matrix.indptr[1:] - matrix.indptr[:-1] + EXTRA_ROUNDINGS))
