# The links' state, and the step that evens out the paths of one demand.

cdef struct Link:
    double flow, price, slope
    double fixed, scale, reciprocal, power  # reciprocal: of the capacity
    int64_t mark

cdef struct Group:  # the paths of one demand
    Py_ssize_t count
    int64_t* starts
    int* links
    double* flow

# A power below 1 has an infinite slope at no flow, so slopes are taken at this utilisation or more.
cdef double LEAST_UTILISATION = 1e-12
# Sums of prices that differ by less than this share are equal.
cdef double ROUNDING = 1e-15
# A step may reverse the difference between two paths by this share of it; a longer one could cycle.
cdef double OVERSHOOT = 0.7
cdef int MOST_RETREATS = 60


cdef inline void reprice(Link* link, double knee) noexcept nogil:
    """A knee of 0 means power costs. Otherwise they are queues, whose price is linear past the knee."""
    cdef double use = max(link.flow * link.reciprocal, 0.0), rate, spare
    if knee:
        spare = 1 / (1 - min(use, knee))
        rate = link.reciprocal * spare * spare
        link.slope = 2 * rate * spare * link.reciprocal
        link.price = link.fixed + rate * (1 + 2 * spare * max(use - knee, 0.0))
    elif link.scale:
        if link.power == 4:
            rate = link.scale * use * use * use
        else:
            rate = link.scale * pow(max(use, LEAST_UTILISATION), link.power - 1)
        link.price = link.fixed + rate * use
        link.slope = link.power * rate * link.reciprocal


cdef inline double carry(Link* state, const int* links, int count, double amount, double knee) noexcept nogil:
    """Add flow to these links, and return the sum of their new prices."""
    cdef double price = 0
    cdef int i
    for i in range(count):
        state[links[i]].flow += amount
        reprice(&state[links[i]], knee)
        price += state[links[i]].price
    return price


cdef class Links:
    cdef object memory
    cdef Link* state
    cdef Py_ssize_t count
    cdef double knee
    cdef int64_t stamp
    cdef int[::1] losing, gaining

    def __init__(
        self,
        const double[::1] fixed,
        const double[::1] scale,
        const double[::1] capacity,
        const double[::1] power,
        double knee,
    ):
        cdef Py_ssize_t i
        self.count, self.knee = fixed.shape[0], knee
        cdef unsigned char[::1] memory = np.zeros((self.count + 1) * sizeof(Link), np.uint8)
        self.memory = memory
        self.state = <Link*> &memory[0]
        self.losing, self.gaining = np.empty((2, self.count + 1), np.int32)
        for i in range(self.count):
            self.state[i] = Link(0, fixed[i], 0, fixed[i], scale[i], 1 / capacity[i], power[i], 0)
            reprice(&self.state[i], knee)

    def load(self, const double[::1] flow):
        cdef Py_ssize_t i
        for i in range(self.count):
            self.state[i].flow = flow[i]
            reprice(&self.state[i], self.knee)

    def flows(self):
        cdef double[::1] flow = np.empty(self.count)
        cdef Py_ssize_t i
        for i in range(self.count):
            flow[i] = max(self.state[i].flow, 0.0)
        return np.asarray(flow)

    cdef double even_out(self, Group group) noexcept nogil:
        """Move flow to the cheapest path. Returns the excess: what the flow paid above that path's price."""
        cdef Py_ssize_t path, cheapest = 0
        cdef int64_t at
        cdef double price, least = INFINITY, paid = 0, carried = 0, first = 0
        for path in range(group.count):
            price = 0
            for at in range(group.starts[path], group.starts[path + 1]):
                price += self.state[group.links[at]].price
            if path == 0:
                first = price
            if price < least:
                least, cheapest = price, path
            paid += group.flow[path] * (price - first)
            carried += group.flow[path]
        paid -= carried * (least - first)
        if paid > 0:
            for path in range(group.count):
                if path != cheapest and group.flow[path] > 0:
                    self.shift(group, path, cheapest)
        return paid

    cdef void shift(self, Group group, Py_ssize_t source, Py_ssize_t target) noexcept nogil:
        """A safeguarded Newton step on the difference in price between two paths."""
        cdef Link* state = self.state
        cdef int* losing = &self.losing[0]
        cdef int* gaining = &self.gaining[0]
        cdef int link, lose = 0, gain = 0, _retreat
        cdef int64_t at
        cdef double dear = 0, cheap = 0, slope = 0
        self.stamp += 2
        for at in range(group.starts[target], group.starts[target + 1]):
            state[group.links[at]].mark = self.stamp
        for at in range(group.starts[source], group.starts[source + 1]):
            link = group.links[at]
            if state[link].mark == self.stamp:
                state[link].mark += 1
            else:
                losing[lose] = link
                lose += 1
                dear += state[link].price
                slope += state[link].slope
        for at in range(group.starts[target], group.starts[target + 1]):
            link = group.links[at]
            if state[link].mark == self.stamp:
                gaining[gain] = link
                gain += 1
                cheap += state[link].price
                slope += state[link].slope

        cdef double before = dear - cheap, after, moved = 0, step = group.flow[source]
        if not before > ROUNDING * dear:
            return
        if before < slope * step:
            step = before / slope
        for _retreat in range(MOST_RETREATS):
            after = carry(state, losing, lose, moved - step, self.knee)
            after -= carry(state, gaining, gain, step - moved, self.knee)
            moved = step
            if after >= -OVERSHOOT * before - ROUNDING * dear:
                break
            step *= max(before / (before - after), 0.25)  # the secant, which a steep price cuts too short
        group.flow[source] -= moved
        group.flow[target] += moved
