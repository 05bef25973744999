"""One iteration of the dual simplex method.

It uses steepest-edge pricing (Forrest and Goldfarb, 1992) and a bound-flipping ratio test (Koberstein, 2005).
"""

from libc.math cimport INFINITY, copysign, fabs

from centralpath.methods.simplex._basis cimport Basis, StepResult
from centralpath.methods.simplex._storage cimport SparseVector


cdef inline int dual_iteration(Basis b) except -1 nogil:
    # Pricing: choose the leaving variable.
    cdef int slot = b.argmax_merit(b.lu.slots), leaving, entering, flips = 0
    cdef double sign, step
    if slot < 0:
        return StepResult.FINISHED
    leaving = b.head[slot]
    sign = 1 if b.x[leaving] > b.upper[leaving] else -1

    # Ratio test: choose the entering variable.
    b.compute_row(slot)
    entering = dual_ratio_test(b, sign, -b.distance(leaving, sign), &flips)
    if entering < 0:
        if not b.is_fresh():
            return restart_dual(b)
        store_dual_ray(b, sign)
        return StepResult.NO_PIVOT
    b.compute_column(entering)
    if not b.pivot_is_accurate(slot, entering):
        return reject_pivot(b, slot) if b.is_fresh() else restart_dual(b)

    # A reduced cost with the wrong sign, even within the tolerance, would make the step go backwards.
    if b.d[entering] * sign * b.row.value[entering] < 0:
        shift_cost(b, entering, 0)

    # Update the reduced costs, the weights, the values and the factors.
    b.degenerate_steps = b.degenerate_steps + 1 if fabs(b.d[entering]) <= b.dual_tolerance else 0
    b.move_reduced_costs(leaving, b.d[entering] / b.row.value[entering])
    b.d[entering] = 0
    update_edge_weights(b, slot, entering)
    flip_bounds(b, sign, flips)
    step = (b.x[leaving] - b.bound(leaving, sign)) / b.column.value[slot]
    b.move_basics(&b.column, step)
    b.x[entering] += step
    b.x[leaving], b.step = b.bound(leaving, sign), fabs(step)
    price_rows(b, &b.column)
    b.exchange(slot, entering)
    b.merit[slot] = 0
    price_row(b, b.slot[entering])

    if b.degenerate_steps > b.settings.max_degenerate_steps:
        perturb_costs(b)
    if b.lu.needs_refactor():
        restart_dual(b)
    return StepResult.STEPPED


cdef inline int reject_pivot(Basis b, int choice) noexcept nogil:
    """Skip a candidate whose pivot is inaccurate, until it is priced again."""
    b.merit[choice] = 0
    b.rejected_pivots += 1
    return StepResult.RETRY if b.rejected_pivots < b.settings.max_rejected_pivots else StepResult.FAILED


cdef inline int restart_dual(Basis b) except -1 nogil:
    b.refactor()
    b.recompute_solution()
    prepare_dual(b)
    return StepResult.RETRY


cdef inline void prepare_dual(Basis b) noexcept nogil:
    """Make the basis dual feasible, by flipping bounds where possible and otherwise by shifting costs."""
    cdef int j
    cdef double sign
    cdef bint flipped = False
    for j in range(b.size):
        sign = -copysign(1, b.d[j])
        if b.slot[j] >= 0:
            b.d[j] = 0
        elif fabs(b.d[j]) > b.dual_tolerance and b.distance(j, sign) > 0:
            if b.distance(j, sign) < b.settings.max_bound_flip:
                b.x[j], flipped = b.bound(j, sign), True
            else:
                shift_cost(b, j, 0 if b.distance(j, -sign) > 0 else sign * b.random_shift(b.cost[j]))
    if flipped:
        b.correct_values()
    for j in range(b.m):
        price_row(b, j)


cdef inline void perturb_costs(Basis b) noexcept nogil:
    """Move each reduced cost away from zero by a random amount, so that steps are not degenerate."""
    cdef int j
    b.degenerate_steps = 0
    for j in range(b.size):
        if b.slot[j] < 0 and (b.x[j] > b.lower[j]) != (b.x[j] < b.upper[j]):
            shift_cost(b, j, b.d[j] + (1 if b.x[j] < b.upper[j] else -1) * b.random_shift(b.cost[j]))


cdef inline void shift_cost(Basis b, int j, double reduced_cost) noexcept nogil:
    b.cost[j] += reduced_cost - b.d[j]
    b.d[j] = reduced_cost


cdef inline void price_row(Basis b, int slot) noexcept nogil:
    cdef int j = b.head[slot]
    cdef double violation = max(b.lower[j] - b.x[j], b.x[j] - b.upper[j])
    b.merit[slot] = violation * violation / b.dual_weight[j] if violation > b.primal_tolerance else 0


cdef inline void price_rows(Basis b, SparseVector* moved) noexcept nogil:
    cdef int k
    for k in range(moved.count):
        price_row(b, moved.index[k])


