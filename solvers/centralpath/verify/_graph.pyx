"""Propagates magnitudes between the rows and the columns of a matrix, by breadth-first search."""

import numpy as np

from libc.math cimport INFINITY, fabs

# Magnitudes are kept in this range, because zero marks one that is unknown.
cdef double MIN_MAGNITUDE = 1e-150, MAX_MAGNITUDE = 1e150


cdef class MatrixGraph:
    """The bipartite graph of a matrix. The columns are the first nodes, and the rows follow."""

    cdef Py_ssize_t[::1] start
    cdef int[::1] neighbor
    cdef double[::1] weight
    cdef int columns, nodes

    def __init__(self, matrix):
        cdef const int[::1] indptr = matrix.indptr, index = matrix.indices
        cdef const double[::1] value = matrix.data
        cdef int i, j, p, n = matrix.shape[1], m = matrix.shape[0]
        cdef Py_ssize_t entries = index.shape[0], at
        cdef Py_ssize_t[::1] start = np.zeros(n + m + 2, np.intp)
        self.columns, self.nodes, self.start = n, n + m, start
        self.neighbor, self.weight = np.empty(2 * entries, np.int32), np.empty(2 * entries)
        with nogil:
            for p in range(entries):
                start[index[p] + 2] += 1
            for j in range(n):
                start[j + 2] += start[j + 1]
            for i in range(m):
                for p in range(indptr[i], indptr[i + 1]):
                    at = start[index[p] + 1]
                    start[index[p] + 1] += 1
                    self.neighbor[at], self.neighbor[entries + p] = n + i, index[p]
                    self.weight[at] = self.weight[entries + p] = fabs(value[p])
                start[n + i + 1] = entries + indptr[i + 1]

    def propagate(self, double[::1] size, const double[::1] limit=None, bint transposed=False):
        """Replace each zero in `size` by the smallest magnitude that its nearest known neighbours imply.

        An entry a implies `row = |a| * column`, or `column = |a| * row` if `transposed`. A new magnitude is
        at most its `limit`. Nodes that are not connected to a known one stay zero.
        """
        if size.shape[0] != self.nodes or (limit is not None and limit.shape[0] != self.nodes):
            raise ValueError("the vectors do not fit the matrix")
        cdef int[::1] queue = np.empty(self.nodes, np.int32), level = np.zeros(self.nodes, np.int32)
        cdef int node, other, done = 0, found = 0
        cdef Py_ssize_t p
        cdef double implied
        cdef bint multiplies, is_limited = limit is not None
        with nogil:
            for node in range(self.nodes):
                if size[node] > 0:
                    queue[found] = node
                    found += 1
            while done < found:
                node = queue[done]
                done += 1
                multiplies = (node < self.columns) != transposed
                for p in range(self.start[node], self.start[node + 1]):
                    other = self.neighbor[p]
                    if not 0 < self.weight[p] < INFINITY:
                        continue
                    if size[other] == 0:
                        size[other] = min(limit[other], MAX_MAGNITUDE) if is_limited else MAX_MAGNITUDE
                        queue[found], level[other] = other, level[node] + 1
                        found += 1
                    if level[other] > level[node]:
                        implied = size[node] * self.weight[p] if multiplies else size[node] / self.weight[p]
                        size[other] = min(size[other], max(implied, MIN_MAGNITUDE))

    def limit_by_values(self, const double[::1] size, const double[::1] values, double fraction,
                        double[::1] limit):
        """Limit the magnitude of each column whose value is significant to that value over `fraction`.

        A value is significant if its term is at least this fraction of a row's absolute sum, and that row is
        connected by such terms to a node of known `size`.
        """
        if not size.shape[0] == limit.shape[0] == self.nodes or values.shape[0] != self.columns:
            raise ValueError("the vectors do not fit the matrix")
        cdef int[::1] queue = np.empty(self.nodes, np.int32), is_found = np.zeros(self.nodes, np.int32)
        cdef double[::1] abs_sum = np.zeros(self.nodes)
        cdef int node, other, column, done = 0, found = 0
        cdef Py_ssize_t p
        cdef double term
        for node in range(self.nodes):
            if node >= self.columns:
                for p in range(self.start[node], self.start[node + 1]):
                    abs_sum[node] += self.weight[p] * values[self.neighbor[p]]
            if size[node] > 0:
                queue[found], is_found[node] = node, True
                found += 1
                abs_sum[node] += size[node]
        while done < found:
            node = queue[done]
            done += 1
            for p in range(self.start[node], self.start[node + 1]):
                other = self.neighbor[p]
                column = min(node, other)
                term = self.weight[p] * values[column]
                if not is_found[other] and term > fraction * abs_sum[max(node, other)]:
                    queue[found], is_found[other] = other, True
                    found += 1
                    if other == column:
                        limit[column] = min(limit[column], values[column] / fraction)
