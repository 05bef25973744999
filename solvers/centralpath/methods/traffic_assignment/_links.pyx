"""The flow and cost of each link, and the step that equilibrates the paths of one demand."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

import numpy as np


@cython.final
cdef class LinkCosts:
    """Costs are `fixed + scale * (flow / capacity)**power`, or marginal delays if `are_queues`."""

    def __init__(self, fixed, scale, capacity, power, bint are_queues, settings):
        cdef const double[::1] a = fixed, b = scale, c = capacity, p = power
        cdef Py_ssize_t i
        self.count, self.are_queues, self.settings = len(fixed), are_queues, vars(settings)
        cdef unsigned char[::1] memory = np.zeros((self.count + 1) * sizeof(LinkState), np.uint8)
        self.memory = memory
        self.state = <LinkState*> &memory[0]
        self.source_links, self.target_links = np.empty((2, self.count + 1), np.int32)
        for i in range(self.count):
            self.state[i] = LinkState(0, a[i], 0, a[i], b[i], 1 / c[i], p[i], 0)
            self.update_cost(&self.state[i])

    def set_flows(self, const double[::1] flow):
        cdef Py_ssize_t i
        for i in range(self.count):
            self.state[i].flow = flow[i]
            self.update_cost(&self.state[i])

    def flows(self):
        cdef double[::1] flow = np.empty(self.count)
        cdef Py_ssize_t i
        for i in range(self.count):
            flow[i] = max(self.state[i].flow, 0.0)
        return np.asarray(flow)

    cdef double equilibrate(self, PathGroup group) noexcept nogil:
        """Shift flow to the cheapest path of a demand. Returns the excess cost before the shift."""
        cdef Py_ssize_t path, cheapest = 0
        cdef int64_t at
        cdef double cost, min_cost = INFINITY, excess = 0, total_flow = 0, first = 0
        for path in range(group.count):
            cost = 0
            for at in range(group.starts[path], group.starts[path + 1]):
                cost += self.state[group.links[at]].cost
            if path == 0:
                first = cost
            if cost < min_cost:
                min_cost, cheapest = cost, path
            excess += group.flow[path] * (cost - first)
            total_flow += group.flow[path]
        excess -= total_flow * (min_cost - first)
        if excess > 0:
            for path in range(group.count):
                if path != cheapest and group.flow[path] > 0:
                    self.shift(group, path, cheapest)
        return excess

    cdef void shift(self, PathGroup group, Py_ssize_t source, Py_ssize_t target) noexcept nogil:
        """Take a safeguarded Newton step on the cost difference between two paths."""
        cdef LinkState* state = self.state
        cdef int* source_links = &self.source_links[0]
        cdef int* target_links = &self.target_links[0]
        cdef int link, source_count = 0, target_count = 0, _backtrack
        cdef int64_t at
        cdef double source_cost = 0, target_cost = 0, slope = 0
        # Links that the two paths share keep their flow, so list the others.
        self.stamp += 2
        for at in range(group.starts[target], group.starts[target + 1]):
            state[group.links[at]].mark = self.stamp
        for at in range(group.starts[source], group.starts[source + 1]):
            link = group.links[at]
            if state[link].mark == self.stamp:
                state[link].mark += 1
            else:
                source_links[source_count] = link
                source_count += 1
                source_cost += state[link].cost
                slope += state[link].slope
        for at in range(group.starts[target], group.starts[target + 1]):
            link = group.links[at]
            if state[link].mark == self.stamp:
                target_links[target_count] = link
                target_count += 1
                target_cost += state[link].cost
                slope += state[link].slope

        # Take the Newton step, and shorten it by the secant rule while it overshoots.
        cdef double before = source_cost - target_cost, after, moved = 0, step = group.flow[source]
        if not before > self.settings.cost_tolerance * source_cost:
            return
        if before < slope * step:
            step = before / slope
        for _backtrack in range(self.settings.max_backtracks):
            after = self.add_flow(source_links, source_count, moved - step)
            after -= self.add_flow(target_links, target_count, step - moved)
            moved = step
            if after >= -self.settings.max_overshoot * before - self.settings.cost_tolerance * source_cost:
                break
            step *= max(before / (before - after), self.settings.min_backtrack_factor)
        group.flow[source] -= moved
        group.flow[target] += moved
