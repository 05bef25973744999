"""The Schur complement that remains after mutually non-adjacent nodes of a KKT matrix are eliminated."""

import numpy as np

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memset

from centralpath.kkt._matrix cimport KktMatrix, sparse_dot
from centralpath.linalg._team cimport CHUNK, chunk_count, chunk_end
from centralpath.linalg._tiles cimport subtract_product
from centralpath.linalg.platform cimport cloned_void

# Eliminated nodes are sorted by degree, which helps branch prediction. They are sorted only within windows of
# this size, so that memory is still read nearly in order.
cdef int SORT_WINDOW = 8192
cdef enum:
    MIN_SHARED_PAIRS = 200000
    SHARED_CHUNKS = 8
    DEGREE_CLASSES = 64
    DENSE_BATCH = 32  # the number of dense nodes in one matrix product


def dense_degree(Py_ssize_t kept):
    """The degree from which a node is cheaper to treat as a dense vector. That needs a small S."""
    return max(6, kept // 4) if kept <= 768 else kept + 1


def elimination_counts(KktMatrix K, const unsigned char[::1] eliminated):
    """The size of S, and the eliminated nodes' entries, squared degrees, pairs of entries and dense ones."""
    cdef Py_ssize_t i, kept = 0
    cdef int64_t degree, entries = 0, squares = 0, pairs = 0, dense_nodes = 0
    for i in range(K.n + K.m):
        kept += not eliminated[i]
    cdef int64_t dense = dense_degree(kept)
    for i in range(K.n + K.m):
        degree = (K.start[i + 1] - K.start[i]) * eliminated[i]
        entries, squares = entries + degree, squares + degree * degree
        pairs += degree * (degree + 1) // 2 * (degree < dense)
        dense_nodes += degree >= dense
    return kept, entries, squares, pairs, dense_nodes


def condensed_graph(
    const int[::1] indptr, const int[::1] indices, const unsigned char[::1] eliminated, Py_ssize_t max_edges
):
    """The pattern of S, and the node of the given graph for each node of S."""
    cdef int i, j, p, q, k, size = 0, edges = 0, nodes = eliminated.shape[0]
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
            for p in range(indptr[node[j]], indptr[node[j] + 1]):
                i = indices[p]
                if edges - start[j] == size - 1:
                    break
                if eliminated[i]:
                    for q in range(indptr[i], indptr[i + 1]):
                        k = indices[q]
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


cdef struct Visit:
    # An entry of a sparse eliminated node. With the node's later entries, it updates one column of S.
    int node
    int position

cdef struct ChunkStart:
    # Where a chunk of the columns of S starts in `visits`, `pair_place` and `direct_place`.
    int visit
    int direct
    int64_t pair


@cython.final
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
    cdef Visit* visits
    cdef ChunkStart* chunk_start
    cdef int chunks, chunk_columns  # S is assembled in chunks of this many columns
    cdef tuple memory  # of those two
    cdef int[::1] position  # in S of each node of K, or -1
    cdef double[::1] known  # for each node of K: inv(E) times the right-hand side, or zero if it is kept
    # The arguments of the call that the threads are working on.
    cdef const double* diagonal
    cdef const double* shift
    cdef const double* rhs
    cdef double* solution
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
        # A small S with many terms is still split, but only a little, since each chunk reads all the nodes.
        k = 1 if pairs < MIN_SHARED_PAIRS else SHARED_CHUNKS
        self.chunk_columns = min(<int>CHUNK, self.kept.shape[0] // k + 1)
        self.chunks = (self.kept.shape[0] + self.chunk_columns - 1) // self.chunk_columns
        self.memory = (
            bytearray(self.start[self.sparse_count] * sizeof(Visit)),
            bytearray((self.chunks + 1) * sizeof(ChunkStart)),
        )
        self.visits, self.chunk_start = <Visit*><char*>self.memory[0], <ChunkStart*><char*>self.memory[1]
        self.position, self.known = np.full(nodes, -1, np.int32), np.zeros(nodes)
        count = (self.K.start[nodes] - 2 * self.start[count]) // 2
        self.direct_source, self.direct_place = np.empty((2, count), np.int32)

    cdef void map_entries(self, const unsigned char[::1] eliminated):
        cdef KktMatrix K = self.K
        cdef int[::1] number = np.empty(eliminated.shape[0], np.int32)
        cdef int[::1] cursor = np.array(self.start), place = np.empty(self.kept.shape[0], np.int32)
        cdef int[::1] first_pair = np.empty(self.pivot.shape[0], np.int32)
        cdef int j, e, p, q, direct = 0
        with nogil:
            for j in range(self.kept.shape[0]):
                number[self.kept[j]] = self.position[self.kept[j]] = j
            for e in range(self.node.shape[0]):
                number[self.node[e]] = e
            for j in range(self.kept.shape[0]):
                for p in range(K.start[self.kept[j]], K.start[self.kept[j] + 1]):
                    if eliminated[K.neighbor[p]]:
                        e = number[K.neighbor[p]]
                        self.pivot[cursor[e]], self.source[cursor[e]] = j, p
                        cursor[e] += 1
            self.order_visits(&first_pair[0])
            for e in range(self.node.shape[0]):
                cursor[e] = self.start[e]
            for j in range(self.kept.shape[0]):
                if j % self.chunk_columns == 0:
                    self.chunk_start[j // self.chunk_columns].direct = direct
                for p in range(self.column_start[j], self.column_start[j + 1]):
                    place[self.rows[p]] = p
                for p in range(K.start[self.kept[j]], K.start[self.kept[j] + 1]):
                    e = number[K.neighbor[p]]
                    if eliminated[K.neighbor[p]]:
                        if e >= self.sparse_count:
                            continue
                        for q in range(cursor[e], self.start[e + 1]):
                            self.pair_place[first_pair[cursor[e]] + q - cursor[e]] = place[self.pivot[q]]
                        cursor[e] += 1
                    elif e > j:
                        self.direct_source[direct], self.direct_place[direct] = p, place[e]
                        direct += 1
            self.chunk_start[self.chunks].direct = direct

    cdef void order_visits(self, int* first_pair) noexcept nogil:
        """Sort the entries by chunk and then by node, so that a chunk reads them in the order of memory."""
        cdef ChunkStart* starts = self.chunk_start
        cdef ChunkStart* cursor
        cdef int e, p, k
        for e in range(self.sparse_count):
            for p in range(self.start[e], self.start[e + 1]):
                cursor = &starts[self.pivot[p] // self.chunk_columns]
                cursor.visit += 1
                cursor.pair += self.start[e + 1] - p
        for k in range(self.chunks):
            starts[k + 1].visit += starts[k].visit
            starts[k + 1].pair += starts[k].pair
        for e in reversed(range(self.sparse_count)):  # each cursor moves back from its chunk's end
            for p in reversed(range(self.start[e], self.start[e + 1])):
                cursor = &starts[self.pivot[p] // self.chunk_columns]
                cursor.visit -= 1
                cursor.pair -= self.start[e + 1] - p
                self.visits[cursor.visit], first_pair[p] = Visit(e, p), cursor.pair

    cpdef void load_entries(self):
        """Copy the entries of B from K. Call this whenever the values of K change."""
        cdef Py_ssize_t p
        for p in range(self.source.shape[0]):
            self.entry[p] = self.K.entry[self.source[p]]

    def assemble(self, const double[::1] diagonal, const double[::1] shift):
        """Fill `values` for K + diag(diagonal + shift). Returns how many entries of E are negative."""
        cdef Py_ssize_t e, negative = 0
        with nogil:
            self.diagonal, self.shift = &diagonal[0], &shift[0]
            self.K.team.run_chunks(invert_task, <void*>self, chunk_count(self.node.shape[0]))
            self.K.team.run_chunks(assemble_task, <void*>self, self.chunks)
            for e in range(self.node.shape[0]):
                negative += self.inverse[e] < 0
            if self.sparse_count < self.node.shape[0]:
                self.assemble_dense()
        return negative

    cdef inline double diagonal_entry(self, int i) noexcept nogil:
        return self.K.h_diagonal[i] + self.diagonal[i] + self.shift[i]

    cdef void invert_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t e
        for e in range(chunk * CHUNK, chunk_end(chunk, self.node.shape[0])):
            self.inverse[e] = 1 / self.diagonal_entry(self.node[e])

    cdef void assemble_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t first = chunk * self.chunk_columns, v, p, q, end
        cdef Py_ssize_t last = min(first + self.chunk_columns, self.kept.shape[0])
        cdef const double* entry = &self.entry[0]
        cdef const int* place = &self.pair_place[0] + self.chunk_start[chunk].pair
        cdef double* S = &self.matrix[0]
        cdef double scaled
        p = self.column_start[first]
        memset(S + p, 0, (self.column_start[last] - p) * sizeof(double))
        for p in range(first, last):
            S[self.column_start[p]] = self.sign * self.diagonal_entry(self.kept[p])
        for p in range(self.chunk_start[chunk].direct, self.chunk_start[chunk + 1].direct):
            S[self.direct_place[p]] = self.sign * self.K.entry[self.direct_source[p]]
        for v in range(self.chunk_start[chunk].visit, self.chunk_start[chunk + 1].visit):
            p, end = self.visits[v].position, self.start[self.visits[v].node + 1]
            scaled = self.sign * self.inverse[self.visits[v].node] * entry[p]
            for q in range(p, end):
                S[place[q - p]] -= scaled * entry[q]
            place += end - p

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
        with nogil:
            self.rhs = &rhs[0]
            self.K.team.run_chunks(divide_task, <void*>self, chunk_count(self.node.shape[0]))
            self.K.team.run_chunks(reduce_task, <void*>self, chunk_count(self.position.shape[0]))

    cdef void divide_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t e
        for e in range(chunk * CHUNK, chunk_end(chunk, self.node.shape[0])):
            self.known[self.node[e]] = self.inverse[e] * self.rhs[self.node[e]]

    cdef void reduce_chunk(self, int chunk) noexcept nogil:
        cdef const int* start = &self.K.start[0]
        cdef const int* neighbor = &self.K.neighbor[0]
        cdef const double* entry = &self.K.entry[0]
        cdef Py_ssize_t i
        cdef double rest
        for i in range(chunk * CHUNK, chunk_end(chunk, self.position.shape[0])):
            if self.position[i] >= 0:
                rest = self.rhs[i]
                if self.node.shape[0]:
                    rest -= sparse_dot(neighbor, entry, start[i], start[i + 1], &self.known[0])
                self.work[self.position[i]] = self.sign * rest

    def expand(self, const double[::1] rhs, double[::1] solution):
        """Recover the whole solution, given the solution for `sign * S` in `vector`."""
        with nogil:
            self.rhs, self.solution = &rhs[0], &solution[0]
            self.K.team.run_chunks(expand_task, <void*>self, chunk_count(self.position.shape[0]))

    cdef void expand_chunk(self, int chunk) noexcept nogil:
        cdef const double* entry = &self.entry[0]
        cdef const int* pivot = &self.pivot[0]
        cdef const double* work = &self.work[0]
        cdef Py_ssize_t e, i, p
        cdef double rest
        for e in range(chunk * CHUNK, chunk_end(chunk, self.node.shape[0])):
            rest = self.rhs[self.node[e]]
            for p in range(self.start[e], self.start[e + 1]):
                rest -= entry[p] * work[pivot[p]]
            self.solution[self.node[e]] = rest * self.inverse[e]
        for i in range(chunk * CHUNK, chunk_end(chunk, self.position.shape[0])):
            if self.position[i] >= 0:
                self.solution[i] = work[self.position[i]]


cdef void invert_task(void* context, int chunk, int _thread) noexcept nogil:
    (<Condensation>context).invert_chunk(chunk)


cdef void assemble_task(void* context, int chunk, int _thread) noexcept nogil:
    (<Condensation>context).assemble_chunk(chunk)


cdef void divide_task(void* context, int chunk, int _thread) noexcept nogil:
    (<Condensation>context).divide_chunk(chunk)


cdef void reduce_task(void* context, int chunk, int _thread) noexcept nogil:
    (<Condensation>context).reduce_chunk(chunk)


cdef void expand_task(void* context, int chunk, int _thread) noexcept nogil:
    (<Condensation>context).expand_chunk(chunk)
