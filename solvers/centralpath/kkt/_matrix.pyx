"""The storage of the KKT matrix."""

import numpy as np


cdef class KktMatrix:
    """Holds, as one symmetric graph, the matrix

        K = [ H  A' ]    nodes 0 to n - 1 are the columns
            [ A  0  ]    nodes n to n + m - 1 are the rows
    """
    def __init__(self, H, A):
        cdef const int[::1] h_start = H.indptr, h_index = H.indices, a_start = A.indptr, a_index = A.indices
        cdef int i, p
        self.m, self.n = A.shape
        self.h_start, self.h_index, self.a_start, self.a_index = h_start, h_index, a_start, a_index
        self.team, self.cursor = Team(1), np.empty(self.n, np.int32)
        self.start, self.split = np.zeros(self.n + self.m + 1, np.int32), np.empty(self.n, np.int32)
        self.h_diagonal = np.zeros(self.n + self.m)
        with nogil:
            for p in range(a_index.shape[0]):
                self.start[a_index[p] + 1] += 1
            for i in range(self.n):
                self.split[i] = self.start[i]
                for p in range(h_start[i], h_start[i + 1]):
                    self.split[i] += h_index[p] != i
                self.start[i + 1] += self.split[i]
            for i in range(self.m):
                self.start[self.n + i + 1] = self.start[self.n + i] + a_start[i + 1] - a_start[i]
        self.entries, self.hessian_entries = self.start[self.n + self.m], h_index.shape[0]
        self.neighbor, self.entry = np.empty(self.entries, np.int32), np.empty(self.entries)
        self.set_values(H.data, A.data)

    def set_values(self, const double[::1] h_value, const double[::1] a_value):
        cdef const int[::1] h_start = self.h_start, h_index = self.h_index
        cdef const int[::1] a_start = self.a_start, a_index = self.a_index
        cdef int[::1] cursor = self.cursor
        cdef int i, j, p, q
        if h_value.shape[0] != h_index.shape[0] or a_value.shape[0] != a_index.shape[0]:
            raise ValueError("the number of values does not match the sparsity pattern")
        with nogil:
            for j in range(self.n):
                q = self.start[j]
                for p in range(h_start[j], h_start[j + 1]):
                    if h_index[p] == j:
                        self.h_diagonal[j] = h_value[p]
                    else:
                        self.neighbor[q], self.entry[q] = h_index[p], h_value[p]
                        q += 1
                cursor[j] = q
            q = self.start[self.n]
            for i in range(self.m):
                for p in range(a_start[i], a_start[i + 1]):
                    j = a_index[p]
                    self.neighbor[q + p], self.entry[q + p] = j, a_value[p]
                    self.neighbor[cursor[j]], self.entry[cursor[j]] = self.n + i, a_value[p]
                    cursor[j] += 1

    def pattern(self):
        return np.asarray(self.start), np.asarray(self.neighbor)

    def hessian_diagonal(self):
        return np.asarray(self.h_diagonal)[:self.n]

    def separable_columns(self):
        """A mask of the columns that have no off-diagonal entry in H."""
        return np.asarray(self.split) == np.asarray(self.start)[:self.n]
