"""Forward and back substitution with one panel of a unit lower triangular factor."""

from centralpath.linalg._panels cimport Panel
from centralpath.linalg.platform cimport inlined_void, load, quad, broadcast, sum_lanes


cdef inline inlined_void forward(
    const Panel* panel, const int* rows, const double* L, double* x, double* dense
) noexcept nogil:
    cdef Py_ssize_t h = panel.height, w = panel.width, i, j = 0
    cdef double a, b, c, d
    cdef const double* column
    if w < 4:
        for j in range(w):
            a = x[panel.first + j]
            for i in range(j + 1, h):
                x[rows[i]] -= L[j * h + i] * a
        return
    for i in range(w):
        dense[i] = x[panel.first + i]
    for i in range(w, h):
        dense[i] = 0
    while j + 4 <= w:
        column = L + j * h
        a = dense[j]
        b = dense[j + 1] - column[j + 1] * a
        c = dense[j + 2] - column[j + 2] * a - column[h + j + 2] * b
        d = dense[j + 3] - column[j + 3] * a - column[h + j + 3] * b - column[2 * h + j + 3] * c
        dense[j + 1], dense[j + 2], dense[j + 3] = b, c, d
        for i in range(j + 4, h):
            dense[i] -= column[i] * a + column[h + i] * b + column[2 * h + i] * c + column[3 * h + i] * d
        j += 4
    for j in range(j, w):
        a = dense[j]
        for i in range(j + 1, h):
            dense[i] -= L[j * h + i] * a
    for i in range(w):
        x[panel.first + i] = dense[i]
    for i in range(w, h):
        x[rows[i]] += dense[i]


cdef inline inlined_void backward(
    const Panel* panel, const int* rows, const double* L, const double* inverse, double* x, double* dense
) noexcept nogil:
    """Divide by the pivots, whose inverses are given, and substitute backwards."""
    cdef Py_ssize_t h = panel.height, w = panel.width, i, j
    cdef double a, b, c, d
    cdef quad known, sum_a, sum_b, sum_c, sum_d
    cdef const double* column
    if w < 4:
        for j in range(w - 1, -1, -1):
            a = x[panel.first + j] * inverse[panel.first + j]
            for i in range(h - 1, j, -1):
                a -= L[j * h + i] * x[rows[i]]
            x[panel.first + j] = a
        return
    for i in range(w):
        dense[i] = x[panel.first + i] * inverse[panel.first + i]
    for i in range(w, h):
        dense[i] = x[rows[i]]
    j = w
    while j >= 4:
        j -= 4
        column, i = L + j * h, j + 4
        sum_a = sum_b = sum_c = sum_d = broadcast(0)
        while i + 4 <= h:
            known = load(dense + i)
            sum_a, sum_b = sum_a + load(column + i) * known, sum_b + load(column + h + i) * known
            sum_c, sum_d = sum_c + load(column + 2 * h + i) * known, sum_d + load(column + 3 * h + i) * known
            i += 4
        a, b, c, d = sum_lanes(sum_a), sum_lanes(sum_b), sum_lanes(sum_c), sum_lanes(sum_d)
        for i in range(i, h):
            a, b = a + column[i] * dense[i], b + column[h + i] * dense[i]
            c, d = c + column[2 * h + i] * dense[i], d + column[3 * h + i] * dense[i]
        d = dense[j + 3] - d
        c = dense[j + 2] - c - column[2 * h + j + 3] * d
        b = dense[j + 1] - b - column[h + j + 3] * d - column[h + j + 2] * c
        a = dense[j] - a - column[j + 3] * d - column[j + 2] * c - column[j + 1] * b
        dense[j], dense[j + 1], dense[j + 2], dense[j + 3] = a, b, c, d
    while j > 0:
        j -= 1
        column, i, sum_a = L + j * h, j + 1, broadcast(0)
        while i + 4 <= h:
            sum_a += load(column + i) * load(dense + i)
            i += 4
        a = sum_lanes(sum_a)
        for i in range(i, h):
            a += column[i] * dense[i]
        dense[j] -= a
    for i in range(w):
        x[panel.first + i] = dense[i]
