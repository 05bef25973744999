"""What the checks of the case studies share: their result, and the rule that turns errors into a verdict."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.options import Options
from centralpath.model.result import Residuals, Status, Violation


class CheckedAnswer(NamedTuple):
    """The errors of a study's answer. `status` is a verified status, or else None and `failure` says why.

    `error` is the largest ratio of an error to its tolerance.
    """

    status: Status | None
    residuals: Residuals
    violation: Violation
    error: float
    failure: str


class Violations(NamedTuple):
    """Constraints of one kind. `describe` names the one at an index.

    The amounts, their rounding errors and the scales of relative errors are in the caller's units.
    """

    describe: Callable[[int], str]
    amount: Floats
    rounding: Floats | float
    scale: Floats | float

    @property
    def beyond_rounding(self) -> Floats:
        return np.maximum(self.amount - self.rounding, 0)


def check_errors(constraints: list[Violations], dual: float, gap: float, options: Options) -> CheckedAnswer:
    """Compare the violations, and the relative dual residual and gap, with the tolerances."""
    primal = largest(*(relative(each.beyond_rounding, each.scale) for each in constraints))
    excess = _largest_violation(constraints, [each.beyond_rounding for each in constraints])
    tolerance, absolute = options.tolerance, options.feasibility_tolerance
    tests = (
        (excess.amount, absolute, f"the violation of the {excess.name}, is"),
        (primal, tolerance, "the relative violation of the constraints is"),
        (dual, tolerance, "the relative error in the optimality conditions is"),
        (gap, tolerance, "the relative duality gap is"),
    )
    residuals = Residuals(primal, dual, gap)
    violation = _largest_violation(constraints, [each.amount for each in constraints])
    if math.isnan(excess.amount + primal + dual + gap):
        return CheckedAnswer(None, residuals, violation, math.inf, "no finite answer was found")
    error = max(value / limit if value < math.inf else value for value, limit, _ in tests)
    for value, limit, words in tests:
        if value > limit:
            failure = f"{words} {value:.3g}, above the tolerance of {limit:g}"
            return CheckedAnswer(None, residuals, violation, error, failure)
    return CheckedAnswer(Status.OPTIMAL, residuals, violation, error, "")


def relative(errors: Any, scales: Any) -> Any:
    """Divide errors by their scales. An error of zero is zero on any scale."""
    with np.errstate(all="ignore"):
        return np.where(errors == 0, 0.0, np.divide(errors, scales))


def largest(*errors: Any) -> float:
    """The largest entry of all the arrays, or zero. It is NaN if any entry is."""
    return float(np.hstack([0.0, *errors]).max())


def shrink(values: Floats, rounding: Floats | float) -> Floats:
    """Move values towards zero by their rounding errors."""
    return np.asarray(np.copysign(np.maximum(np.abs(values) - rounding, 0), values))


def _largest_violation(constraints: list[Violations], amounts: list[Floats]) -> Violation:
    if not (amount := largest(*amounts)) > 0:
        return Violation(amount)
    kind = int(np.argmax([largest(each) for each in amounts]))
    return Violation(amount, None, constraints[kind].describe(int(np.argmax(amounts[kind]))))
