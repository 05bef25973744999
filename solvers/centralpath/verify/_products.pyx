"""Norms and matrix-vector products. An absolute sum is the sum of the absolute values of the terms."""

import numpy as np

from libc.math cimport fabs, isnan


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
