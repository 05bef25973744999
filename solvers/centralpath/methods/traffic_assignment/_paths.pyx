"""Shortest paths, and the evening out of prices between the paths of each demand.

Paths come as the four arrays of `model.network.Paths`. Those of one demand are neighbours, and no path has
a link twice.
"""

import numpy as np

from libc.math cimport INFINITY, pow
from libc.stdint cimport int64_t
from libc.string cimport memcpy

include "links.pxi"

# Passes skip a demand whose excess is below this share of the mean, for this many passes.
cdef double SETTLED = 0.5
cdef int PASSES_BETWEEN_REVIEWS = 8


cdef class Store:
    """Paths, appended one at a time."""

    cdef int[::1] pair, links
    cdef int64_t[::1] starts
    cdef double[::1] flow
    cdef Py_ssize_t count

    def __init__(self, Py_ssize_t paths, Py_ssize_t entries):
        self.pair, self.flow = np.empty(paths + 1, np.int32), np.empty(paths + 1)
        self.starts, self.links = np.zeros(paths + 2, np.int64), np.empty(entries + 1, np.int32)

    cdef int* room(self, Py_ssize_t length) except NULL nogil:
        """Where the next path's links go."""
        cdef int64_t used = self.starts[self.count]
        if self.count == self.pair.shape[0]:
            with gil:
                self.pair = enlarged(self.pair, self.count, 2 * self.count)
                self.flow = enlarged(self.flow, self.count, 2 * self.count)
                self.starts = enlarged(self.starts, self.count + 1, 2 * self.count + 1)
        if used + length >= self.links.shape[0]:
            with gil:
                self.links = enlarged(self.links, used, 2 * (used + length))
        return &self.links[used]

    cdef inline void close(self, int pair, Py_ssize_t length, double flow) noexcept nogil:
        self.pair[self.count], self.flow[self.count] = pair, flow
        self.starts[self.count + 1] = self.starts[self.count] + length
        self.count += 1

    cdef inline Group group(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        return Group(end - first, &self.starts[first], &self.links[0], &self.flow[first])

    cdef arrays(self):
        return (
            np.asarray(self.pair)[: self.count],
            np.asarray(self.starts)[: self.count + 1],
            np.asarray(self.links)[: self.starts[self.count]],
            np.asarray(self.flow)[: self.count],
        )


cdef enlarged(view, used, size):
    old = np.asarray(view)
    new = np.empty(size, old.dtype)
    new[:used] = old[:used]
    return new


cdef struct Entry:
    double distance
    int node


cdef class Tree:
    """Dijkstra's method on the open links, which `out[out_starts[n]:out_starts[n + 1]]` lists for node n."""

    cdef const int[::1] out_starts, out, tail, head
    cdef const unsigned char[::1] passable
    cdef int[::1] entering, out_head
    cdef double[::1] distance, heap_memory

    def __init__(self, out_starts, out, tail, head, passable):
        self.out_starts, self.out, self.tail, self.head, self.passable = out_starts, out, tail, head, passable
        self.out_head = head[out]
        self.entering, self.distance = np.empty(len(passable), np.int32), np.empty(len(passable))
        self.heap_memory = np.empty(2 * (len(out) + 2))

    cdef void grow(self, int root, const Link* state) noexcept nogil:
        cdef Entry* heap = <Entry*> &self.heap_memory[0]
        cdef double* distance = &self.distance[0]
        cdef Py_ssize_t size = 1, hole, child
        cdef int node, at
        cdef Entry nearest, last
        cdef double reach
        for node in range(self.distance.shape[0]):
            distance[node], self.entering[node] = INFINITY, -1
        distance[root] = 0
        heap[1] = Entry(0, root)
        while size:
            nearest, last = heap[1], heap[size]
            size -= 1
            hole, child = 1, 2
            while child <= size:
                child += heap[child + 1].distance < heap[child].distance
                if last.distance <= heap[child].distance:
                    break
                heap[hole] = heap[child]
                hole, child = child, 2 * child
            heap[hole] = last
            if nearest.distance > distance[nearest.node]:
                continue
            for at in range(self.out_starts[nearest.node], self.out_starts[nearest.node + 1]):
                node, reach = self.out_head[at], nearest.distance + state[self.out[at]].price
                if reach < distance[node]:
                    distance[node], self.entering[node] = reach, self.out[at]
                    if self.passable[node]:
                        size += 1
                        hole = size
                        while hole > 1 and heap[hole // 2].distance > reach:
                            heap[hole] = heap[hole // 2]
                            hole //= 2
                        heap[hole] = Entry(reach, node)

    cdef inline bint holds(self, const int* links, Py_ssize_t length) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(length):
            if self.entering[self.head[links[i]]] != links[i]:
                return False
        return True

    cdef Py_ssize_t trace(self, int node, int* links) noexcept nogil:
        """Write the path from the root to this node, and return its length."""
        cdef Py_ssize_t length = 0, i
        while self.entering[node] >= 0:
            links[length] = self.entering[node]
            node = self.tail[links[length]]
            length += 1
        for i in range(length // 2):
            links[i], links[length - 1 - i] = links[length - 1 - i], links[i]
        return length


def extend(
    Links network,
    Tree tree,
    const int[::1] order,
    const int[::1] origin,
    const int[::1] destination,
    const double[::1] demand,
    paths,
    bint moving,
    check_stop,
):
    """Give each demand in `order` its shortest path. Returns the new paths and their excess price.

    `order` keeps the demands of an origin together, and `paths` follows it. If `moving`, unused paths go,
    and flow moves at once, so that each origin sees what the earlier ones did.
    """
    cdef const int[::1] old_pair = paths[0], old_links = paths[2]
    cdef const int64_t[::1] old_starts = paths[1]
    cdef const double[::1] old_flow = paths[3]
    cdef Store new = Store(old_pair.shape[0] + order.shape[0], 2 * old_links.shape[0])
    cdef Py_ssize_t place = 0, old = 0, first, length, i
    cdef int pair, root
    cdef int* links
    cdef bint known, loaded
    cdef double excess = 0
    while place < order.shape[0]:
        check_stop()
        with nogil:
            root, loaded = origin[order[place]], False
            tree.grow(root, network.state)
            while place < order.shape[0] and origin[order[place]] == root:
                pair, first, known = order[place], new.count, False
                place += 1
                while old < old_pair.shape[0] and old_pair[old] == pair:
                    if old_flow[old] > 0 or not moving:
                        length = old_starts[old + 1] - old_starts[old]
                        links = new.room(length)
                        memcpy(links, &old_links[old_starts[old]], length * sizeof(int))
                        new.close(pair, length, old_flow[old])
                        known = known or tree.holds(links, length)
                    old += 1
                if not known and tree.entering[destination[pair]] >= 0:
                    links = new.room(tree.distance.shape[0])
                    length = tree.trace(destination[pair], links)
                    if new.count == first:
                        loaded, excess = True, INFINITY
                        for i in range(length):
                            network.state[links[i]].flow += demand[pair]
                    new.close(pair, length, demand[pair] if new.count == first else 0)
                if moving and new.count > first + 1:
                    excess += network.even_out(new.group(first, new.count))
            if loaded:
                for i in range(network.count):
                    reprice(&network.state[i], network.knee)
    return new.arrays(), excess


cdef Store differences(Links network, paths, int64_t[::1] source):
    """The paths of demands that have a choice, less the links common to all of a demand's paths."""
    cdef const int[::1] pair = paths[0], links = paths[2]
    cdef const int64_t[::1] starts = paths[1]
    cdef const double[::1] flow = paths[3]
    cdef Store choices = Store(pair.shape[0], links.shape[0])
    cdef Py_ssize_t first = 0, end, path, length
    cdef int64_t at, base
    cdef int* kept
    with nogil:
        while first < pair.shape[0]:
            end = first + 1
            while end < pair.shape[0] and pair[end] == pair[first]:
                end += 1
            if end > first + 1:
                base = network.stamp + 2
                network.stamp = base + end - first
                for at in range(starts[first], starts[end]):
                    network.state[links[at]].mark = max(network.state[links[at]].mark, base) + 1
                for path in range(first, end):
                    kept, length = choices.room(starts[path + 1] - starts[path]), 0
                    for at in range(starts[path], starts[path + 1]):
                        if network.state[links[at]].mark != network.stamp:
                            kept[length] = links[at]
                            length += 1
                    source[choices.count] = path
                    choices.close(pair[path], length, flow[path])
            first = end
    return choices


def even_out(Links network, paths, double goal, int reviews, check_stop):
    """Move flow between known paths, in place, until their excess price is `goal`. Returns that excess."""
    cdef int64_t[::1] source = np.empty(len(paths[0]), np.int64)
    cdef Store choices = differences(network, paths, source)
    pair, _, _, flow = choices.arrays()
    cdef int64_t[::1] firsts = np.append(np.flatnonzero(np.diff(pair, prepend=-1)), len(pair))
    cdef Py_ssize_t groups = firsts.shape[0] - 1, unsettled, i, k
    cdef int64_t[::1] work = np.empty(groups, np.int64)
    cdef double[::1] paid = np.empty(groups)
    cdef double excess = 0, negligible
    cdef int _review, _pass
    for _review in range(reviews):
        check_stop()
        with nogil:
            excess, unsettled = 0, 0
            for k in range(groups):
                paid[k] = network.even_out(choices.group(firsts[k], firsts[k + 1]))
                excess += paid[k]
            if not excess > goal:
                break
            negligible = SETTLED * excess / groups
            for k in range(groups):
                work[unsettled] = k
                unsettled += paid[k] > negligible
            for _pass in range(PASSES_BETWEEN_REVIEWS):
                for i in range(unsettled):
                    network.even_out(choices.group(firsts[work[i]], firsts[work[i] + 1]))
    paths[3][np.asarray(source)[: choices.count]] = flow
    return excess