cdef inline int list_breakpoints(Basis b, double sign, double min_pivot) noexcept nogil:
    """List the variables whose reduced costs move towards the wrong sign. Returns their number."""
    cdef int j, k, count = 0
    cdef double rate
    for k in range(b.row.count):
        j = b.row.index[k]
        rate = sign * b.row.value[j]
        if fabs(rate) > min_pivot and b.distance(j, rate) > 0:
            b.candidates[count], b.slack[j] = j, b.d[j] if rate > 0 else -b.d[j]
            count += 1
    return count


cdef inline double max_dual_step(Basis b, int first, int end) noexcept nogil:
    """Harris's bound: the longest step that keeps these reduced costs feasible within the tolerance."""
    cdef int j, k
    cdef double max_step = INFINITY
    for k in range(first, end):
        j = b.candidates[k]
        max_step = min(max_step, max(b.slack[j] + b.dual_tolerance, 0) / fabs(b.row.value[j]))
    return max_step


cdef inline int pass_breakpoints(
    Basis b, int first, int end, double step, double sign, double* slope
) noexcept nogil:
    """Move the candidates that this step passes to the front, and return where they end.

    The slope of the dual objective falls by the effect of flipping their bounds.
    """
    cdef int j, k
    for k in range(first, end):
        j = b.candidates[k]
        if not b.slack[j] / fabs(b.row.value[j]) > step:
            slope[0] -= fabs(b.row.value[j]) * b.distance(j, sign * b.row.value[j])
            b.candidates[k] = b.candidates[first]
            b.candidates[first] = j
            first += 1
    return first


cdef inline int largest_pivot(Basis b, int first, int end) noexcept nogil:
    cdef int k, best = b.candidates[first]
    for k in range(first + 1, end):
        if fabs(b.row.value[b.candidates[k]]) > fabs(b.row.value[best]):
            best = b.candidates[k]
    return best


cdef inline int dual_ratio_test(Basis b, double sign, double violation, int* flips) noexcept nogil:
    """The entering variable, or -1 if none can remove the violation. The first `flips` candidates flip."""
    cdef int count = list_breakpoints(b, sign, b.min_pivot), near = 0, group = 0
    cdef double slope = violation, step = 0, largest = 0
    # Collect the nearest breakpoints, until they use up the slope.
    while near < count and slope > 0:
        step = b.settings.breakpoint_growth * max(step, max_dual_step(b, near, count))
        near = pass_breakpoints(b, near, count, step, sign, &slope)
    if near == 0 or slope > b.primal_tolerance:
        return -1
    # Split them into groups by Harris's bound.
    slope = violation
    while b.groups[group] < near and slope > 0:
        step = max_dual_step(b, b.groups[group], near)
        b.groups[group + 1] = pass_breakpoints(b, b.groups[group], near, step, sign, &slope)
        b.group_best[group] = largest_pivot(b, b.groups[group], b.groups[group + 1])
        largest = max(largest, fabs(b.row.value[b.group_best[group]]))
        group += 1
    group -= 1
    # Step back to the last group that has a large enough pivot.
    cdef double min_pivot = b.settings.flip_pivot_fraction * min(largest, 1)
    while group > 0 and fabs(b.row.value[b.group_best[group]]) < min_pivot:
        group -= 1
    flips[0] = b.groups[group]
    return b.group_best[group]


cdef inline void flip_bounds(Basis b, double sign, int flips) noexcept nogil:
    cdef int j, k
    cdef double bound
    if flips == 0:
        return
    for k in range(flips):
        j = b.candidates[k]
        bound = b.bound(j, sign * b.row.value[j])
        b.add_column_to_rhs(j, bound - b.x[j])
        b.x[j] = bound
    b.lu.ftran(&b.work_vector, False)
    b.move_basics(&b.work_vector, 1)
    price_rows(b, &b.work_vector)


cdef inline void update_edge_weights(Basis b, int slot, int entering) noexcept nogil:
    """The weight of a basic variable is the squared norm of its row of inv(B)."""
    cdef int i, j, k
    cdef double ratio, weight = 0, pivot = b.column.value[slot]
    for k in range(b.rho.count):
        i = b.rho.index[k]
        weight += b.rho.value[i] * b.rho.value[i]
        b.lu.add_to_row(i, b.rho.value[i])
    b.lu.ftran(&b.work_vector, False)
    for k in range(b.column.count):
        i = b.column.index[k]
        j, ratio = b.head[i], b.column.value[i] / pivot
        b.dual_weight[j] += ratio * (ratio * weight - 2 * b.work_vector.value[i])
        b.dual_weight[j] = max(b.dual_weight[j], b.settings.min_edge_weight)
    b.dual_weight[entering] = max(weight / (pivot * pivot), b.settings.min_edge_weight)


cdef inline void store_dual_ray(Basis b, double sign) noexcept nogil:
    """Store the row multipliers that prove infeasibility in the logicals' part of `ray`."""
    cdef int i
    for i in range(b.m):
        b.ray_data[b.n + i] = sign * b.rho.value[i]
