"""Gives a study's result the verdict of the check on its own data, and refines an answer that fails it."""

import math
from collections.abc import Iterator
from dataclasses import replace

from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.result import DEFAULT_MESSAGES, Result, Status
from centralpath.verify.answers import CheckedAnswer

# The most solves that one answer may take. Each usually gains as many digits as the tolerance has.
MAX_SOLVES = 5
# A derived program measures its errors differently, so it is solved to this fraction of the tolerance.
DERIVED_TOLERANCE_FRACTION = 0.1
# Rounding keeps the methods from reaching a much smaller tolerance.
MIN_DERIVED_TOLERANCE = 1e-12
LIMIT_STATUSES = (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.CANCELLED)

Answer = tuple[Result, CheckedAnswer]


def derived_options(options: Options, tightenings: int = 1, feasibility: float = math.inf) -> Options:
    """Return the options of a derived program. `feasibility` is its absolute tolerance, in its own units."""
    tolerance = options.tolerance * DERIVED_TOLERANCE_FRACTION**tightenings
    tolerance = max(tolerance, min(options.tolerance, MIN_DERIVED_TOLERANCE))
    return replace(options, tolerance=tolerance, feasibility_tolerance=max(feasibility, math.ulp(0)))


def with_verdict(result: Result, checked: CheckedAnswer, advice: str) -> Result:
    """Replace the derived program's verdict and errors. `advice` says what to try if the check failed."""
    status, message = checked.status, ""
    if status is None and result.status in LIMIT_STATUSES:
        status, message = result.status, DEFAULT_MESSAGES[result.status]
    elif status is None:
        status = Status.NUMERICAL_ERROR if result.status is Status.NUMERICAL_ERROR else Status.INACCURATE
        message = f"{checked.failure}; {advice}"
    certificate = result.certificate if status in (Status.INFEASIBLE, Status.UNBOUNDED) else None
    result = replace(result, residuals=checked.residuals, violation=checked.violation)
    return replace(result, status=status, message=message, certificate=certificate)


def best_answer(answers: Iterator[Answer], monitor: Monitor, advice: str) -> Result:
    """Take answers, each a refinement of the one before, until one passes its check or a limit is reached."""
    best = result, checked = next(answers)
    for _ in range(MAX_SOLVES - 1):
        if checked.status or result.status in LIMIT_STATUSES or (answer := next(answers, None)) is None:
            break
        monitor.fallbacks.append("refinement")
        result, checked = answer
        best = answer if checked.status or checked.error <= best[1].error else best
    is_stopped = result.status in LIMIT_STATUSES and monitor.has_reached_limit()
    status = result.status if is_stopped else best[0].status
    return with_verdict(replace(best[0], status=status), best[1], advice)
