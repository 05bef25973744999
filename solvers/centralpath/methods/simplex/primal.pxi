# The primal simplex method, with Devex pricing and the two-pass ratio test (both from Harris, 1973).

# Devex weights only grow. Past this they say little, and start again from one.
cdef double STALE_WEIGHT = 1e6


cdef int primal_iteration(Basis b) except -1 nogil:
    cdef int entering = b.best(b.size), leaving, slot, k
    cdef double way, room
    if entering < 0:
        return FINISHED
    way = -copysign(1, b.d[entering])
    room = b.room(entering, way)
    b.compute_column(entering)
    slot = ratio_test(b, way, room, b.least_pivot)
    if slot < 0 and room == INFINITY:
        if not b.is_fresh():
            return restart_primal(b)
        keep_ray(b, entering, way)
        return NO_PIVOT
    if slot < 0:
        move_to(b, entering, b.bound(entering, way))
        b.merit[entering] = 0
        return MOVED
    b.compute_row(slot)
    if not b.is_sound(slot, entering):
        return refuse(b, entering) if b.is_fresh() else restart_primal(b)

    leaving = b.head[slot]
    step_to_bound(b, entering, way, slot)
    b.stalled = b.stalled + 1 if b.step <= b.primal_tolerance else 0
    b.move_reduced_costs(leaving, b.d[entering] / b.column.value[slot])
    b.d[entering] = 0
    update_devex_weights(b, slot, entering)
    b.exchange(slot, entering)
    for k in range(b.row.count):
        rate_variable(b, b.row.index[k])
    rate_variable(b, leaving)
    b.merit[entering] = 0

    if b.stalled > MOST_STALLED:
        perturb_bounds(b)
    if b.lu.is_worn():
        restart_primal(b)
    elif b.primal_weight[entering] > STALE_WEIGHT:
        prepare_primal(b)
    return MOVED


cdef int restart_primal(Basis b) except -1 nogil:
    b.refactor()
    b.renew()
    resume_primal(b)
    return AGAIN


cdef void prepare_primal(Basis b) noexcept nogil:
    cdef int j
    for j in range(b.size):
        b.primal_weight[j] = 1
    resume_primal(b)


cdef void resume_primal(Basis b) noexcept nogil:
    """Make the point feasible, by moving any bound that it breaks."""
    cdef int j
    for j in range(b.size):
        if b.slot[j] >= 0:
            b.d[j] = 0
            if b.x[j] < b.lower[j] - b.primal_tolerance:
                b.lower[j] = b.x[j] - b.margin(b.x[j])
            elif b.x[j] > b.upper[j] + b.primal_tolerance:
                b.upper[j] = b.x[j] + b.margin(b.x[j])
        rate_variable(b, j)


cdef void perturb_bounds(Basis b) noexcept nogil:
    """Move bounds away from the basic variables on them, each by its own amount."""
    cdef int j
    b.stalled = 0
    for j in range(b.size):
        if b.slot[j] >= 0 and b.lower[j] < b.upper[j]:  # a fixed variable leaves once and for all
            if b.room(j, -1) <= b.primal_tolerance:
                b.lower[j] -= b.margin(b.x[j])
            if b.room(j, 1) <= b.primal_tolerance:
                b.upper[j] += b.margin(b.x[j])


cdef inline void rate_variable(Basis b, int j) noexcept nogil:
    cdef double d = b.d[j]
    b.merit[j] = d * d / b.primal_weight[j] if fabs(d) > b.dual_tolerance and b.room(j, -d) > 0 else 0


cdef int ratio_test(Basis b, double way, double room, double least_pivot) noexcept nogil:
    """The slot with the largest pivot among those that block first, or -1 if none does within `room`."""
    cdef int k, slot, best = -1
    cdef double rate, longest = INFINITY, largest = least_pivot
    for k in range(b.column.count):
        slot = b.column.index[k]
        rate = -way * b.column.value[slot]
        if fabs(rate) > least_pivot:
            longest = min(longest, max(b.room(b.head[slot], rate) + b.primal_tolerance, 0) / fabs(rate))
    if room <= longest:
        return -1
    for k in range(b.column.count):
        slot = b.column.index[k]
        rate = -way * b.column.value[slot]
        if fabs(rate) > largest and b.room(b.head[slot], rate) / fabs(rate) <= longest:
            best, largest = slot, fabs(rate)
    return best


cdef void move_to(Basis b, int j, double value) noexcept nogil:
    b.move_basics(&b.column, value - b.x[j])
    b.step = fabs(value - b.x[j])
    b.x[j] = value


cdef void step_to_bound(Basis b, int entering, double way, int slot) noexcept nogil:
    """Move until the variable in this slot meets its bound. If it is past it, the bound comes to it."""
    cdef int j = b.head[slot]
    cdef double rate = -way * b.column.value[slot]
    if b.room(j, rate) >= 0:
        b.step = b.room(j, rate) / fabs(rate)
        b.move_basics(&b.column, way * b.step)
        b.x[entering] += way * b.step
        b.x[j] = b.bound(j, rate)
        return
    b.step = 0
    if b.lower[j] == b.upper[j]:
        b.lower[j] = b.upper[j] = b.x[j]
    else:
        b.lower[j], b.upper[j] = min(b.lower[j], b.x[j]), max(b.upper[j], b.x[j])


cdef void update_devex_weights(Basis b, int slot, int entering) noexcept nogil:
    cdef int j, k
    cdef double weight = b.primal_weight[entering] / (b.column.value[slot] * b.column.value[slot])
    for k in range(b.row.count):
        j = b.row.index[k]
        b.primal_weight[j] = max(b.primal_weight[j], weight * b.row.value[j] * b.row.value[j])
    b.primal_weight[b.head[slot]] = max(weight, 1)


cdef void keep_ray(Basis b, int entering, double way) noexcept nogil:
    cdef int k
    memset(b.direction, 0, b.size * sizeof(double))
    b.direction[entering] = way
    for k in range(b.column.count):
        b.direction[b.head[b.column.index[k]]] = -way * b.column.value[b.column.index[k]]
