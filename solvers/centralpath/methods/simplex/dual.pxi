# The dual simplex method, with steepest-edge pricing (Forrest and Goldfarb, 1992) and a ratio test that
# passes breakpoints by flipping bounds (Koberstein, 2005).

# Updated weights are kept above this, since cancellation can take them below zero.
cdef double LEAST_WEIGHT = 1e-4
# A variable is not flipped across more than this, as rounding at that scale would swamp the others.
cdef double WIDEST_FLIP = 1e7
# A shorter step is taken if the pivot of the longest is below this share of the largest on the way.
cdef double PIVOT_SHARE = 0.1
# Breakpoints are sifted in ranges that grow by this factor, to spare a sort.
cdef double SIFTING_GROWTH = 8


cdef int dual_iteration(Basis b) except -1 nogil:
    cdef int slot = b.best(b.lu.slots), leaving, entering, flips = 0
    cdef double way, step
    if slot < 0:
        return FINISHED
    leaving = b.head[slot]
    way = 1 if b.x[leaving] > b.upper[leaving] else -1
    b.compute_row(slot)
    entering = long_step_test(b, way, -b.room(leaving, way), &flips)
    if entering < 0:
        if not b.is_fresh():
            return restart_dual(b)
        keep_farkas(b, way)
        return NO_PIVOT
    b.compute_column(entering)
    if not b.is_sound(slot, entering):
        return refuse(b, slot) if b.is_fresh() else restart_dual(b)

    if b.d[entering] * way * b.row.value[entering] < 0:  # within the tolerance, but the step must not go back
        shift_cost(b, entering, 0)
    b.stalled = b.stalled + 1 if fabs(b.d[entering]) <= b.dual_tolerance else 0
    b.move_reduced_costs(leaving, b.d[entering] / b.row.value[entering])
    b.d[entering] = 0
    update_edge_weights(b, slot, entering)
    flip(b, way, flips)
    step = (b.x[leaving] - b.bound(leaving, way)) / b.column.value[slot]
    b.move_basics(&b.column, step)
    b.x[entering] += step
    b.x[leaving], b.step = b.bound(leaving, way), fabs(step)
    rate_slots(b, &b.column)
    b.exchange(slot, entering)
    b.merit[slot] = 0
    rate_slot(b, b.slot[entering])

    if b.stalled > MOST_STALLED:
        perturb_costs(b)
    if b.lu.is_worn():
        restart_dual(b)
    return MOVED


cdef int refuse(Basis b, int choice) noexcept nogil:
    """Pass over a choice whose pivot is unsound, until its merit is next computed."""
    b.merit[choice] = 0
    b.refusals += 1
    return AGAIN if b.refusals < MOST_REFUSALS else BROKE_DOWN


cdef int restart_dual(Basis b) except -1 nogil:
    b.refactor()
    b.renew()
    prepare_dual(b)
    return AGAIN


cdef void prepare_dual(Basis b) noexcept nogil:
    """Give every reduced cost its right sign: by moving to the other bound, or else by changing the cost."""
    cdef int j
    cdef double way
    cdef bint flipped = False
    for j in range(b.size):
        way = -copysign(1, b.d[j])
        if b.slot[j] >= 0:
            b.d[j] = 0
        elif fabs(b.d[j]) > b.dual_tolerance and b.room(j, way) > 0:
            if b.room(j, way) < WIDEST_FLIP:
                b.x[j], flipped = b.bound(j, way), True
            else:
                shift_cost(b, j, 0 if b.room(j, -way) > 0 else way * b.margin(b.cost[j]))
    if flipped:
        b.correct_values()
    for j in range(b.m):
        rate_slot(b, j)


cpdef void perturb_costs(Basis b) noexcept nogil:
    """Move the reduced costs away from zero, each by its own amount, so that steps have a length."""
    cdef int j
    b.stalled = 0
    for j in range(b.size):
        if b.slot[j] < 0 and (b.x[j] > b.lower[j]) != (b.x[j] < b.upper[j]):
            shift_cost(b, j, b.d[j] + (1 if b.x[j] < b.upper[j] else -1) * b.margin(b.cost[j]))


cdef inline void shift_cost(Basis b, int j, double reduced_cost) noexcept nogil:
    b.cost[j] += reduced_cost - b.d[j]
    b.d[j] = reduced_cost


cdef inline void rate_slot(Basis b, int slot) noexcept nogil:
    cdef int j = b.head[slot]
    cdef double excess = max(b.lower[j] - b.x[j], b.x[j] - b.upper[j])
    b.merit[slot] = excess * excess / b.dual_weight[j] if excess > b.primal_tolerance else 0


