"""Finds the coefficients of a program that are too extreme for double precision."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from centralpath.model.arrays import Csr, Floats, Indices
from centralpath.model.problem import Program, column_name, row_name
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.text import format_count, printable

# One entry that differs from its row and column by a factor of 1e14 leaves this range after scaling.
MAX_SCALED_RANGE = 1e7
MAX_SCALING_PASSES = 20
# Scaling has converged when a pass removes less than this fraction of the range's digits.
MIN_SCALING_GAIN = 0.02
# An entry sets the scaled range if its logarithm is at least this fraction of the largest.
EXTREME_FRACTION = 0.9
MAX_NAMED_BOUNDS = 3
EPSILON = float(np.finfo(float).eps)


class Coefficients(NamedTuple):
    """Numbers of one kind, and a function that says where the number at an index belongs."""

    values: Floats
    locate: Callable[[int], str]

    def extremes(self) -> tuple[int, int] | None:
        """Return the indices of the smallest and the largest finite nonzero, if there is one."""
        if not len(present := np.flatnonzero(np.isfinite(self.values) & (self.values != 0))):
            return None
        sizes = np.abs(self.values[present])
        return int(present[sizes.argmin()]), int(present[sizes.argmax()])

    def describe(self, index: int) -> str:
        return f"{abs(self.values[index]):.3g} ({printable(self.locate(index))})"


def matrix_coefficients(problem: Program, A: Csr) -> Coefficients:
    def locate(k: int) -> str:
        row = row_name(problem.row_names, int(np.searchsorted(A.indptr, k, "right")) - 1)
        return f"{column_name(problem.column_names, int(A.indices[k]))} in {row}"

    return Coefficients(A.data, locate)


def bound_coefficients(problem: Program) -> dict[str, Coefficients]:
    m, n = len(problem.row_lower), len(problem.lower)
    rows = np.concatenate([problem.row_lower, problem.row_upper])
    columns = np.concatenate([problem.lower, problem.upper])
    return {
        "row bounds": Coefficients(rows, lambda k: row_name(problem.row_names, k % m)),
        "variable bounds": Coefficients(columns, lambda k: column_name(problem.column_names, k % n)),
    }


def range_warnings(problem: object, feasibility_tolerance: float) -> list[str]:
    """Return the warnings for a linear or quadratic program. Any other problem has none."""
    if not isinstance(problem, QuadraticProgram):
        return []
    return _matrix_warnings(problem) + bound_warnings(problem, feasibility_tolerance)


def bound_warnings(problem: Program, feasibility_tolerance: float) -> list[str]:
    """Name the bounds whose rounding error exceeds the tolerance."""
    sizes = np.abs(np.concatenate([problem.row_lower, problem.row_upper, problem.lower, problem.upper]))
    if not np.count_nonzero((sizes > feasibility_tolerance / EPSILON) & (sizes < np.inf)):
        return []
    warnings = []
    for title, group in bound_coefficients(problem).items():
        sizes = np.abs(group.values)
        if not (is_huge := (sizes > feasibility_tolerance / EPSILON) & (sizes < np.inf)).any():
            continue
        # Count each row or variable once, by the larger of its two bounds.
        sides = np.where(is_huge, sizes, 0).reshape(2, -1)
        largest, count = sides.max(axis=0), int(sides.any(axis=0).sum())
        first = np.argsort(-largest, kind="stable")[: min(count, MAX_NAMED_BOUNDS)].tolist()
        named = ", ".join(map(Coefficients(largest, group.locate).describe, first))
        rest = f" and {format_count(count - len(first), 'other')}" if count > len(first) else ""
        warnings.append(
            f"extreme {title}: {named}{rest}; the rounding error exceeds "
            f"feasibility_tolerance={feasibility_tolerance:g}, so such a bound holds only to rounding; "
            "use larger units or a nearer origin, and omit bounds that stand for infinity"
        )
    return warnings


def _matrix_warnings(problem: QuadraticProgram) -> list[str]:
    """Name the ends of a range that scaling cannot remove.

    The costs, and the square roots of Q's diagonal, scale with the columns and so count as two more rows.
    """
    diagonal = np.zeros(0) if problem.Q is None else problem.Q.diagonal()
    sizes = np.abs(np.concatenate([problem.A.data, problem.c, np.sqrt(np.abs(diagonal))]))
    is_present = sizes > 0
    if not np.count_nonzero(is_present & (sizes < sizes.max(initial=0) / MAX_SCALED_RANGE)):
        return []
    A, (m, n) = Csr.from_scipy(problem.A), problem.A.shape
    rows = np.repeat(np.arange(m + 2, dtype=np.int32), np.append(np.diff(A.indptr), [n, len(diagonal)]))
    columns = np.concatenate([A.indices, *(np.arange(k, dtype=np.int32) for k in (n, len(diagonal)))])
    digits = np.log10(sizes[is_present])
    spread = _scale_digits(digits, (rows[is_present], m + 2), (columns[is_present], n))
    if spread <= np.log10(MAX_SCALED_RANGE):
        return []

    def locate(k: int) -> str:
        if k < A.nnz:
            return matrix_coefficients(problem, A).locate(k)
        return f"{column_name(problem.column_names, int(columns[k]))} in {'c' if rows[k] == m else 'Q'}"

    extreme = np.flatnonzero(is_present)[np.abs(digits) >= EXTREME_FRACTION * spread / 2]
    low, high = int(extreme[sizes[extreme].argmin()]), int(extreme[sizes[extreme].argmax()])
    group = Coefficients(np.concatenate([A.data, problem.c, diagonal]), locate)
    return [
        f"extreme range of coefficients: from {group.describe(low)} to {group.describe(high)}; scaling the "
        "rows and columns does not remove it, so the solve may be inaccurate; omit negligible entries, and "
        "reduce very large penalties"
    ]


def _scale_digits(digits: Floats, *axes: tuple[Indices, int]) -> float:
    """Apply geometric scaling to the entries' logarithms, in place, and return the range that remains.

    Each axis is the row, or the column, of every entry, and the number of rows or columns.
    """
    spread = np.inf
    for _ in range(MAX_SCALING_PASSES):
        for line, count in axes:
            low, high = np.full(count, np.inf), np.full(count, -np.inf)
            np.minimum.at(low, line, digits)
            np.maximum.at(high, line, digits)
            digits -= (low[line] + high[line]) / 2
        previous, spread = spread, float(np.ptp(digits))
        if spread <= np.log10(MAX_SCALED_RANGE) or spread > (1 - MIN_SCALING_GAIN) * previous:
            break
    return spread
