"""Scale factors that bring the entries of a matrix near one."""

import numpy as np

from libc.math cimport INFINITY, exp2, fabs, ilogb, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

# Geometric passes remove the effect of the units of the rows and columns. They stop when no factor changes by
# more than CONVERGED_CHANGE. Equilibration then brings the largest entry of each row and column near one.
cdef int MAX_GEOMETRIC_PASSES = 8, EQUILIBRATION_PASSES = 2, STANDALONE_EQUILIBRATION_PASSES = 6
cdef double CONVERGED_CHANGE = 2
# An entry far below the largest of its row or column may be truly small, not badly scaled, and should then
# not affect the factor. It counts as truly small if its ratio to the largest is beyond the range of the row
# and column maxima. That range is clipped to these limits.
cdef double MIN_ENTRY_RANGE = 1e3, MAX_ENTRY_RANGE = 1e12
# After scaling, the square root of a diagonal entry of Q is at most this multiple of the typical one.
cdef double MAX_CURVATURE_RATIO = 4
# Smaller terms of the objective would give factors that overflow.
cdef double MIN_OBJECTIVE_TERM = 1e-100


cdef inline double power_of_two(double value) noexcept nogil:
    """The nearest power of two, so that scaling causes no rounding error."""
    cdef uint64_t bits
    value *= sqrt(2)
    memcpy(&bits, &value, 8)
    bits &= <uint64_t>0x7FF << 52
    memcpy(&value, &bits, 8)
    return value


cdef inline double geometric_factor(double low, double high, double floor) noexcept nogil:
    return 1 / (sqrt(max(low, floor * high)) * sqrt(high)) if high > 0 else 1


cdef double dynamic_range(const double[::1] sizes) noexcept nogil:
    cdef double low = INFINITY, high = 0
    cdef Py_ssize_t i
    for i in range(sizes.shape[0]):
        low, high = min(low, sizes[i]) if sizes[i] > 0 else low, max(high, sizes[i])
    return high / low


cdef class _Scaler:
    cdef const int[::1] start, index
    cdef const double[::1] value
    cdef double[::1] row, column, row_max, column_min, column_max
    cdef Py_ssize_t m, n

    def __init__(self, A, row, column):
        self.start, self.index, self.value, (self.m, self.n) = A
        self.row, self.column = row, column
        self.row_max, (self.column_min, self.column_max) = np.empty(self.m), np.empty((2, self.n))

    cdef void find_largest(self) noexcept nogil:
        cdef Py_ssize_t i, j, p
        cdef double size, high
        for j in range(self.n):
            self.column_max[j] = 0
        for i in range(self.m):
            high = 0
            for p in range(self.start[i], self.start[i + 1]):
                j = self.index[p]
                size = fabs(self.value[p]) * self.row[i] * self.column[j]
                high, self.column_max[j] = max(high, size), max(self.column_max[j], size)
            self.row_max[i] = high

    cdef void equilibrate(self) noexcept nogil:
        cdef Py_ssize_t i
        self.find_largest()
        for i in range(self.m):
            self.row[i] /= sqrt(self.row_max[i]) if self.row_max[i] > 0 else 1
        for i in range(self.n):
            self.column[i] /= sqrt(self.column_max[i]) if self.column_max[i] > 0 else 1

    cdef double geometric_pass(self, double floor) noexcept nogil:
        """Scale the rows and then the columns. Returns the largest relative change of a column's factor."""
        cdef Py_ssize_t i, j, p
        cdef double size, low, high, factor, change = 1
        for j in range(self.n):
            self.column_min[j], self.column_max[j] = INFINITY, 0
        for i in range(self.m):
            low, high = INFINITY, 0
            for p in range(self.start[i], self.start[i + 1]):
                size = fabs(self.value[p]) * self.column[self.index[p]]
                low, high = min(low, size), max(high, size)
            factor = self.row[i] = geometric_factor(low, high, floor)
            for p in range(self.start[i], self.start[i + 1]):
                j, size = self.index[p], fabs(self.value[p]) * factor
                self.column_min[j] = min(self.column_min[j], size)
                self.column_max[j] = max(self.column_max[j], size)
        for j in range(self.n):
            factor = geometric_factor(self.column_min[j], self.column_max[j], floor)
            change = max(change, factor / self.column[j], self.column[j] / factor)
            self.column[j] = factor
        return change

    cdef void fit_to_objective(self, const double[::1] sizes, double max_ratio) noexcept nogil:
        """Scale empty columns to a typical objective term, and limit the others to `max_ratio` times it."""
        cdef Py_ssize_t j, count = 0
        cdef double logs = 0, typical, size
        for j in range(sizes.shape[0]):
            if self.column_max[j] > 0 and sizes[j] != 0:
                logs += ilogb(sizes[j] * self.column[j])
                count += 1
        typical = exp2(logs / max(count, 1))
        for j in range(sizes.shape[0]):
            size = max(fabs(sizes[j]), MIN_OBJECTIVE_TERM)
            if sizes[j] != 0 and self.column_max[j] > 0:
                self.column[j] = min(self.column[j], max_ratio * typical / size)
            elif sizes[j] != 0:
                self.column[j] = typical / size


cdef double[::1] sqrt_diagonal(Q):
    cdef const int[::1] start = Q.indptr, index = Q.indices
    cdef const double[::1] value = Q.data
    cdef double[::1] roots = np.zeros(Q.shape[0] if value.shape[0] else 0)
    cdef Py_ssize_t j, p
    for j in range(roots.shape[0]):
        for p in range(start[j], start[j + 1]):
            if index[p] == j:
                roots[j] = sqrt(fabs(value[p]))
    return roots


def scale_factors(data, bint geometric):
    """The row factors and the column factors, which are powers of two."""
    rows, columns = np.ones(data.A.shape[0]), np.ones(data.A.shape[1])
    cdef _Scaler scaler = _Scaler(data.A, rows, columns)
    cdef const double[::1] cost = data.c, curvature = sqrt_diagonal(data.Q)
    cdef double floor, entry_range
    cdef Py_ssize_t i
    with nogil:
        if geometric:
            scaler.find_largest()
            entry_range = dynamic_range(scaler.row_max) * dynamic_range(scaler.column_max)
            floor = 1 / min(max(entry_range, MIN_ENTRY_RANGE), MAX_ENTRY_RANGE)
            for _ in range(MAX_GEOMETRIC_PASSES):
                if scaler.geometric_pass(floor) < CONVERGED_CHANGE:
                    break
        for _ in range(EQUILIBRATION_PASSES if geometric else STANDALONE_EQUILIBRATION_PASSES):
            scaler.equilibrate()
        scaler.fit_to_objective(cost, INFINITY)
        scaler.fit_to_objective(curvature, MAX_CURVATURE_RATIO)
        for i in range(scaler.m):
            scaler.row[i] = power_of_two(scaler.row[i])
        for i in range(scaler.n):
            scaler.column[i] = power_of_two(scaler.column[i])
    return rows, columns


def scaled_entries(matrix, const double[::1] row, const double[::1] column):
    cdef const int[::1] start = matrix.indptr, index = matrix.indices
    cdef const double[::1] value = matrix.data
    result = np.empty(value.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i, p
    with nogil:
        for i in range(row.shape[0]):
            for p in range(start[i], start[i + 1]):
                out[p] = value[p] * row[i] * column[index[p]]
    return result
