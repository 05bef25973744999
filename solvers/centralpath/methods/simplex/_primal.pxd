"""One iteration of the primal simplex method, with Devex pricing and a two-pass ratio test (Harris, 1973)."""

from libc.math cimport INFINITY, copysign, fabs
from libc.string cimport memset

from centralpath.methods.simplex._basis cimport Basis, StepResult
from centralpath.methods.simplex._dual cimport reject_pivot


cdef inline int primal_iteration(Basis b) except -1 nogil:
    # Pricing: choose the entering variable.
    cdef int entering = b.argmax_merit(b.size), leaving, slot, k
    cdef double sign, distance
    if entering < 0:
        return StepResult.FINISHED
    sign = -copysign(1, b.d[entering])
    distance = b.distance(entering, sign)

    # Ratio test: choose the leaving variable, or flip the entering one to its other bound.
    b.compute_column(entering)
    slot = harris_ratio_test(b, sign, distance, b.min_pivot)
    if slot < 0 and distance == INFINITY:
        if not b.is_fresh():
            return restart_primal(b)
        store_primal_ray(b, entering, sign)
        return StepResult.NO_PIVOT
    if slot < 0:
        move_to(b, entering, b.bound(entering, sign))
        b.merit[entering] = 0
        return StepResult.STEPPED
    b.compute_row(slot)
    if not b.pivot_is_accurate(slot, entering):
        return reject_pivot(b, entering) if b.is_fresh() else restart_primal(b)

    # Update the values, the reduced costs, the weights and the factors.
    leaving = b.head[slot]
    step_to_bound(b, entering, sign, slot)
    b.degenerate_steps = b.degenerate_steps + 1 if b.step <= b.primal_tolerance else 0
    b.move_reduced_costs(leaving, b.d[entering] / b.column.value[slot])
    b.d[entering] = 0
    update_devex_weights(b, slot, entering)
    b.exchange(slot, entering)
    for k in range(b.row.count):
        price_column(b, b.row.index[k])
    price_column(b, leaving)
    b.merit[entering] = 0

    if b.degenerate_steps > b.settings.max_degenerate_steps:
        perturb_bounds(b)
    if b.lu.needs_refactor():
        restart_primal(b)
    elif b.primal_weight[entering] > b.settings.max_devex_weight:
        prepare_primal(b)
    return StepResult.STEPPED


cdef inline int restart_primal(Basis b) except -1 nogil:
    b.refactor()
    b.recompute_solution()
    resume_primal(b)
    return StepResult.RETRY


cdef inline void prepare_primal(Basis b) noexcept nogil:
    cdef int j
    for j in range(b.size):
        b.primal_weight[j] = 1
    resume_primal(b)


cdef inline void resume_primal(Basis b) noexcept nogil:
    """Make the basis primal feasible by shifting each violated bound, and price all the columns."""
    cdef int j
    for j in range(b.size):
        if b.slot[j] >= 0:
            b.d[j] = 0
            if b.x[j] < b.lower[j] - b.primal_tolerance:
                b.lower[j] = b.x[j] - b.random_shift(b.x[j])
            elif b.x[j] > b.upper[j] + b.primal_tolerance:
                b.upper[j] = b.x[j] + b.random_shift(b.x[j])
        price_column(b, j)


cdef inline void perturb_bounds(Basis b) noexcept nogil:
    """Relax by a random amount each bound that a basic variable lies on."""
    cdef int j
    b.degenerate_steps = 0
    for j in range(b.size):
        if b.slot[j] >= 0 and b.lower[j] < b.upper[j]:  # a fixed variable never re-enters, so it cannot cycle
            if b.distance(j, -1) <= b.primal_tolerance:
                b.lower[j] -= b.random_shift(b.x[j])
            if b.distance(j, 1) <= b.primal_tolerance:
                b.upper[j] += b.random_shift(b.x[j])


cdef inline void price_column(Basis b, int j) noexcept nogil:
    cdef double d = b.d[j]
    b.merit[j] = d * d / b.primal_weight[j] if fabs(d) > b.dual_tolerance and b.distance(j, -d) > 0 else 0


cdef inline int harris_ratio_test(Basis b, double sign, double distance, double min_pivot) noexcept nogil:
    """The slot with the largest pivot among those that block first, or -1 if none does within `distance`."""
    cdef int k, slot, best = -1
    cdef double rate, max_step = INFINITY, largest = min_pivot, tolerance = b.primal_tolerance
    for k in range(b.column.count):
        slot = b.column.index[k]
        rate = -sign * b.column.value[slot]
        if fabs(rate) > min_pivot:
            max_step = min(max_step, max(b.distance(b.head[slot], rate) + tolerance, 0) / fabs(rate))
    if distance <= max_step:
        return -1
    for k in range(b.column.count):
        slot = b.column.index[k]
        rate = -sign * b.column.value[slot]
        if fabs(rate) > largest and b.distance(b.head[slot], rate) / fabs(rate) <= max_step:
            best, largest = slot, fabs(rate)
    return best


cdef inline void move_to(Basis b, int j, double value) noexcept nogil:
    b.move_basics(&b.column, value - b.x[j])
    b.step = fabs(value - b.x[j])
    b.x[j] = value


cdef inline void step_to_bound(Basis b, int entering, double sign, int slot) noexcept nogil:
    """Step until the variable in this slot reaches its bound. If it is already past, shift the bound."""
    cdef int j = b.head[slot]
    cdef double rate = -sign * b.column.value[slot]
    if b.distance(j, rate) >= 0:
        b.step = b.distance(j, rate) / fabs(rate)
        b.move_basics(&b.column, sign * b.step)
        b.x[entering] += sign * b.step
        b.x[j] = b.bound(j, rate)
        return
    b.step = 0
    if b.lower[j] == b.upper[j]:
        b.lower[j] = b.upper[j] = b.x[j]
    else:
        b.lower[j], b.upper[j] = min(b.lower[j], b.x[j]), max(b.upper[j], b.x[j])


cdef inline void update_devex_weights(Basis b, int slot, int entering) noexcept nogil:
    cdef int j, k
    cdef double weight = b.primal_weight[entering] / (b.column.value[slot] * b.column.value[slot])
    for k in range(b.row.count):
        j = b.row.index[k]
        b.primal_weight[j] = max(b.primal_weight[j], weight * b.row.value[j] * b.row.value[j])
    b.primal_weight[b.head[slot]] = max(weight, 1)


cdef inline void store_primal_ray(Basis b, int entering, double sign) noexcept nogil:
    cdef int k
    memset(b.ray_data, 0, b.size * sizeof(double))
    b.ray_data[entering] = sign
    for k in range(b.column.count):
        b.ray_data[b.head[b.column.index[k]]] = -sign * b.column.value[b.column.index[k]]
