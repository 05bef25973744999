"""The tests of `nonlinear.py` that look at one row or one variable at a time."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs

from centralpath.verify._scalars cimport (
    beyond, finite_part, greater, lesser, priced_bound, relative, smaller_nonzero, violation,
)

from centralpath.verify import point

cdef double ENTRYWISE_FACTOR = point.ENTRYWISE_FACTOR, TYPICAL_ROUNDING = point.TYPICAL_ROUNDING
cdef double SUM_ROUNDING = point.SUM_ROUNDING, UNIT_ROUNDOFF = point.UNIT_ROUNDOFF
cdef int EXTRA_ROUNDINGS = point.EXTRA_ROUNDINGS

# In a row, a variable's magnitude is at least this fraction of its range.
cdef double MIN_RANGE_FRACTION = 1e-2
# The start counts for at most this multiple of the magnitude that the rows imply.
cdef double DATA_FACTOR = 100
# A function and its derivatives may all vanish at the solution. So its change since the start also counts as
# a magnitude, but with this small weight, because a poor start can make it huge.
START_WEIGHT = 1e-8
# No row holds a variable in place if its terms are below this fraction of their change over its range.
cdef double NEGLIGIBLE_TERMS = 1e-4


@cython.final
cdef class LocalTests:
    """The vectors given to each method must have the problem's sizes."""

    cdef Py_ssize_t n, m
    cdef const int[::1] indptr, index
    cdef const double[::1] lower, upper, row_lower, row_upper, origin, start, start_rows
    cdef double[::1] row_data  # the distance from the value at the origin to the nearer bound, if not zero
    cdef double[::1] rounding  # of each row, at the point last given to `row_errors`

    def __init__(self, data, origin, start, start_rows, const double[::1] origin_rows):
        cdef Py_ssize_t i
        cdef double g, noise
        self.indptr, self.index, _, (self.m, self.n) = data.evaluator.jacobian_pattern
        self.lower, self.upper = data.lower, data.upper
        self.row_lower, self.row_upper = data.row_lower, data.row_upper
        self.origin, self.start, self.start_rows = origin, start, start_rows
        self.row_data, self.rounding = np.empty(self.m), np.empty(self.m)
        for i in range(self.m):
            g = finite_part(origin_rows[i])
            noise = SUM_ROUNDING * fabs(g)
            self.row_data[i] = smaller_nonzero(
                beyond(self.row_lower[i] - g, noise), beyond(self.row_upper[i] - g, noise)
            )

    def ranges(self, const double[::1] x, const double[::1] jacobian):
        """Each variable's distance from the origin or the start, and the weight that is left to the start.

        A start may be far too large. Where the rows imply a much smaller magnitude, that replaces it.
        """
        cdef Py_ssize_t i, j, p
        cdef double distance, farthest, limit, excess = 1
        result = np.full(self.n, INFINITY)
        cdef double[::1] out = result
        for i in range(self.m):
            for p in range(self.indptr[i], self.indptr[i + 1]):
                if 0 < fabs(jacobian[p]) < INFINITY:
                    out[self.index[p]] = min(out[self.index[p]], self.row_data[i] / fabs(jacobian[p]))
        for j in range(self.n):
            distance = fabs(x[j] - self.origin[j])
            farthest = greater(distance, fabs(x[j] - self.start[j]))
            limit = greater(distance, DATA_FACTOR * out[j])
            excess, out[j] = greater(excess, relative(farthest, limit)), lesser(farthest, limit)
        return result, 1 / excess

    def row_errors(
        self, const double[::1] x, const double[::1] g, const double[::1] jacobian, const double[::1] ranges
    ):
        """The largest relative and absolute errors, each row's violation, and its change since the start.

        A row must hold relative to its change over the variables' magnitudes. A value may include an offset
        and a start may be distant, so the smaller distance is used.
        """
        cdef Py_ssize_t i, j, p, roundings
        cdef double abs_sum, scale, distance, excess, largest = 0, largest_relative = 0
        cdef double start_weight = START_WEIGHT
        result = np.empty((2, self.m))
        cdef double[:, ::1] out = result
        for i in range(self.m):
            abs_sum = scale = 0
            for p in range(self.indptr[i], self.indptr[i + 1]):
                j = self.index[p]
                distance = lesser(fabs(x[j] - self.origin[j]), fabs(x[j] - self.start[j]))
                abs_sum += fabs(jacobian[p] * x[j])
                scale += fabs(jacobian[p] * greater(distance, MIN_RANGE_FRACTION * ranges[j]))
            abs_sum += fabs(g[i])
            roundings = self.indptr[i + 1] - self.indptr[i] + EXTRA_ROUNDINGS
            self.rounding[i] = UNIT_ROUNDOFF * roundings * abs_sum
            out[0, i] = violation(g[i], self.row_lower[i], self.row_upper[i])
            out[1, i] = lesser(finite_part(fabs(self.start_rows[i] - g[i])), DATA_FACTOR * self.row_data[i])
            scale = lesser(scale + start_weight * out[1, i], abs_sum + self.row_data[i])
            scale = ENTRYWISE_FACTOR * scale + abs_sum / ENTRYWISE_FACTOR
            excess = beyond(out[0, i], self.rounding[i])
            largest = greater(largest, excess)
            largest_relative = greater(largest_relative, relative(excess, scale))
        return largest_relative, largest, result[0], result[1]

    def gap(self, const double[::1] g, const double[::1] y, const double[::1] column_gaps):
        """Each multiplier times the distance to its bound, on either side, is an error in the objective."""
        cdef Py_ssize_t i
        cdef double multiplier, bound, term, largest = 0, total = 0
        for i in range(self.m):
            multiplier = y[i]
            bound = priced_bound(&multiplier, self.row_lower[i], self.row_upper[i])
            term = fabs(multiplier * beyond(g[i] - bound, self.rounding[i]))
            largest, total = greater(largest, term), total + term
        for i in range(self.n):
            largest, total = greater(largest, column_gaps[i]), total + column_gaps[i]
        return greater(largest, total / ENTRYWISE_FACTOR)

    def allowances(
        self, const double[::1] slope, const double[::1] curvature, const double[::1] ranges,
        double size, double floor,
    ):
        """The residuals at which both the Newton step and the change in the objective would be negligible.

        Also returns the smallest term of a linear variable that starts at the origin, or zero, and whether
        the allowances must be passed on to variables that are not in the objective.
        """
        cdef Py_ssize_t j
        cdef double term, smallest = INFINITY, least = floor + START_WEIGHT * size
        cdef bint has_indirect = False, has_allowance = False
        result = np.zeros(self.n)
        cdef double[::1] out = result
        for j in range(self.n):
            term = slope[j] * ranges[j]
            if curvature[j] > 0:
                out[j] = finite_part(lesser(size / ranges[j], curvature[j]) + least / ranges[j])
            elif curvature[j] == 0 and term > 0 and self.start[j] == self.origin[j] and not self.is_fixed(j):
                smallest = min(smallest, term)
            has_indirect |= slope[j] == 0
            has_allowance |= slope[j] != 0 and out[j] != 0
        return result, finite_part(smallest), has_indirect and has_allowance

    def column_errors(
        self, const double[::1] x, const double[::1] ranges, const double[::1] reduced,
        const double[::1] gradient_noise, const double[::1] terms, const double[::1] allowed,
        const double[::1] curvature, double size, double tolerance,
    ):
        """The largest error in stationarity, z, the bounds' gaps, and the three masks of `_Stationarity`.

        A residual is small if it is so relative to its terms. At an unconstrained minimum those vanish, so it
        is also small if it is within its allowance.
        """
        cdef Py_ssize_t j
        cdef double residual, term_error, error, z, bound, gap, largest = 0
        cdef bint is_active, is_held
        numbers, masks = np.zeros((2, self.n)), np.empty((3, self.n), bool)
        cdef double[:, ::1] out = numbers
        cdef unsigned char[:, ::1] kinds = masks
        for j in range(self.n):
            residual = beyond(reduced[j], TYPICAL_ROUNDING * gradient_noise[j])
            term_error = relative(residual, terms[j])
            error = lesser(term_error, relative(residual, ENTRYWISE_FACTOR * allowed[j]))

            # At an active bound the residual is the bound's multiplier, and counts in the gap instead.
            z = reduced[j]
            bound = priced_bound(&z, self.lower[j], self.upper[j])
            gap = fabs(z * beyond(x[j] - bound, TYPICAL_ROUNDING * fabs(x[j])))
            is_active = z != 0 and gap <= greater(error, tolerance) * size
            if is_active:
                error, out[0, j], out[1, j] = 0, z, gap
            largest = greater(largest, error + 0 * reduced[j])

            is_held = curvature[j] * fabs(x[j] - bound) <= ENTRYWISE_FACTOR * fabs(z) * ranges[j]
            is_held &= is_active
            kinds[0, j] = term_error > tolerance and not is_active
            kinds[1, j] = terms[j] < NEGLIGIBLE_TERMS * curvature[j] and not (is_held or self.is_fixed(j))
            kinds[2, j] = terms[j] + curvature[j] == 0 and not self.is_fixed(j)
        return largest, numbers[0], numbers[1], masks

    cdef inline bint is_fixed(self, Py_ssize_t j) noexcept:
        return self.lower[j] == self.upper[j]
