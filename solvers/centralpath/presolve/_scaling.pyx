"""Scale factors that bring the entries of A and Q near one."""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

# Geometric passes undo any scaling that the rows and columns were given; they stop once no factor moves by
# more than SETTLED. Equilibration then makes the largest entries one.
cdef double SETTLED = 2
# An entry this far below the largest of its line is noise, and must not pull the line's scale down.


cdef inline double power_of_two(double value) noexcept nogil:
    """The nearest one, so that scaling rounds nothing."""
    cdef uint64_t bits
    value *= sqrt(2)
    memcpy(&bits, &value, 8)
    bits &= <uint64_t>0x7FF << 52
    memcpy(&value, &bits, 8)
    return value


cdef inline double centring_factor(double least, double most, double WIDEST_RANGE) noexcept nogil:
    return 1 / (sqrt(max(least, WIDEST_RANGE * most)) * sqrt(most)) if most > 0 else 1


def scale_factors(A, int MOST_GEOMETRIC_PASSES, int EQUILIBRATION_PASSES, double WIDEST_RANGE):
    """Powers of two for the rows and for the columns."""
    cdef const int[::1] start = A.indptr, index = A.indices
    cdef const double[::1] value = A.data
    cdef int m = A.shape[0], n = A.shape[1], i, j, p
    rows, columns = np.ones(m), np.ones(n)
    cdef double[::1] row = rows, column = columns, least = np.empty(n), most = np.empty(n)
    cdef double size, low, high, factor, moved
    with nogil:
        most[:] = 0
        low, high = INFINITY, 0
        for i in range(m):
            factor = 0
            for p in range(start[i], start[i + 1]):
                size = fabs(value[p])
                factor, most[index[p]] = max(factor, size), max(most[index[p]], size)
            low, high = min(low, factor) if factor > 0 else low, max(high, factor)
        moved, low, high = high / low, INFINITY, 0
        for j in range(n):
            low, high = min(low, most[j]) if most[j] > 0 else low, max(high, most[j])
        WIDEST_RANGE = max(1e-12, min(WIDEST_RANGE, 1 / (moved * high / low)))
        for _ in range(MOST_GEOMETRIC_PASSES):
            for j in range(n):
                least[j], most[j] = INFINITY, 0
            for i in range(m):
                low, high = INFINITY, 0
                for p in range(start[i], start[i + 1]):
                    size = fabs(value[p]) * column[index[p]]
                    low, high = min(low, size), max(high, size)
                factor = row[i] = centring_factor(low, high, WIDEST_RANGE)
                for p in range(start[i], start[i + 1]):
                    j, size = index[p], fabs(value[p]) * factor
                    least[j], most[j] = min(least[j], size), max(most[j], size)
            moved = 1
            for j in range(n):
                factor = centring_factor(least[j], most[j], WIDEST_RANGE)
                moved = max(moved, factor / column[j], column[j] / factor)
                column[j] = factor
            if moved < SETTLED:
                break
        for _ in range(EQUILIBRATION_PASSES):
            for j in range(n):
                most[j] = 0
            for i in range(m):
                high = 0
                for p in range(start[i], start[i + 1]):
                    j = index[p]
                    size = fabs(value[p]) * row[i] * column[j]
                    high, most[j] = max(high, size), max(most[j], size)
                if high > 0:
                    row[i] /= sqrt(high)
            for j in range(n):
                if most[j] > 0:
                    column[j] /= sqrt(most[j])
        for i in range(m):
            row[i] = power_of_two(row[i])
        for j in range(n):
            column[j] = power_of_two(column[j])
    return rows, columns


def scaled_entries(matrix, const double[::1] row, const double[::1] column):
    cdef const int[::1] start = matrix.indptr, index = matrix.indices
    cdef const double[::1] value = matrix.data
    result = np.empty(value.shape[0])
    cdef double[::1] out = result
    cdef int i, p
    with nogil:
        for i in range(row.shape[0]):
            for p in range(start[i], start[i + 1]):
                out[p] = value[p] * row[i] * column[index[p]]
    return result
