"""Describes why a solve failed, using the caller's names for rows and variables."""

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.options import Options
from centralpath.model.smooth import SmoothData
from centralpath.verify.point import CheckedPoint, bound_violations

MAX_NAMED = 5
# A row is named only if its violation is at least this fraction of the largest.
NAMED_FRACTION = 1e-3
MAX_USEFUL_TOLERANCE = 1e-3

Names = tuple[str, ...] | None


def failed_test(point: CheckedPoint, options: Options, row_names: Names) -> str:
    """Say which test the best point failed, and what to try."""
    errors, violation = point.residuals, point.violation
    if not point.feasible and violation.row is not None:
        row = _name("row", violation.row, row_names)
        failure = f"the best point violates {row} by {violation.amount:.3g}"
        if max(errors.primal, errors.dual, errors.gap) > options.tolerance:
            return f"{failure}, and nothing was proved; relax that row, or try another start or method"
        return (
            f"{failure}, though it passes the relative tests; "
            "raise feasibility_tolerance if that is acceptable, or state the row in larger units"
        )
    sizes = {"primal residual": errors.primal, "dual residual": errors.dual, "gap": errors.gap}
    test = max(sizes, key=sizes.__getitem__)
    advice = "loosen tolerance if that is acceptable, or try" if sizes[test] < MAX_USEFUL_TOLERANCE else "try"
    return (
        f"no point met the tolerance, and the best point's {test} is {sizes[test]:.1e}; "
        f"{advice} another start or method"
    )


def most_violated(data: SmoothData, x: Floats, row_names: Names) -> str:
    g = np.empty(len(data.row_lower))
    data.evaluator.values(x, g)
    violation = bound_violations(g, data.row_lower, data.row_upper)
    count = int(np.count_nonzero(violation > NAMED_FRACTION * violation.max()))
    rows = np.argsort(-violation, kind="stable")[: min(count, MAX_NAMED)]
    return _join([f"{_name('row', i, row_names)} by {violation[i]:.3g}" for i in rows], count)


def undefined_functions(data: SmoothData, x: Floats, row_names: Names) -> str:
    """List the functions with no value at x or, if there are none, those with no derivative."""
    J = data.evaluator.jacobian_pattern
    g, gradient, jacobian = np.empty(J.shape[0]), np.empty(len(x)), np.empty(J.nnz)
    objective = not np.isfinite(data.evaluator.values(x, g))
    rows, prefix = np.flatnonzero(~np.isfinite(g)), ""
    if not objective and len(rows) == 0:
        data.evaluator.derivatives(x, gradient, jacobian)
        objective, prefix = not np.isfinite(gradient).all(), "the gradient of "
        rows = np.unique(np.searchsorted(J.indptr, np.flatnonzero(~np.isfinite(jacobian)), "right") - 1)
    names = ["the objective"] * objective + [_name("row", i, row_names) for i in rows[:MAX_NAMED]]
    return prefix + _join(names, objective + len(rows))


def largest_variable(x: Floats, column_names: Names) -> str:
    j = int(np.argmax(np.abs(x)))
    return f"{_name('variable', j, column_names)} reached {x[j]:.3g}"


def plateau(x: Floats, column: int, column_names: Names) -> str:
    name = _name("variable", column, column_names)
    return (
        f"the objective is on a plateau: it is nearly flat where {name} is {x[column]:.3g}, but no minimum "
        "is near; try another start, or bound that variable"
    )


def _name(kind: str, index: int, names: Names) -> str:
    return f"{kind} {index}" if names is None else f"{kind} {index} ({names[index]!r})"


def _join(shown: list[str], count: int) -> str:
    return ", ".join(shown) + (f" and {count - len(shown):,} more" if count > len(shown) else "")
