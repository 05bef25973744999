"""The Schur complement that remains after mutually non-adjacent nodes of a KKT matrix are eliminated."""

import numpy as np

from libc.stdint cimport int64_t
from libc.string cimport memset

from centralpath.kkt._matrix cimport KktMatrix
from centralpath.linalg._tiles cimport subtract_product
from centralpath.linalg.platform cimport cloned_void

# Eliminated nodes are sorted by degree, which helps branch prediction. They are sorted only within windows of
# this size, so that memory is still read nearly in order.
cdef int SORT_WINDOW = 8192
cdef enum:
    DEGREE_CLASSES = 64
    DENSE_BATCH = 32  # the number of dense nodes in one matrix product


def dense_degree(Py_ssize_t kept):
    """The degree from which a node is cheaper to treat as a dense vector. That needs a small S."""
    return max(6, kept // 4) if kept <= 768 else kept + 1


def condensed_graph(KktMatrix K, const unsigned char[::1] eliminated, Py_ssize_t max_edges):
    """The pattern of S, and the node of K for each node of S."""
    cdef int i, j, p, q, k, size = 0, edges = 0, nodes = K.n + K.m
    cdef int[::1] number = np.empty(nodes, np.int32), seen = np.full(nodes, -1, np.int32)
    starts, kept = np.empty(nodes + 1, np.int32), np.empty(nodes, np.int32)
    neighbors = np.empty(max_edges + 1, np.int32)
    cdef int[::1] start = starts, node = kept, neighbor = neighbors
    with nogil:
        for i in range(nodes):
            number[i], node[size] = size, i
            size += not eliminated[i]
        for j in range(size):
            start[j], seen[node[j]] = edges, j
            for p in range(K.start[node[j]], K.start[node[j] + 1]):
                i = K.neighbor[p]
                if edges - start[j] == size - 1:
                    break
                if eliminated[i]:
                    for q in range(K.start[i], K.start[i + 1]):
                        k = K.neighbor[q]
                        neighbor[edges] = number[k]
                        edges += seen[k] != j
                        seen[k] = j
                else:
                    neighbor[edges] = number[i]
                    edges += seen[i] != j
                    seen[i] = j
        start[size] = edges
    return starts[:size + 1], neighbors[:edges], kept[:size]


cdef cloned_void subtract_batch(
    double* square, const double* batch, const double* scaled, int size, int depth
) noexcept nogil:
    subtract_product(square, size, NULL, batch, size, scaled, size, size, depth)


cdef class Condensation:
    """Eliminates the diagonal block E of the permuted KKT matrix

        [ E  B' ]    which leaves  S = C - B inv(E) B'.
        [ B  C  ]

    It forms `sign * S` in the pivot order of the analysis, and maps vectors to and from that system.
    """

    cdef KktMatrix K
    cdef double sign
    cdef const int[::1] kept, column_start, rows
    cdef int[::1] node, start, pivot, source  # the eliminated nodes and their entries, sorted by pivot
    cdef double[::1] entry, inverse
    cdef Py_ssize_t sparse_count  # the sparse nodes come first, and the dense ones after them
    cdef double[::1] batch, scaled_batch, square
    cdef int[::1] pair_place  # the position in S for each pair of entries of a sparse node
    cdef int[::1] direct_source, direct_place  # the entries of C
    cdef double[::1] matrix, work
    cdef readonly object values, vector

    def __init__(self, KktMatrix K, const unsigned char[::1] eliminated, kept, analysis, double sign):
        self.K, self.kept, self.column_start, self.sign = K, kept, analysis.indptr, sign
        self.matrix = self.values = np.empty(len(analysis.indices))
        self.work = self.vector = np.empty(len(kept))
        self.sort_nodes(eliminated)
        self.rows = analysis.indices
        self.map_entries(eliminated)
        if self.sparse_count < self.node.shape[0]:
            self.batch, self.scaled_batch = np.zeros((2, DENSE_BATCH * len(kept) + 8))
            self.square = np.empty(len(kept) ** 2)
        self.load_entries()

    cdef void sort_nodes(self, const unsigned char[::1] eliminated):
        cdef const int* start = &self.K.start[0]
        cdef int nodes = eliminated.shape[0], count = nodes - self.kept.shape[0], done = 0, window, i, k
        cdef int[DEGREE_CLASSES + 1] cursor
        cdef int64_t degree, pairs = 0, dense = dense_degree(self.kept.shape[0])
        self.node, self.start = np.empty(count, np.int32), np.empty(count + 1, np.int32)
        self.inverse = np.empty(count)
        for window in range(0, nodes, SORT_WINDOW):
            memset(cursor, 0, sizeof(cursor))
            cursor[0] = done
            for i in range(window, min(nodes, window + SORT_WINDOW)):
                degree = start[i + 1] - start[i]
                cursor[min(degree + 1, DEGREE_CLASSES)] += eliminated[i] and degree < dense
            for k in range(DEGREE_CLASSES):
                cursor[k + 1] += cursor[k]
            done = cursor[DEGREE_CLASSES]
            for i in range(window, min(nodes, window + SORT_WINDOW)):
                if eliminated[i] and start[i + 1] - start[i] < dense:
                    k = min(start[i + 1] - start[i], DEGREE_CLASSES - 1)
                    self.node[cursor[k]] = i
                    cursor[k] += 1
        self.sparse_count, self.start[0] = done, 0
        for i in range(nodes):
            if eliminated[i] and start[i + 1] - start[i] >= dense:
                self.node[done] = i
                done += 1
        for k in range(count):
            degree = start[self.node[k] + 1] - start[self.node[k]]
            self.start[k + 1] = self.start[k] + degree
            pairs += degree * (degree + 1) // 2 * (k < self.sparse_count)
        self.pair_place = np.empty(pairs, np.int32)
        self.pivot, self.source = np.empty((2, self.start[count]), np.int32)
        self.entry = np.empty(self.start[count])
        count = (self.K.start[nodes] - 2 * self.start[count]) // 2
        self.direct_source, self.direct_place = np.empty((2, count), np.int32)

    cdef void map_entries(self, const unsigned char[::1] eliminated):
        cdef KktMatrix K = self.K
        cdef int[::1] number = np.empty(eliminated.shape[0], np.int32)
        cdef int[::1] cursor = np.array(self.start), place = np.empty(self.kept.shape[0], np.int32)
        cdef int64_t[::1] next_pair = np.empty(self.node.shape[0], np.int64)
        cdef int j, e, p, q, direct = 0
        cdef int64_t degree, pairs = 0
        with nogil:
            for j in range(self.kept.shape[0]):
                number[self.kept[j]] = j
            for e in range(self.node.shape[0]):
                number[self.node[e]], next_pair[e], degree = e, pairs, self.start[e + 1] - self.start[e]
                pairs += degree * (degree + 1) // 2
            for j in range(self.kept.shape[0]):
                for p in range(K.start[self.kept[j]], K.start[self.kept[j] + 1]):
                    if eliminated[K.neighbor[p]]:
                        e = number[K.neighbor[p]]
                        self.pivot[cursor[e]], self.source[cursor[e]] = j, p
                        cursor[e] += 1
            for e in range(self.node.shape[0]):
                cursor[e] = self.start[e]
            for j in range(self.kept.shape[0]):
                for p in range(self.column_start[j], self.column_start[j + 1]):
                    place[self.rows[p]] = p
                for p in range(K.start[self.kept[j]], K.start[self.kept[j] + 1]):
                    e = number[K.neighbor[p]]
                    if eliminated[K.neighbor[p]]:
                        if e >= self.sparse_count:
                            continue
                        pairs = next_pair[e] - cursor[e]
                        for q in range(cursor[e], self.start[e + 1]):
                            self.pair_place[pairs + q] = place[self.pivot[q]]
                        next_pair[e] = pairs + self.start[e + 1]
                        cursor[e] += 1
                    elif e > j:
                        self.direct_source[direct], self.direct_place[direct] = p, place[e]
                        direct += 1

    cpdef void load_entries(self):
        """Copy the entries of B from K. Call this whenever the values of K change."""
        cdef Py_ssize_t p
        for p in range(self.source.shape[0]):
            self.entry[p] = self.K.entry[self.source[p]]

    def assemble(self, const double[::1] diagonal, const double[::1] shift):
        """Fill `values` for K + diag(diagonal + shift). Returns how many entries of E are negative."""
        cdef const double* h_diagonal = &self.K.h_diagonal[0]
        cdef const double* entry = &self.entry[0]
        cdef const int* place = &self.pair_place[0]
        cdef double* S = &self.matrix[0]
        cdef Py_ssize_t e, i, p, q, end, negative = 0
        cdef double factor, scaled
        with nogil:
            memset(S, 0, self.matrix.shape[0] * sizeof(double))
            for p in range(self.kept.shape[0]):
                i = self.kept[p]
                S[self.column_start[p]] = self.sign * (h_diagonal[i] + diagonal[i] + shift[i])
            for p in range(self.direct_place.shape[0]):
                S[self.direct_place[p]] = self.sign * self.K.entry[self.direct_source[p]]
            for e in range(self.node.shape[0]):
                i = self.node[e]
                self.inverse[e] = 1 / (h_diagonal[i] + diagonal[i] + shift[i])
                negative += self.inverse[e] < 0
            for e in range(self.sparse_count):
                factor, end = self.sign * self.inverse[e], self.start[e + 1]
                for p in range(self.start[e], end):
                    scaled = factor * entry[p]
                    for q in range(p, end):
                        S[place[q - p]] -= scaled * entry[q]
                    place += end - p
            if self.sparse_count < self.node.shape[0]:
                self.assemble_dense()
        return negative

    cdef void assemble_dense(self) noexcept nogil:
        cdef Py_ssize_t size = self.kept.shape[0], e, j, p, depth = 0
        cdef double factor
        memset(&self.square[0], 0, size * size * sizeof(double))
        for e in range(self.sparse_count, self.node.shape[0]):
            if depth == 0:
                memset(&self.batch[0], 0, DENSE_BATCH * size * sizeof(double))
                memset(&self.scaled_batch[0], 0, DENSE_BATCH * size * sizeof(double))
            factor = self.sign * self.inverse[e]
            for p in range(self.start[e], self.start[e + 1]):
                j = depth * size + self.pivot[p]
                self.batch[j], self.scaled_batch[j] = self.entry[p], factor * self.entry[p]
            depth += 1
            if depth == DENSE_BATCH or e + 1 == self.node.shape[0]:
                subtract_batch(&self.square[0], &self.batch[0], &self.scaled_batch[0], size, depth)
                depth = 0
        for j in range(size):
            for p in range(self.column_start[j], self.column_start[j + 1]):
                self.matrix[p] += self.square[j * size + self.rows[p]]

    def reduce(self, const double[::1] rhs):
        """Fill `vector` with the right-hand side for `sign * S`."""
        cdef const double* entry = &self.entry[0]
        cdef const int* pivot = &self.pivot[0]
        cdef double* work = &self.work[0]
        cdef Py_ssize_t e, p
        cdef double known
        with nogil:
            for p in range(self.kept.shape[0]):
                work[p] = self.sign * rhs[self.kept[p]]
            for e in range(self.node.shape[0]):
                known = self.sign * self.inverse[e] * rhs[self.node[e]]
                for p in range(self.start[e], self.start[e + 1]):
                    work[pivot[p]] -= entry[p] * known

    def expand(self, const double[::1] rhs, double[::1] solution):
        """Recover the whole solution, given the solution for `sign * S` in `vector`."""
        cdef const double* entry = &self.entry[0]
        cdef const int* pivot = &self.pivot[0]
        cdef const double* work = &self.work[0]
        cdef Py_ssize_t e, p
        cdef double rest
        with nogil:
            for e in range(self.node.shape[0]):
                rest = rhs[self.node[e]]
                for p in range(self.start[e], self.start[e + 1]):
                    rest -= entry[p] * work[pivot[p]]
                solution[self.node[e]] = rest * self.inverse[e]
            for p in range(self.kept.shape[0]):
                solution[self.kept[p]] = work[p]
