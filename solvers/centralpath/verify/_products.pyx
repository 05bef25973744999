"""Matrix-vector products, with each entry's absolute sum: the sum of the absolute values of its terms."""

import numpy as np

from libc.math cimport fabs


def product(matrix, const double[::1] vector, bint transposed=False):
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
