cimport cython
from libc.math cimport pow
from libc.stdint cimport int64_t


cdef struct LinkSettings:  # documented in settings.py
    double linearization_threshold, min_utilization, skip_fraction
    double cost_tolerance, max_overshoot, min_backtrack_factor
    int max_backtracks, partial_passes

cdef struct LinkState:
    double flow, cost, slope
    double fixed, scale, inverse_capacity, power
    int64_t mark

cdef struct PathGroup:  # the paths of one demand
    Py_ssize_t count
    int64_t* starts
    int* links
    double* flow


@cython.final
cdef class LinkCosts:
    cdef object memory
    cdef LinkState* state
    cdef Py_ssize_t count
    cdef bint are_queues
    cdef LinkSettings settings
    cdef int64_t stamp  # the latest value used to mark links
    cdef int[::1] source_links, target_links  # the links that only one of two paths uses

    cdef double equilibrate(self, PathGroup group) noexcept nogil
    cdef void shift(self, PathGroup group, Py_ssize_t source, Py_ssize_t target) noexcept nogil

    cdef inline void update_cost(self, LinkState* link) noexcept nogil:
        """Recompute a link's cost and slope from its flow."""
        cdef double utilization = max(link.flow * link.inverse_capacity, 0.0), rate, inverse_slack
        cdef double threshold = self.settings.linearization_threshold
        if self.are_queues:
            inverse_slack = 1 / (1 - min(utilization, threshold))
            rate = link.inverse_capacity * inverse_slack * inverse_slack
            link.slope = 2 * rate * inverse_slack * link.inverse_capacity
            link.cost = link.fixed + rate * (1 + 2 * inverse_slack * max(utilization - threshold, 0.0))
        elif link.scale:
            if link.power == 4:
                rate = link.scale * utilization * utilization * utilization
            else:
                rate = link.scale * pow(max(utilization, self.settings.min_utilization), link.power - 1)
            link.cost = link.fixed + rate * utilization
            link.slope = link.power * rate * link.inverse_capacity

    cdef inline double add_flow(self, const int* links, int count, double amount) noexcept nogil:
        """Add flow to these links, and return the sum of their new costs."""
        cdef LinkState* state = self.state
        cdef double cost = 0
        cdef int i
        for i in range(count):
            state[links[i]].flow += amount
            self.update_cost(&state[links[i]])
            cost += state[links[i]].cost
        return cost
