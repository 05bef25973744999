"""Verifies the first-order conditions of a nonlinear program, as docs/verification.md describes.

A nonlinear program has no coefficients to take magnitudes from. They come instead from the point, the stated
start and the bounds, and from how much the functions change over distances of that size.
"""

from typing import NamedTuple

import numpy as np

from centralpath.model.arrays import Csr, Floats, Mask
from centralpath.model.result import Residuals, Status
from centralpath.model.smooth import Estimate, SmoothData
from centralpath.verify._graph import MatrixGraph
from centralpath.verify._local import START_WEIGHT, LocalTests
from centralpath.verify._products import (
    dot,
    finite_or_zero,
    norm_inf,
    on_finite_bounds,
    product,
)
from centralpath.verify.lagrangian import Lagrangian, derivatives
from centralpath.verify.point import (
    ENTRYWISE_FACTOR,
    SUM_ROUNDING,
    CheckedPoint,
    Tolerances,
    bound_violations,
    largest_violation,
    relative_error,
    worst,
)
from centralpath.verify.scales import fill_unknown, smallest_nonzero
from centralpath.verify.valleys import in_flat_valley

# A variable's value is more than rounding error if it makes up this fraction of a row that is.
SIGNIFICANT_TERM = 1e-3
# A tiny violation that is this large relative to its row's terms suggests that they are all rounding error.
NOISE_ERROR = 1e-4
# In the gap, the change since the start has this weight, but counts for no more than the objective's
# variation around the point.
GAP_START_WEIGHT = 1e-4
# That variation alone has this weight, since in a narrow valley it is far larger than the objective.
VARIATION_WEIGHT = 1e-12
# The search for a valley takes dense eigenvalues, so it is limited to this many variables.
MAX_VALLEY_COLUMNS = 40
# A feasible point refutes a solution if it is better by this fraction of the objective's magnitude, plus this
# multiple of what the errors of the two points could explain.
CLEAR_IMPROVEMENT, ERROR_FACTOR = 1e-5, 10.0


class _Linearization(NamedTuple):
    """The functions at x. The derivatives of fixed variables are zero, since they may be infinite."""

    x: Floats
    objective: float
    g: Floats
    gradient: Floats
    J: Csr
    graph: MatrixGraph  # of J
    ranges: Floats  # see `variable_ranges`
    start_weight: float  # below 1 if the rows show that the start was far too large


class _Stationarity(NamedTuple):
    y: Floats
    z: Floats
    error: float
    gaps: Floats  # each bound's multiplier times the distance to it
    gap_scale: float
    lagrangian: Lagrangian
    has_slope: Mask  # the residual is not small relative to its own terms, and no bound is active
    has_only_curvature: Mask  # the terms are negligible beside the curvature, and it is not at a bound
    is_flat: Mask  # the variable has no terms and no curvature


