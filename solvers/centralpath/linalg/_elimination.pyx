"""Symbolic factorisation: the AMD ordering, the elimination tree, column counts and supernodes."""

import numpy as np

from libc.stdint cimport int64_t, uintptr_t
from libc.string cimport memcpy

ctypedef void (*AmdFunction)(
    int, int*, int*, int*, int, int, int*, int*, int*, int*, int*, int*, int*, double*, double*
) noexcept nogil

# Sibling supernodes are merged up to this width, at which the tile kernel is faster than scattering.
cdef int MAX_SIBLING_WIDTH = 16
# For shorter columns, the tile kernel does not make up for the explicit zeros that merging adds.
cdef int MIN_SIBLING_HEIGHT = 16


def minimum_degree(uintptr_t amd_2, const int[::1] indptr, const int[::1] indices, double dense):
    """The ordering from SuiteSparse's `amd_2`, given the address of that function."""
    cdef int i, n = indptr.shape[0] - 1, edges = indptr[n]
    cdef int capacity = min(<int64_t>edges + edges // 4 + 2 * <int64_t>n, 2**31 - 1)
    cdef int[::1] lists = np.empty(capacity, np.int32)
    cdef int[:, ::1] work = np.empty((8, n), np.int32)
    result = np.empty(n, np.int32)
    cdef int[::1] order = result
    cdef double[5] control = [dense, 1, 0, 0, 0]
    with nogil:
        memcpy(&lists[0], &indices[0], edges * sizeof(int))
        for i in range(n):
            work[0, i] = indptr[i]
            work[1, i] = indptr[i + 1] - indptr[i]
        (<AmdFunction>amd_2)(
            n, &work[0, 0], &lists[0], &work[1, 0], capacity, edges, &work[2, 0], &work[3, 0], &order[0],
            &work[4, 0], &work[5, 0], &work[6, 0], &work[7, 0], control, NULL,
        )
    return result


def subgraph(const int[::1] indptr, const int[::1] indices, const unsigned char[::1] kept):
    """The adjacency lists of the kept nodes, which are renumbered in their order."""
    cdef int i, p, size = 0, edges = 0
    cdef int[::1] number = np.cumsum(kept, dtype=np.int32) - 1
    starts, neighbors = np.zeros(kept.shape[0] + 1, np.int32), np.empty(indices.shape[0] + 1, np.int32)
    cdef int[::1] start = starts, neighbor = neighbors
    with nogil:
        for i in range(kept.shape[0]):
            if kept[i]:
                for p in range(indptr[i], indptr[i + 1]):
                    neighbor[edges] = number[indices[p]]
                    edges += kept[indices[p]]
                size += 1
                start[size] = edges
    return starts[:size + 1], neighbors[:edges]


cdef void postorder(int n, const int* parent, int* rank, int* work) noexcept nogil:
    """Compute each node's rank in a postorder that keeps siblings in order. Parents must follow children."""
    cdef int j, size, end = n
    for j in range(n):
        work[j] = 1
    for j in range(n):
        if parent[j] >= 0:
            work[parent[j]] += work[j]
    # From here on, work[j] is the end of the range that is still free for the children of j.
    for j in range(n - 1, -1, -1):
        size = work[j]
        if parent[j] < 0:
            rank[j] = end - 1
            end -= size
        else:
            rank[j] = work[parent[j]] - 1
            work[parent[j]] -= size
        work[j] = rank[j]


cdef inline int find_root(int* link, int node) noexcept nogil:
    while link[node] != node:
        link[node] = link[link[node]]
        node = link[node]
    return node


def elimination_tree(const int[::1] indptr, const int[::1] indices, const int[::1] initial):
    """Returns the postordered ordering, each column's parent and count, and the factor's nonzeros and flops.

    The counts are found without forming the factor, by the method of Gilbert, Ng and Peyton (1994).
    """
    cdef int n = initial.shape[0], i, j, k, p, ancestor
    cdef double nonzeros = 0, flops = 0
    result = np.empty((3, n), np.int32)
    cdef int[:, ::1] out = result
    cdef int[:, ::1] work = np.empty((5, n), np.int32)
    cdef int *order = &out[0, 0]
    cdef int *parent = &out[1, 0]
    cdef int *count = &out[2, 0]
    cdef int *position = &work[0, 0]
    cdef int *link = &work[1, 0]
    cdef int *initial_parent = &work[2, 0]
    cdef int *rank = &work[3, 0]
    cdef int *first_descendant = &work[2, 0]
    cdef int *last_leaf = &work[3, 0]
    cdef int *last_neighbor = &work[4, 0]
    with nogil:
        for j in range(n):
            position[initial[j]] = j
        for j in range(n):
            initial_parent[j] = -1
            link[j] = j
            for p in range(indptr[initial[j]], indptr[initial[j] + 1]):
                k = position[indices[p]]
                while k < j:
                    ancestor = link[k]
                    link[k] = j
                    if ancestor == k:
                        initial_parent[k] = j
                        break
                    k = ancestor
        postorder(n, initial_parent, rank, link)
        for j in range(n):
            order[rank[j]] = initial[j]
            position[initial[j]] = rank[j]
            parent[rank[j]] = rank[initial_parent[j]] if initial_parent[j] >= 0 else -1

        for j in range(n):
            link[j] = first_descendant[j] = j
            last_leaf[j] = last_neighbor[j] = -1
        for j in range(n):
            count[j] = first_descendant[j] == j
            if parent[j] >= 0:
                first_descendant[parent[j]] = min(first_descendant[parent[j]], first_descendant[j])
        for j in range(n):
            for p in range(indptr[order[j]], indptr[order[j] + 1]):
                i = position[indices[p]]
                if i > j:
                    if last_neighbor[i] < first_descendant[j]:  # j is a leaf of the subtree of row i
                        count[j] += 1
                        if last_leaf[i] >= 0:
                            count[find_root(link, last_leaf[i])] -= 1
                        last_leaf[i] = j
                    last_neighbor[i] = j
            if parent[j] >= 0:
                count[parent[j]] -= 1
                link[j] = parent[j]
        for j in range(n):
            if parent[j] >= 0:
                count[parent[j]] += count[j]
            nonzeros += count[j]
            flops += <double>count[j] * count[j]
    return result[0], result[1], result[2], <int64_t>nonzeros, flops


cdef inline bint should_amalgamate(
    double child_width, double child_below, double width, double below, double entries
) noexcept nogil:
    """Whether to merge a supernode into its parent. Wider blocks are faster, but store explicit zeros."""
    cdef double merged = child_width + width
    cdef double stored = merged * (merged + 1) / 2 + merged * below
    cdef double padding = width + below - child_below
    if padding == 0:
        return True
    if padding > 2 + 0.5 * child_below:
        return False
    return stored - entries <= stored * (0.3 if merged <= 4 else 0.2 if merged <= 16 else 0.05)


def group_supernodes(const int[::1] parent, const int[::1] count):
    """Group the columns of a postordered tree into supernodes, themselves postordered.

    Returns the columns in their new order and, for each supernode, its first column, its parent, and a
    bound on its number of rows.
    """
    cdef int n = parent.shape[0], j, child, longest, group, groups = 0
    cdef int[:, ::1] work = np.empty((8, n), np.int32)
    cdef double[::1] entries = np.empty(n)
    result = np.empty((4, n + 1), np.int32)
    cdef int[:, ::1] out = result
    cdef int *head = &work[0, 0]
    cdef int *sibling = &work[1, 0]
    cdef int *joined = &work[2, 0]  # a later column of the same supernode, or the column itself
    cdef int *width = &work[3, 0]
    cdef int *below = &work[4, 0]
    cdef int *number = &work[5, 0]
    cdef int *group_parent = &work[6, 0]
    cdef int *rank = &work[7, 0]
    with nogil:
        for j in range(n):
            head[j] = -1
        for j in range(n):
            joined[j], width[j], below[j], entries[j] = j, 1, count[j] - 1, count[j]
            # Try the child with the longest column first. The list runs from the last child to the first.
            longest = child = head[j]
            while child >= 0:
                if count[child] > count[longest]:
                    longest = child
                child = sibling[child]
            if longest >= 0:
                try_amalgamate(longest, j, joined, width, below, &entries[0])
            group, child = -1, head[j]
            while child >= 0:
                if child != longest:
                    try_amalgamate(child, j, joined, width, below, &entries[0])
                if joined[child] == child and fits_sibling_group(width[child], below[child], count[j]):
                    if group >= 0 and width[group] + width[child] <= min(MAX_SIBLING_WIDTH, count[j] // 2):
                        joined[child] = group
                        width[group] += width[child]
                        below[group] = count[j]
                    else:
                        group = child
                child = sibling[child]
            if parent[j] >= 0:
                sibling[j] = head[parent[j]]
                head[parent[j]] = j

        for j in range(n):
            if joined[j] == j:
                number[j] = groups
                groups += 1
        for j in range(n - 1, -1, -1):
            number[j] = number[joined[j]]
            if joined[j] == j:
                group_parent[number[j]] = number[parent[j]] if parent[j] >= 0 else -1
        postorder(groups, group_parent, rank, head)
        out[1, 0] = 0
        for j in range(n):
            if joined[j] == j:
                group = rank[number[j]]
                out[1, group + 1] = width[j]
                out[2, group] = rank[group_parent[number[j]]] if parent[j] >= 0 else -1
                out[3, group] = width[j] + below[j]
        for group in range(groups):
            head[group] = out[1, group]
            out[1, group + 1] += out[1, group]
        for j in range(n):
            group = rank[number[j]]
            out[0, head[group]] = j
            head[group] += 1
    return result[0, :n], result[1, :groups + 1], result[2, :groups], result[3, :groups]


cdef inline void try_amalgamate(
    int child, int j, int* joined, int* width, const int* below, double* entries
) noexcept nogil:
    if should_amalgamate(width[child], below[child], width[j], below[j], entries[child] + entries[j]):
        joined[child] = j
        width[j] += width[child]
        entries[j] += entries[child]


cdef inline bint fits_sibling_group(int width, int below, int parent_count) noexcept nogil:
    """Whether a supernode is narrow and has most of its parent's rows. Such siblings share most rows."""
    return 2 * width <= MAX_SIBLING_WIDTH and below >= MIN_SIBLING_HEIGHT and below >= 0.7 * parent_count


def lower_triangle(const int[::1] indptr, const int[::1] indices, const int[::1] order):
    """The lower triangle of the permuted pattern, by sorted columns, so each starts with its diagonal."""
    cdef int n = order.shape[0], i, j, p, length
    starts, rows = np.empty(n + 1, np.int32), np.empty(n + indptr[n] // 2, np.int32)
    cdef int[::1] start = starts, row = rows
    cdef int[:, ::1] work = np.empty((2, n), np.int32)
    cdef int *position = &work[0, 0]
    cdef int *cursor = &work[1, 0]
    with nogil:
        for j in range(n):
            position[order[j]] = j
        start[0] = 0
        for j in range(n):
            length = 1
            for p in range(indptr[order[j]], indptr[order[j] + 1]):
                length += position[indices[p]] > j
            start[j + 1] = start[j] + length
        for i in range(n):
            row[start[i]] = i
            cursor[i] = start[i] + 1
            for p in range(indptr[order[i]], indptr[order[i] + 1]):
                j = position[indices[p]]
                if j < i:
                    row[cursor[j]] = i
                    cursor[j] += 1
    return starts, rows