cdef void rate_slots(Basis b, Vector* moved) noexcept nogil:
    cdef int k
    for k in range(moved.count):
        rate_slot(b, moved.index[k])


cdef int list_breakpoints(Basis b, double way, double least_pivot) noexcept nogil:
    """The variables whose reduced costs head for the wrong sign, each with its `slack`."""
    cdef int j, k, count = 0
    cdef double rate
    for k in range(b.row.count):
        j = b.row.index[k]
        rate = way * b.row.value[j]
        if fabs(rate) > least_pivot and b.room(j, rate) > 0:
            b.candidates[count], b.slack[j] = j, b.d[j] if rate > 0 else -b.d[j]
            count += 1
    return count


cdef double longest_dual_step(Basis b, int first, int end) noexcept nogil:
    """Harris's bound: no reduced cost of these candidates gets more than the tolerance wrong."""
    cdef int j, k
    cdef double longest = INFINITY
    for k in range(first, end):
        j = b.candidates[k]
        longest = min(longest, max(b.slack[j] + b.dual_tolerance, 0) / fabs(b.row.value[j]))
    return longest


cdef int gather(Basis b, int first, int end, double step, double way, double* slope) noexcept nogil:
    """Bring forward the candidates that this step reaches, and take their flips off the slope."""
    cdef int j, k
    cdef double room
    for k in range(first, end):
        j = b.candidates[k]
        if not b.slack[j] / fabs(b.row.value[j]) > step:
            room = b.room(j, way * b.row.value[j])
            slope[0] -= fabs(b.row.value[j]) * room
            b.candidates[k] = b.candidates[first]
            b.candidates[first] = j
            first += 1
    return first


cdef int largest_pivot(Basis b, int first, int end) noexcept nogil:
    cdef int k, best = b.candidates[first]
    for k in range(first + 1, end):
        if fabs(b.row.value[b.candidates[k]]) > fabs(b.row.value[best]):
            best = b.candidates[k]
    return best


cdef int long_step_test(Basis b, double way, double excess, int* flips) noexcept nogil:
    """The variable to enter, or -1 if none can remove the excess. The first `flips` candidates are passed."""
    cdef int count = list_breakpoints(b, way, b.least_pivot), near = 0, group = 0
    cdef double slope = excess, step = 0, largest = 0
    while near < count and slope > 0:
        step = SIFTING_GROWTH * max(step, longest_dual_step(b, near, count))
        near = gather(b, near, count, step, way, &slope)
    if near == 0 or slope > b.primal_tolerance:
        return -1
    slope = excess
    while b.groups[group] < near and slope > 0:
        step = longest_dual_step(b, b.groups[group], near)
        b.groups[group + 1] = gather(b, b.groups[group], near, step, way, &slope)
        b.group_best[group] = largest_pivot(b, b.groups[group], b.groups[group + 1])
        largest = max(largest, fabs(b.row.value[b.group_best[group]]))
        group += 1
    group -= 1
    while group > 0 and fabs(b.row.value[b.group_best[group]]) < PIVOT_SHARE * min(largest, 1):
        group -= 1
    flips[0] = b.groups[group]
    return b.group_best[group]


cdef void flip(Basis b, double way, int flips) noexcept nogil:
    cdef int j, k
    cdef double bound
    if flips == 0:
        return
    for k in range(flips):
        j = b.candidates[k]
        bound = b.bound(j, way * b.row.value[j])
        b.load(j, bound - b.x[j])
        b.x[j] = bound
    b.lu.solve(&b.spare, False)
    b.move_basics(&b.spare, 1)
    rate_slots(b, &b.spare)


cdef void update_edge_weights(Basis b, int slot, int entering) noexcept nogil:
    """A basic variable's weight is the squared length of its row of inv(B)."""
    cdef int i, j, k
    cdef double ratio, weight = 0, pivot = b.column.value[slot]
    for k in range(b.rho.count):
        i = b.rho.index[k]
        weight += b.rho.value[i] * b.rho.value[i]
        b.lu.add_to_row(i, b.rho.value[i])
    b.lu.solve(&b.spare, False)
    for k in range(b.column.count):
        i = b.column.index[k]
        j, ratio = b.head[i], b.column.value[i] / pivot
        b.dual_weight[j] += ratio * (ratio * weight - 2 * b.spare.value[i])
        b.dual_weight[j] = max(b.dual_weight[j], LEAST_WEIGHT)
    b.dual_weight[entering] = max(weight / (pivot * pivot), LEAST_WEIGHT)


cdef void keep_farkas(Basis b, double way) noexcept nogil:
    """The row's multipliers prove infeasibility. They go in the logicals' part of `ray`."""
    cdef int i
    for i in range(b.m):
        b.direction[b.n + i] = way * b.rho.value[i]