class LocalVerifier:
    """Checks points of one problem, using its own unscaled functions."""

    def __init__(self, data: SmoothData, tolerances: Tolerances) -> None:
        self._data, self._tolerances = data, tolerances
        self._origin, self._start = data.origin, data.stated_start
        self._width, self._fixed = data.upper - data.lower, data.lower == data.upper
        self._start_rows, origin_rows = np.zeros((2, len(data.row_lower)))
        self._start_objective = data.sense * data.evaluator.values(self._start, self._start_rows)
        if not data.has_callbacks:
            data.evaluator.values(self._origin, origin_rows)
        self._tests = LocalTests(data, self._origin, self._start, self._start_rows, origin_rows)
        # A variable that starts at the origin may stay within rounding error of it, which is no magnitude.
        self._starts_at_origin = (self._start == self._origin) & ~self._fixed
        self._has_fixed = np.count_nonzero(self._fixed) > 0

    def may_be_below(self, x: Floats, objective: float) -> bool:
        """A quick test of whether x has a lower objective and may be feasible."""
        data, g = self._data, np.empty(len(self._start_rows))
        if not data.sense * data.evaluator.values(x, g) < objective:
            return False
        return norm_inf(bound_violations(g, data.row_lower, data.row_upper)) <= self._tolerances.feasibility

    def variable_ranges(self, x: Floats) -> Floats:
        """Each variable's distance from the origin or from the start, whichever is larger, or else zero."""
        return self._linearize(x).ranges

    def check(self, estimate: Estimate) -> CheckedPoint:
        """Compute a point's errors, after clipping x. The multipliers of the variables are recomputed."""
        data = self._data
        at = self._linearize(np.minimum(np.maximum(estimate.x, data.lower), data.upper))
        checked = self._check(at, estimate.y)
        is_small = checked.violation.amount <= self._tolerances.feasibility
        if is_small and checked.residuals.primal > NOISE_ERROR and (noise := self._noise(at)).any():
            cleaned = self._check(self._linearize(np.where(noise, self._origin, at.x)), estimate.y)
            return cleaned if cleaned.error < checked.error else checked
        return checked

    def _noise(self, at: _Linearization) -> Mask:
        """Variables that rows such as `x == 0` hold at the origin, where they also start.

        Nothing gives them a magnitude, so any rounding error violates those rows. The origin itself does not.
        """
        data, n = self._data, len(at.x)
        terms = product(at.J, at.x - self._origin)[1]
        is_violated = bound_violations(at.g, data.row_lower, data.row_upper) > NOISE_ERROR * terms
        held_at_start = bound_violations(self._start_rows, data.row_lower, data.row_upper) == 0
        reached = np.concatenate([np.zeros(n), is_violated & held_at_start])
        at.graph.propagate(reached)
        is_held: Mask = (reached[:n] > 0) & self._starts_at_origin
        return is_held

    def _check(self, at: _Linearization, y: Floats) -> CheckedPoint:
        tolerance, feasibility_tolerance = self._tolerances

        # 1. Each row must hold relative to its own magnitude, and in the caller's units.
        primal, excess, violations, row_changes = self._tests.row_errors(at.x, at.g, at.J.data, at.ranges)
        infeasibility = worst(primal, excess / feasibility_tolerance * tolerance)

        # 2. Each variable must be stationary.
        dual = self._stationarity(at, y, row_changes)

        # 3. The multipliers must be complementary.
        gap = relative_error(self._tests.gap(at.g, dual.y, dual.gaps), dual.gap_scale)
        error = worst(infeasibility, dual.error, gap, 0 * at.objective)

        # 4. A point that passes must not be on a plateau.
        dual_error, column = dual.error, self._plateau_column(at, dual) if error <= tolerance else None
        if column is not None:
            error = dual_error = 1.0
        status = Status.OPTIMAL if error <= tolerance else None
        point = status, infeasibility <= tolerance, at.x, dual.y, dual.z, at.objective
        errors = Residuals(primal, dual_error, gap), error, largest_violation(violations)
        return CheckedPoint(*point, *errors, dual.gap_scale, column)

    def _linearize(self, x: Floats) -> _Linearization:
        data, fixed, g = self._data, self._fixed, np.empty(len(self._start_rows))
        objective = data.sense * data.evaluator.values(x, g)
        gradient, J = derivatives(data, x)
        if self._has_fixed:
            gradient[fixed] = J.data[fixed[J.indices]] = 0
        graph, (ranges, start_weight) = MatrixGraph(J), self._tests.ranges(x, J.data)
        if np.count_nonzero(self._starts_at_origin):
            row_bounds = finite_or_zero(smallest_nonzero(data.row_lower, data.row_upper))
            known = np.concatenate([np.where(self._starts_at_origin, 0, ranges), row_bounds])
            # A derivative that happens to be nearly zero would imply a huge magnitude.
            limits = np.concatenate([np.where(fixed, np.inf, self._width), np.full(len(g), np.inf)])
            graph.limit_by_values(known, np.abs(x - self._origin), SIGNIFICANT_TERM, limits)
            graph.propagate(known, limits)
            fill_unknown(graph, known, limits)
            ranges = np.minimum(np.maximum(ranges, known[: len(x)]), self._width)
        return _Linearization(x, objective, g, gradient, J, graph, ranges, start_weight)

    def _stationarity(self, at: _Linearization, y: Floats, row_changes: Floats) -> _Stationarity:
        data, tolerance, n, slope = self._data, self._tolerances.relative, len(at.x), np.abs(at.gradient)
        # The gradient implies magnitudes for the multipliers. Rows that it does not reach need none.
        costs = np.concatenate([slope, np.zeros(len(y))])
        at.graph.propagate(costs, transposed=True)
        y = on_finite_bounds(y * (costs[n:] > 0), data.row_lower, data.row_upper)[0]
        Jty, Jty_abs = product(at.J, y, transposed=True)
        reduced = at.gradient - Jty
        lagrangian = Lagrangian(data, at.x, y, reduced)

        # The objective may include a constant, so its magnitude is at most its variation around the point.
        curvature = lagrangian.curvature(at.ranges)
        variation = dot(slope, at.ranges) + norm_inf(curvature * at.ranges)
        decrease = dot(np.minimum(np.abs(y), costs[n:]), row_changes)  # a row may define the objective
        if np.isfinite(self._start_objective):
            decrease += abs(self._start_objective - at.objective)
        size, decrease = min(abs(at.objective), variation), decrease * at.start_weight
        if VARIATION_WEIGHT * variation > size + START_WEIGHT * decrease:
            # Near a singularity, such as that of log(x), the derivatives overstate it enormously.
            variation = min(variation, lagrangian.variation(at.ranges, at.objective, at.g))
        floor = START_WEIGHT * decrease + VARIATION_WEIGHT * variation
        allowed, linear_term, must_pass_on = self._tests.allowances(slope, curvature, at.ranges, size, floor)
        size, is_indirect = size + floor + linear_term, slope == 0
        if must_pass_on:
            costs = np.concatenate([slope + allowed * ~is_indirect, np.zeros(len(y))])
            at.graph.propagate(costs, transposed=True)

        terms, noise = (
            slope + Jty_abs + ENTRYWISE_FACTOR * costs[:n] * is_indirect,
            lagrangian.curvature(np.abs(at.x)),
        )
        error, z, gaps, kinds = self._tests.column_errors(
            at.x, at.ranges, reduced, noise, terms, allowed, curvature, size, tolerance
        )
        if self._has_fixed:
            gradient, J = derivatives(data, at.x)
            z[self._fixed] = (gradient - product(J, y, transposed=True)[0])[self._fixed]
        gap_scale = size + GAP_START_WEIGHT * min(variation, decrease)
        return _Stationarity(y, z, worst(error), gaps, gap_scale, lagrangian, kinds[0], kinds[1], kinds[2])

    def _plateau_column(self, at: _Linearization, dual: _Stationarity) -> int | None:
        tolerance, lagrangian = self._tolerances.relative, dual.lagrangian
        if not np.count_nonzero(dual.has_slope | dual.has_only_curvature | dual.is_flat):
            return None
        plateau = lagrangian.on_plateau(dual.has_slope, at.ranges)
        chosen = np.flatnonzero(dual.has_slope | dual.has_only_curvature)[:MAX_VALLEY_COLUMNS]
        if len(chosen) and not plateau.any():
            hessian = lagrangian.dense_hessian(chosen.tolist(), at.ranges)
            point = at.x[chosen], lagrangian.gradient[chosen], hessian, at.ranges[chosen]
            plateau[chosen] = in_flat_valley(*point, abs(at.objective), dual.gap_scale)
        if plateau.any():
            # A gradient also fades with the multipliers, as at an exact fit. That is not a plateau.
            matters = np.abs(dual.y) * product(at.J, at.ranges)[1] > tolerance * dual.gap_scale
            plateau &= (at.gradient != 0) | (product(at.J, matters.astype(float), transposed=True)[1] > 0)
        may_underflow = dual.is_flat.any() and not plateau.any()
        if may_underflow and lagrangian.has_underflowed(dual.is_flat, self._start):
            plateau = dual.is_flat & (at.x != self._start)
        return int(plateau.argmax()) if plateau.any() else None


def is_clearly_better(feasible: CheckedPoint, solution: CheckedPoint) -> bool:
    """Whether a feasible point improves on a solution by more than their errors can explain."""
    explained = feasible.violation.amount * float(np.abs(solution.y).sum())
    explained += ENTRYWISE_FACTOR * solution.error * solution.objective_scale
    margin = CLEAR_IMPROVEMENT * solution.objective_scale + SUM_ROUNDING * abs(solution.objective)
    return solution.objective - feasible.objective > margin + ERROR_FACTOR * explained
