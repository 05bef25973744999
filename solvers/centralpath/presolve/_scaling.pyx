"""Scale factors that bring the entries of a matrix near one."""

import numpy as np

from libc.math cimport INFINITY, exp2, fabs, ilogb, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

# Geometric passes undo any scaling that the rows and columns were given. They stop once no factor moves by
# more than SETTLED. Equilibration then brings the largest entry of each line to one.
cdef int MOST_GEOMETRIC_PASSES = 8, EQUILIBRATION_PASSES = 2, LONE_EQUILIBRATION_PASSES = 6
cdef double SETTLED = 2
# An entry far below the largest of its line is either badly scaled or truly small, and then must not pull
# the line's scale down. It counts as truly small past the spread of the lines' sizes, within these limits.
cdef double LEAST_RANGE = 1e3, MOST_RANGE = 1e12
# Scaling up a column of tiny entries must not make the root of its curvature over this many times typical.
cdef double MOST_CURVATURE = 4
# Smaller terms of the objective would give factors that overflow.
cdef double LEAST_SIZE = 1e-100


cdef inline double power_of_two(double value) noexcept nogil:
    """The nearest one, so that scaling rounds nothing."""
    cdef uint64_t bits
    value *= sqrt(2)
    memcpy(&bits, &value, 8)
    bits &= <uint64_t>0x7FF << 52
    memcpy(&value, &bits, 8)
    return value


cdef inline double centring_factor(double least, double most, double floor) noexcept nogil:
    return 1 / (sqrt(max(least, floor * most)) * sqrt(most)) if most > 0 else 1


cdef double spread(const double[::1] sizes) noexcept nogil:
    cdef double low = INFINITY, high = 0
    cdef Py_ssize_t i
    for i in range(sizes.shape[0]):
        low, high = min(low, sizes[i]) if sizes[i] > 0 else low, max(high, sizes[i])
    return high / low


cdef class _Scaler:
    cdef const int[::1] start, index
    cdef const double[::1] value
    cdef double[::1] row, column, row_most, least, most
    cdef Py_ssize_t m, n

    def __init__(self, A, row, column):
        self.start, self.index, self.value, (self.m, self.n) = A
        self.row, self.column = row, column
        self.row_most, self.least, self.most = np.empty(self.m), np.empty(self.n), np.empty(self.n)

    cdef void find_largest(self) noexcept nogil:
        cdef Py_ssize_t i, j, p
        cdef double size, high
        for j in range(self.n):
            self.most[j] = 0
        for i in range(self.m):
            high = 0
            for p in range(self.start[i], self.start[i + 1]):
                j = self.index[p]
                size = fabs(self.value[p]) * self.row[i] * self.column[j]
                high, self.most[j] = max(high, size), max(self.most[j], size)
            self.row_most[i] = high

    cdef void equilibrate(self) noexcept nogil:
        cdef Py_ssize_t i
        self.find_largest()
        for i in range(self.m):
            self.row[i] /= sqrt(self.row_most[i]) if self.row_most[i] > 0 else 1
        for i in range(self.n):
            self.column[i] /= sqrt(self.most[i]) if self.most[i] > 0 else 1

    cdef double centre(self, double floor) noexcept nogil:
        """One geometric pass. Returns the most that a column's factor moved."""
        cdef Py_ssize_t i, j, p
        cdef double size, low, high, factor, moved = 1
        for j in range(self.n):
            self.least[j], self.most[j] = INFINITY, 0
        for i in range(self.m):
            low, high = INFINITY, 0
            for p in range(self.start[i], self.start[i + 1]):
                size = fabs(self.value[p]) * self.column[self.index[p]]
                low, high = min(low, size), max(high, size)
            factor = self.row[i] = centring_factor(low, high, floor)
            for p in range(self.start[i], self.start[i + 1]):
                j, size = self.index[p], fabs(self.value[p]) * factor
                self.least[j], self.most[j] = min(self.least[j], size), max(self.most[j], size)
        for j in range(self.n):
            factor = centring_factor(self.least[j], self.most[j], floor)
            moved = max(moved, factor / self.column[j], self.column[j] / factor)
            self.column[j] = factor
        return moved

    cdef void follow_objective(self, const double[::1] sizes, double most) noexcept nogil:
        """Give a column in no row a typical size in the objective, and no other over `most` times that."""
        cdef Py_ssize_t j, count = 0
        cdef double logs = 0, typical, size
        for j in range(sizes.shape[0]):
            if self.most[j] > 0 and sizes[j] != 0:
                logs += ilogb(sizes[j] * self.column[j])
                count += 1
        typical = exp2(logs / max(count, 1))
        for j in range(sizes.shape[0]):
            size = max(fabs(sizes[j]), LEAST_SIZE)
            if sizes[j] != 0 and self.most[j] > 0:
                self.column[j] = min(self.column[j], most * typical / size)
            elif sizes[j] != 0:
                self.column[j] = typical / size


cdef double[::1] root_diagonal(Q):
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
    """Powers of two for the rows and for the columns."""
    rows, columns = np.ones(data.A.shape[0]), np.ones(data.A.shape[1])
    cdef _Scaler scaler = _Scaler(data.A, rows, columns)
    cdef const double[::1] cost = data.c, curvature = root_diagonal(data.Q)
    cdef double floor
    cdef Py_ssize_t i
    with nogil:
        if geometric:
            scaler.find_largest()
            floor = 1 / min(max(spread(scaler.row_most) * spread(scaler.most), LEAST_RANGE), MOST_RANGE)
            for _ in range(MOST_GEOMETRIC_PASSES):
                if scaler.centre(floor) < SETTLED:
                    break
        for _ in range(EQUILIBRATION_PASSES if geometric else LONE_EQUILIBRATION_PASSES):
            scaler.equilibrate()
        scaler.follow_objective(cost, INFINITY)
        scaler.follow_objective(curvature, MOST_CURVATURE)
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
