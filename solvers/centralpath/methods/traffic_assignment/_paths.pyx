"""Shortest-path generation, and passes that equilibrate the known paths of each demand.

Paths are passed as the four arrays of `model.network.Paths`. The paths of one demand are consecutive, and no
path uses a link twice.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from centralpath.methods.traffic_assignment._links cimport LinkCosts, LinkState, PathGroup


cdef class PathBuffer:
    """A growing list of paths. Write a path's links at `reserve(length)`, then call `append`."""

    cdef int[::1] pair, links
    cdef int64_t[::1] starts
    cdef double[::1] flow
    cdef Py_ssize_t count

    def __init__(self, Py_ssize_t paths, Py_ssize_t entries):
        self.pair, self.flow = np.empty(paths + 1, np.int32), np.empty(paths + 1)
        self.starts, self.links = np.zeros(paths + 2, np.int64), np.empty(entries + 1, np.int32)

    cdef int* reserve(self, Py_ssize_t length) except NULL nogil:
        """Make room for one more path, and return the address for its links."""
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

    cdef inline void append(self, int pair, Py_ssize_t length, double flow) noexcept nogil:
        self.pair[self.count], self.flow[self.count] = pair, flow
        self.starts[self.count + 1] = self.starts[self.count] + length
        self.count += 1

    cdef inline PathGroup group(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        return PathGroup(end - first, &self.starts[first], &self.links[0], &self.flow[first])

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


cdef struct HeapEntry:
    double distance
    int node


cdef class ShortestPathTree:
    """Dijkstra's algorithm. The open links that leave node n are `out[out_starts[n]:out_starts[n + 1]]`."""

    cdef const int[::1] out_starts, out, tail, head
    cdef const unsigned char[::1] passable
    cdef int[::1] predecessor, out_head
    cdef double[::1] distance, heap_memory

    def __init__(self, out_starts, out, tail, head, passable):
        self.out_starts, self.out, self.tail, self.head, self.passable = out_starts, out, tail, head, passable
        self.out_head = head[out]
        self.predecessor, self.distance = np.empty(len(passable), np.int32), np.empty(len(passable))
        self.heap_memory = np.empty(2 * (len(out) + 2))

    cdef void compute(self, int root, const LinkState* state) noexcept nogil:
        cdef HeapEntry* heap = <HeapEntry*> &self.heap_memory[0]
        cdef double* distance = &self.distance[0]
        cdef Py_ssize_t size = 1, hole, child
        cdef int node, at
        cdef HeapEntry nearest, last
        cdef double candidate
        for node in range(self.distance.shape[0]):
            distance[node], self.predecessor[node] = INFINITY, -1
        distance[root] = 0
        heap[1] = HeapEntry(0, root)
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
                node, candidate = self.out_head[at], nearest.distance + state[self.out[at]].cost
                if candidate < distance[node]:
                    distance[node], self.predecessor[node] = candidate, self.out[at]
                    if self.passable[node]:
                        size += 1
                        hole = size
                        while hole > 1 and heap[hole // 2].distance > candidate:
                            heap[hole] = heap[hole // 2]
                            hole //= 2
                        heap[hole] = HeapEntry(candidate, node)

    cdef inline bint contains(self, const int* links, Py_ssize_t length) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(length):
            if self.predecessor[self.head[links[i]]] != links[i]:
                return False
        return True

    cdef Py_ssize_t trace(self, int node, int* links) noexcept nogil:
        """Write the path from the root to this node into `links`, and return its length."""
        cdef Py_ssize_t length = 0, i
        while self.predecessor[node] >= 0:
            links[length] = self.predecessor[node]
            node = self.tail[links[length]]
            length += 1
        for i in range(length // 2):
            links[i], links[length - 1 - i] = links[length - 1 - i], links[i]
        return length


def generate_paths(
    LinkCosts network, ShortestPathTree tree, const int[::1] order, const int[::1] origin,
    const int[::1] destination, const double[::1] demand, paths, bint shift_flow, check_stop,
):
    """Add the shortest path of each demand in `order`. Returns all the paths and their excess cost.

    `order` groups the demands by origin, and `paths` is in the same order. With `shift_flow`, unused paths
    are dropped and flow is shifted immediately, so each origin sees the costs that earlier ones left.
    """
    cdef const int[::1] old_pair = paths[0], old_links = paths[2]
    cdef const int64_t[::1] old_starts = paths[1]
    cdef const double[::1] old_flow = paths[3]
    cdef PathBuffer new = PathBuffer(old_pair.shape[0] + order.shape[0], 2 * old_links.shape[0])
    cdef Py_ssize_t place = 0, old = 0, first, length, i
    cdef int pair, root
    cdef int* links
    cdef bint known, loaded
    cdef double excess = 0
    while place < order.shape[0]:
        check_stop()
        with nogil:
            root, loaded = origin[order[place]], False
            tree.compute(root, network.state)
            while place < order.shape[0] and origin[order[place]] == root:
                pair, first, known = order[place], new.count, False
                place += 1
                while old < old_pair.shape[0] and old_pair[old] == pair:
                    if old_flow[old] > 0 or not shift_flow:
                        length = old_starts[old + 1] - old_starts[old]
                        links = new.reserve(length)
                        memcpy(links, &old_links[old_starts[old]], length * sizeof(int))
                        new.append(pair, length, old_flow[old])
                        known = known or tree.contains(links, length)
                    old += 1
                if not known and tree.predecessor[destination[pair]] >= 0:
                    links = new.reserve(tree.distance.shape[0])
                    length = tree.trace(destination[pair], links)
                    if new.count == first:
                        loaded, excess = True, INFINITY
                        for i in range(length):
                            network.state[links[i]].flow += demand[pair]
                    new.append(pair, length, demand[pair] if new.count == first else 0)
                if shift_flow and new.count > first + 1:
                    excess += network.equilibrate(new.group(first, new.count))
            if loaded:
                for i in range(network.count):
                    network.update_cost(&network.state[i])
    return new.arrays(), excess


cdef PathBuffer distinct_parts(LinkCosts network, paths, int64_t[::1] source):
    """The paths of the demands that have several, without the links that all of a demand's paths share."""
    cdef const int[::1] pair = paths[0], links = paths[2]
    cdef const int64_t[::1] starts = paths[1]
    cdef const double[::1] flow = paths[3]
    cdef PathBuffer parts = PathBuffer(pair.shape[0], links.shape[0])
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
                    kept, length = parts.reserve(starts[path + 1] - starts[path]), 0
                    for at in range(starts[path], starts[path + 1]):
                        if network.state[links[at]].mark != network.stamp:
                            kept[length] = links[at]
                            length += 1
                    source[parts.count] = path
                    parts.append(pair[path], length, flow[path])
            first = end
    return parts


def equilibrate(LinkCosts network, paths, double target, int max_passes, check_stop):
    """Shift flow between known paths, in place, until the excess cost is `target`. Returns the excess."""
    cdef int64_t[::1] source = np.empty(len(paths[0]), np.int64)
    cdef PathBuffer parts = distinct_parts(network, paths, source)
    pair, _, _, flow = parts.arrays()
    cdef int64_t[::1] firsts = np.append(np.flatnonzero(np.diff(pair, prepend=-1)), len(pair))
    cdef Py_ssize_t groups = firsts.shape[0] - 1, selected, i, k
    cdef int64_t[::1] work = np.empty(groups, np.int64)
    cdef double[::1] group_excess = np.empty(groups)
    cdef double excess = 0, cutoff
    cdef int _full_pass, _pass
    for _full_pass in range(max_passes):
        check_stop()
        with nogil:
            excess, selected = 0, 0
            for k in range(groups):
                group_excess[k] = network.equilibrate(parts.group(firsts[k], firsts[k + 1]))
                excess += group_excess[k]
            if not excess > target:
                break
            cutoff = network.settings.skip_fraction * excess / groups
            for k in range(groups):
                work[selected] = k
                selected += group_excess[k] > cutoff
            for _pass in range(network.settings.partial_passes):
                for i in range(selected):
                    network.equilibrate(parts.group(firsts[work[i]], firsts[work[i] + 1]))
    paths[3][np.asarray(source)[: parts.count]] = flow
    return excess
