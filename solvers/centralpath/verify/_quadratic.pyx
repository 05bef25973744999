"""The parts of `quadratic.py` and `scales.py` that look at one row or one column at a time."""

import numpy as np

from libc.math cimport fabs

from centralpath.verify._scalars cimport (
    beyond, greater, lesser, priced_bound, relative, smaller_nonzero, violation,
)

from centralpath.verify import point

cdef double ENTRYWISE_FACTOR = point.ENTRYWISE_FACTOR, TYPICAL_ROUNDING = point.TYPICAL_ROUNDING
cdef double SUM_ROUNDING = point.SUM_ROUNDING, UNIT_ROUNDOFF = point.UNIT_ROUNDOFF
cdef int EXTRA_ROUNDINGS = point.EXTRA_ROUNDINGS


def row_errors(data, scales, const double[::1] x, const double[::1] y):
    """Each row must hold relative to its own size, and also in the caller's units.

    Returns the largest relative and absolute errors, the violations, and the sum and the absolute sum of the
    rows' terms of the duality gap.
    """
    cdef const int[::1] indptr = data.A.indptr, index = data.A.indices
    cdef const double[::1] entry = data.A.data, lower = data.row_lower, upper = data.row_upper
    cdef const double[::1] origin = scales.origin, magnitude = scales.rows
    cdef Py_ssize_t i, p
    cdef double value, abs_sum, terms, multiplier, bound, rounding, largest = 0, largest_relative = 0
    cdef long double gap = 0, abs_gap = 0
    cdef bint has_offsets = np.count_nonzero(scales.origin) > 0
    result = np.empty(lower.shape[0])
    cdef double[::1] violations = result
    if x.shape[0] != origin.shape[0] or y.shape[0] != lower.shape[0]:
        raise ValueError("the point does not fit the problem")
    with nogil:
        for i in range(lower.shape[0]):
            value = abs_sum = terms = 0
            for p in range(indptr[i], indptr[i + 1]):
                value += entry[p] * x[index[p]]
                abs_sum += fabs(entry[p] * x[index[p]])
                terms += fabs(entry[p] * (x[index[p]] - origin[index[p]]))
            terms += abs_sum / ENTRYWISE_FACTOR if has_offsets else 0
            violations[i] = violation(value, lower[i], upper[i])
            rounding = UNIT_ROUNDOFF * (indptr[i + 1] - indptr[i] + EXTRA_ROUNDINGS) * abs_sum
            largest = greater(largest, beyond(violations[i], rounding))
            terms += ENTRYWISE_FACTOR * magnitude[i]
            largest_relative = greater(largest_relative, relative(violations[i], terms))
            multiplier = y[i]
            bound = priced_bound(&multiplier, lower[i], upper[i])
            value = multiplier * beyond(value - bound, TYPICAL_ROUNDING * abs_sum)
            gap, abs_gap = gap + value, abs_gap + fabs(value)
    return largest_relative, largest, result, <double>gap, <double>abs_gap


def column_errors(
    data, scales, const double[::1] x, double[::1] z, const double[::1] reduced_costs,
    const double[::1] abs_sums, double tolerance,
):
    """Each column must be stationary relative to its own size.

    If one is not, its bound's multiplier in `z` may take up the residual, which then counts in the gap.
    Returns the largest relative error, and the sum and the absolute sum of the columns' terms of the gap.
    """
    cdef const double[::1] lower = data.lower, upper = data.upper, origin = scales.origin, cost = scales.costs
    cdef Py_ssize_t j
    cdef double scale, bound, residual, at_bound, of_residual, largest = 0
    cdef long double gap = 0, abs_gap = 0
    if not x.shape[0] == z.shape[0] == lower.shape[0]:
        raise ValueError("the point does not fit the problem")
    with nogil:
        for j in range(lower.shape[0]):
            scale = ENTRYWISE_FACTOR * cost[j] + abs_sums[j]
            if fabs(reduced_costs[j] - z[j]) > tolerance * scale:
                z[j] = reduced_costs[j]
            bound = priced_bound(&z[j], lower[j], upper[j])
            residual = reduced_costs[j] - z[j]
            largest = greater(largest, relative(residual, scale))
            at_bound = z[j] * beyond(x[j] - bound, TYPICAL_ROUNDING * fabs(x[j]))
            of_residual = (x[j] - origin[j]) * beyond(residual, TYPICAL_ROUNDING * abs_sums[j])
            gap, abs_gap = gap + at_bound + of_residual, abs_gap + fabs(at_bound) + fabs(of_residual)
    return largest, <double>gap, <double>abs_gap


def bound_distances(data, const double[::1] origin, const double[::1] activity, const double[::1] abs_sums):
    """For each column and row: how far the origin is outside its bounds, and from the nearer one."""
    cdef const double[::1] lower = data.lower, upper = data.upper
    cdef const double[::1] row_lower = data.row_lower, row_upper = data.row_upper
    cdef Py_ssize_t i, n = lower.shape[0]
    cdef double below, above
    result = np.zeros((2, n + row_lower.shape[0]))
    cdef double[:, ::1] out = result
    with nogil:
        for i in range(n):
            out[1, i] = smaller_nonzero(lower[i] - origin[i], upper[i] - origin[i])
        for i in range(row_lower.shape[0]):
            below = beyond(row_lower[i] - activity[i], SUM_ROUNDING * abs_sums[i])
            above = beyond(row_upper[i] - activity[i], SUM_ROUNDING * abs_sums[i])
            out[0, n + i], out[1, n + i] = greater(-lesser(-below, above), 0), smaller_nonzero(below, above)
    return result[0], result[1]
