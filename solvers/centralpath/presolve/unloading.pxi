# From a workspace to the reduced problem.

import numpy as np

from centralpath.model.arrays import Csr
from centralpath.model.quadratic import QuadraticData


cdef object unload(Workspace w):
    """The reduced problem, or None if nothing was removed or a number overflowed on the way."""
    cdef Journal journal = w.journal
    cdef vector[int] row_place, column_place
    cdef int k
    with nogil:
        list_kept(w.rows, w.m, journal.kept_rows, journal.row_sides, row_place)
        list_kept(w.columns, w.n, journal.kept_columns, journal.column_sides, column_place)
    cdef int m = journal.kept_rows.size(), n = journal.kept_columns.size()
    if (m == w.m and n == w.n) or not is_sound(w):
        return None
    c = np.empty(n)
    cdef double[::1] cost = c
    for k in range(n):
        cost[k] = w.variables[journal.kept_columns[k]].cost.value
    row_lower, row_upper = unload_bounds(w.rows, journal.kept_rows)
    lower, upper = unload_bounds(w.columns, journal.kept_columns)
    A, Q = unload_matrix(w, row_place), unload_hessian(w, column_place)
    return QuadraticData(c, A, row_lower, row_upper, lower, upper, Q, w.offset)


cdef int list_kept(
    const Line* line, int count, vector[int]& kept, vector[char]& sides, vector[int]& place
) except -1 nogil:
    cdef int k
    place.assign(count, NONE)
    kept.reserve(count)
    sides.reserve(count)
    for k in range(count):
        if not line[k].removed:
            place[k] = kept.size()
            kept.push_back(k)
            sides.push_back(finite_sides(&line[k]))
    return 0


cdef bint is_sound(Workspace w) noexcept nogil:
    cdef bint sound = isfinite(w.offset)
    cdef const Line* line
    cdef int axis, k
    for axis in range(2):
        line = lines(w, axis)
        for k in range(w.m if axis == ROW else w.n):
            sound &= line[k].lower.value < INFINITY and line[k].upper.value > -INFINITY
    for k in range(w.n):
        sound &= isfinite(w.variables[k].cost.value)
    for k in range(<int>w.entries.size()):
        sound &= isfinite(w.entries[k].value)
    return sound


cdef tuple unload_bounds(const Line* line, const vector[int]& kept):
    bounds = np.empty(kept.size()), np.empty(kept.size())
    cdef double[::1] lower = bounds[0], upper = bounds[1]
    cdef size_t k
    for k in range(kept.size()):
        lower[k], upper[k] = line[kept[k]].lower.value, line[kept[k]].upper.value
    return bounds


cdef object unload_matrix(Workspace w, const vector[int]& row_place):
    cdef int m = w.journal.kept_rows.size(), n = w.journal.kept_columns.size(), i, j, e, count = 0
    indptr = np.zeros(m + 1, np.int32)
    cdef int[::1] ends = indptr
    for i in range(m):
        ends[i + 1] = count  # a row's start, which moves to its end as the row is filled
        count += w.rows[w.journal.kept_rows[i]].size
    matrix = Csr(indptr, np.empty(count, np.int32), np.empty(count), (m, n))
    cdef int[::1] indices = matrix.indices
    cdef double[::1] values = matrix.data
    with nogil:
        for j in range(n):  # by columns, which sorts each row
            e = w.columns[w.journal.kept_columns[j]].head
            while e != NONE:
                i = row_place[w.entries[e].line[ROW]] + 1
                indices[ends[i]], values[ends[i]] = j, w.entries[e].value
                ends[i] += 1
                e = w.entries[e].next[COLUMN]
    return matrix


cdef object unload_hessian(Workspace w, const vector[int]& place):
    cdef int n = w.journal.kept_columns.size(), j, k, count = 0
    if w.q_values.shape[0] == 0:
        return Csr.zeros(n, n)
    arrays = np.zeros(n + 1, np.int32), np.empty(w.q_values.shape[0], np.int32), np.empty(w.q_values.shape[0])
    cdef int[::1] ends = arrays[0], indices = arrays[1]
    cdef double[::1] values = arrays[2]
    with nogil:
        for j in range(n):
            for k in range(w.q_starts[w.journal.kept_columns[j]], w.q_starts[w.journal.kept_columns[j] + 1]):
                if place[w.q_indices[k]] != NONE:
                    indices[count], values[count] = place[w.q_indices[k]], w.q_values[k]
                    count += 1
            ends[j + 1] = count
    return Csr(arrays[0], arrays[1][:count], arrays[2][:count], (n, n))
