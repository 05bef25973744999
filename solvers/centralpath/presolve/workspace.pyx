# distutils: language = c++
"""Loads a problem into a workspace, and extracts the reduced problem from it."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdlib cimport calloc, free
from libcpp.vector cimport vector

from centralpath.presolve.postsolve cimport PostsolveStack
from centralpath.presolve.tracked cimport exact

import numpy as np

from centralpath.model.arrays import Csr
from centralpath.model.quadratic import QuadraticData

# Presolve stops after this many visits for each entry, row and column, which keeps its time linear.
cdef long long VISITS_PER_ENTRY = 15
# Enough to tell a small pivot from a badly scaled one. More would hide the growth of errors along a chain.
cdef int SCALE_ESTIMATE_PASSES = 2
cdef size_t CACHE_LINE = 64


@cython.final
cdef class Workspace:
    def __init__(self, data):
        cdef const int[::1] starts = data.A.indptr, indices = data.A.indices
        cdef const int[::1] q_starts = data.Q.indptr, q_indices = data.Q.indices
        cdef const double[::1] values = data.A.data, cost = data.c, lower = data.lower, upper = data.upper
        cdef const double[::1] row_lower = data.row_lower, row_upper = data.row_upper, q_values = data.Q.data
        cdef int i, j, k, m = row_lower.shape[0], n = cost.shape[0]
        self.q_starts, self.q_indices, self.q_values = &q_starts[0], &q_indices[0], &q_values[0]
        self.m, self.n, self.Q, self.offset = m, n, data.Q, data.offset
        self.postsolve = PostsolveStack()
        self.postsolve.rows, self.postsolve.columns = m, n
        self.work_left = VISITS_PER_ENTRY * (values.shape[0] + m + n)
        with nogil:
            self.rows = new_lines(self, &row_lower[0], &row_upper[0], m, &self.changed[ROW])
            self.columns = new_lines(self, &lower[0], &upper[0], n, &self.changed[COLUMN])
            self.column_data = <ColumnData*>self.allocate(n, sizeof(ColumnData))
            self.summaries = <RowSummary*>self.allocate(m, sizeof(RowSummary))
            init_queue(self, &self.short_rows, m)
            init_queue(self, &self.fixed_columns, n)
            self.entries.reserve(2 * values.shape[0])  # room for fill, which costs nothing until it is used
            for i in range(m):
                for k in range(starts[i], starts[i + 1]):
                    if values[k] != 0:
                        add_entry(self, i, indices[k], values[k])
                if self.rows[i].size <= 1:
                    push(&self.short_rows, i)
            for j in range(n):
                self.column_data[j].cost = exact(cost[j])
                self.columns[j].is_quadratic = q_starts[j + 1] > q_starts[j]
                if lower[j] == upper[j]:
                    push(&self.fixed_columns, j)
            estimate_scales(self, &starts[0], &indices[0], &values[0])

    def __dealloc__(self):
        for block in self.blocks:
            free(block)

    cdef void* allocate(self, size_t count, size_t size) except NULL nogil:
        """Zeroed memory, aligned to a cache line, that lasts as long as the workspace."""
        self.blocks.push_back(NULL)
        cdef char* block = <char*>calloc(count * size + CACHE_LINE, 1)
        if block == NULL:
            with gil:
                raise MemoryError("not enough memory to presolve")
        self.blocks[self.blocks.size() - 1] = block
        return block + (-<size_t>block) % CACHE_LINE

    def reduced_problem(self):
        """The reduced problem, or None if nothing was removed or a number has overflowed."""
        cdef PostsolveStack stack = self.postsolve
        cdef vector[int] row_place, column_place
        cdef int k
        with nogil:
            list_kept(self.rows, self.m, stack.kept_rows, stack.row_sides, row_place)
            list_kept(self.columns, self.n, stack.kept_columns, stack.column_sides, column_place)
        cdef int m = stack.kept_rows.size(), n = stack.kept_columns.size()
        if (m == self.m and n == self.n) or not is_finite(self):
            return None
        c = np.empty(n)
        cdef double[::1] cost = c
        for k in range(n):
            cost[k] = self.column_data[stack.kept_columns[k]].cost.value
        row_lower, row_upper = reduced_bounds(self.rows, stack.kept_rows)
        lower, upper = reduced_bounds(self.columns, stack.kept_columns)
        A, Q = reduced_matrix(self, row_place), reduced_hessian(self, column_place)
        return QuadraticData(c, A, row_lower, row_upper, lower, upper, Q, self.offset)


cdef int init_queue(Workspace w, WorkQueue* queue, int capacity) except -1 nogil:
    queue.items = <int*>w.allocate(capacity, sizeof(int))
    queue.is_queued = <char*>w.allocate(capacity, sizeof(char))
    queue.capacity = capacity


cdef Line* new_lines(
    Workspace w, const double* lower, const double* upper, int count, WorkQueue* changed
) except NULL nogil:
    cdef Line* created = <Line*>w.allocate(count, sizeof(Line))
    cdef int k
    init_queue(w, changed, count)
    for k in range(count):
        created[k].head, created[k].lower, created[k].upper = NONE, exact(lower[k]), exact(upper[k])
        push(changed, k)
    return created


cdef int estimate_scales(
    Workspace w, const int* starts, const int* indices, const double* values
) except -1 nogil:
    """Equilibrate roughly, so that the tests of pivots do not depend on the units of rows and columns."""
    cdef vector[double] scale, norm
    cdef double row_norm
    cdef int i, j, k, _pass
    scale.assign(w.n, 1)
    for _pass in range(SCALE_ESTIMATE_PASSES):
        norm.assign(w.n, 0)
        for i in range(w.m):
            row_norm = 0
            for k in range(starts[i], starts[i + 1]):
                row_norm += fabs(values[k]) * scale[indices[k]]
            if row_norm > 0:
                row_norm = (starts[i + 1] - starts[i]) / row_norm
                for k in range(starts[i], starts[i + 1]):
                    norm[indices[k]] += fabs(values[k]) * row_norm
        for j in range(w.n):
            scale[j] = w.columns[j].size / norm[j] if norm[j] > 0 else 1
    for j in range(w.n):
        w.columns[j].scale = <float>scale[j]
        w.column_data[j].growth = 1 / scale[j]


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


cdef bint is_finite(Workspace w) noexcept nogil:
    cdef bint finite = isfinite(w.offset)
    cdef const Line* line
    cdef int axis, k
    for axis in range(2):
        line = lines(w, axis)
        for k in range(w.m if axis == ROW else w.n):
            finite &= line[k].lower.value < INFINITY and line[k].upper.value > -INFINITY
    for k in range(w.n):
        finite &= isfinite(w.column_data[k].cost.value)
    for k in range(<int>w.entries.size()):
        finite &= isfinite(w.entries[k].value)
    return finite


cdef tuple reduced_bounds(const Line* line, const vector[int]& kept):
    bounds = np.empty(kept.size()), np.empty(kept.size())
    cdef double[::1] lower = bounds[0], upper = bounds[1]
    cdef size_t k
    for k in range(kept.size()):
        lower[k], upper[k] = line[kept[k]].lower.value, line[kept[k]].upper.value
    return bounds


cdef object reduced_matrix(Workspace w, const vector[int]& row_place):
    cdef int m = w.postsolve.kept_rows.size(), n = w.postsolve.kept_columns.size(), i, j, e, count = 0
    indptr = np.zeros(m + 1, np.int32)
    cdef int[::1] ends = indptr
    for i in range(m):
        ends[i + 1] = count  # the row's start, which advances to its end as the row is filled
        count += w.rows[w.postsolve.kept_rows[i]].size
    matrix = Csr(indptr, np.empty(count, np.int32), np.empty(count), (m, n))
    cdef int[::1] indices = matrix.indices
    cdef double[::1] values = matrix.data
    with nogil:
        for j in range(n):  # filling by columns sorts each row
            e = w.columns[w.postsolve.kept_columns[j]].head
            while e != NONE:
                i = row_place[w.entries[e].line[ROW]] + 1
                indices[ends[i]], values[ends[i]] = j, w.entries[e].value
                ends[i] += 1
                e = w.entries[e].next[COLUMN]
    return matrix


cdef object reduced_hessian(Workspace w, const vector[int]& place):
    cdef int n = w.postsolve.kept_columns.size(), j, k, column, count = 0
    if w.Q.nnz == 0:
        return Csr.zeros(n, n)
    arrays = np.zeros(n + 1, np.int32), np.empty(w.Q.nnz, np.int32), np.empty(w.Q.nnz)
    cdef int[::1] ends = arrays[0], indices = arrays[1]
    cdef double[::1] values = arrays[2]
    with nogil:
        for j in range(n):
            column = w.postsolve.kept_columns[j]
            for k in range(w.q_starts[column], w.q_starts[column + 1]):
                if place[w.q_indices[k]] != NONE:
                    indices[count], values[count] = place[w.q_indices[k]], w.q_values[k]
                    count += 1
            ends[j + 1] = count
    return Csr(arrays[0], arrays[1][:count], arrays[2][:count], (n, n))
