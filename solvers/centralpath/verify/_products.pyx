"""Vector operations for the checks. An absolute sum is the sum of the absolute values of the terms."""

import numpy as np

from libc.math cimport fabs, isnan

from centralpath.verify._scalars cimport beyond, finite_part, priced_bound


def product(matrix, const double[::1] vector, bint transposed=False):
    """The product, and the absolute sum of each of its entries."""
    cdef const int[::1] start = matrix.indptr, index = matrix.indices
    cdef const double[::1] value = matrix.data
    cdef Py_ssize_t i, p, rows = start.shape[0] - 1
    cdef double term, total, abs_sum
    if vector.shape[0] != matrix.shape[not transposed]:
        raise ValueError("the vector does not fit the matrix")
    result = np.zeros((2, matrix.shape[transposed]))
    cdef double[:, ::1] out = result
    with nogil:
        for i in range(rows):
            if transposed:
                for p in range(start[i], start[i + 1]):
                    term = value[p] * vector[i]
                    out[0, index[p]] += term
                    out[1, index[p]] += fabs(term)
            else:
                total = abs_sum = 0
                for p in range(start[i], start[i + 1]):
                    term = value[p] * vector[index[p]]
                    total += term
                    abs_sum += fabs(term)
                out[0, i], out[1, i] = total, abs_sum
    return result[0], result[1]


def norm_inf(*vectors):
    """The largest absolute entry. It is NaN if any entry is, so that every comparison with it fails."""
    cdef const double[:] vector
    cdef Py_ssize_t i
    cdef double largest = 0
    for vector in vectors:
        for i in range(vector.shape[0]):
            if fabs(vector[i]) > largest or isnan(vector[i]):
                largest = fabs(vector[i])
    return largest


def dot(const double[:] a, const double[:] b):
    cdef Py_ssize_t i
    cdef long double total = 0
    for i in range(common_length(a.shape[0], b.shape[0])):
        total += a[i] * b[i]
    return <double>total


def quadratic_form(Q, const double[::1] c, const double[::1] x):
    """`c'x + x'Qx/2` in extended precision, since its terms may be far larger than their sum."""
    cdef const int[::1] indptr = Q.indptr, index = Q.indices
    cdef const double[::1] value = Q.data
    cdef Py_ssize_t i, p
    cdef long double row, total = 0
    for i in range(common_length(common_length(c.shape[0], x.shape[0]), indptr.shape[0] - 1)):
        row = 0
        for p in range(indptr[i], indptr[i + 1]):
            row += <long double>value[p] * x[index[p]]
        total += x[i] * (c[i] + row / 2)
    return <double>total


def relative_errors(const double[:] errors, const double[:] scales):
    """Divide the errors by the scales. An error of zero stays zero even if its scale is zero."""
    cdef Py_ssize_t i, length = common_length(errors.shape[0], scales.shape[0])
    result = np.empty(length)
    cdef double[::1] out = result
    for i in range(length):
        out[i] = 0 if errors[i] == 0 else errors[i] / scales[i]
    return result


def beyond_rounding(const double[:] values, const double[:] rounding):
    """Move each value towards zero by its rounding error, unless that is undefined."""
    cdef Py_ssize_t i, length = common_length(values.shape[0], rounding.shape[0])
    result = np.empty(length)
    cdef double[::1] out = result
    for i in range(length):
        out[i] = beyond(values[i], rounding[i])
    return result


def finite_or_zero(const double[:] values):
    result = np.empty(values.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        out[i] = finite_part(values[i])
    return result


def on_finite_bounds(const double[:] multipliers, const double[:] lower, const double[:] upper):
    """The multipliers and the bounds that their signs select. Both are zero where that bound is infinite."""
    cdef Py_ssize_t i, length = common_length(multipliers.shape[0], lower.shape[0])
    result = np.zeros((2, common_length(length, upper.shape[0])))
    cdef double[:, ::1] out = result
    for i in range(length):
        out[0, i] = multipliers[i]
        out[1, i] = priced_bound(&out[0, i], lower[i], upper[i])
    return result[0], result[1]


cdef Py_ssize_t common_length(Py_ssize_t first, Py_ssize_t second) except -1:
    if first != second:
        raise ValueError("the vectors differ in length")
    return first
