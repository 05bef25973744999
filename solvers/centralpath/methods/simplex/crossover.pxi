# Megiddo's pushes, which turn a complementary pair of x and d into a basic one (Bixby and Saltzman, 1994).

# A push overlooks smaller pivots: the simplex method repairs that more cheaply than a bad basis.
cdef double LEAST_PUSH_PIVOT = 1e-5


cdef int dual_push(Basis b) except -1 nogil:
    """Take the next basic variable's reduced cost to zero, or the variable out of the basis."""
    cdef int j, slot, count, entering
    cdef double way, step, slope = 0
    if next_priced(b) == b.size:
        return FINISHED
    j = b.cursor
    slot, way = b.slot[j], copysign(1, b.d[j])
    b.compute_row(slot)
    count = list_breakpoints(b, way, LEAST_PUSH_PIVOT)
    step = longest_dual_step(b, 0, count)
    if not step < fabs(b.d[j]):
        b.move_reduced_costs(j, b.d[j])
    else:
        entering = largest_pivot(b, 0, gather(b, 0, count, step, way, &slope))
        b.compute_column(entering)
        if b.is_sound(slot, entering):
            b.move_reduced_costs(j, way * max(b.slack[entering], 0) / fabs(b.row.value[entering]))
            b.d[entering] = 0
            b.exchange(slot, entering)
        elif not b.is_fresh():
            b.refactor()
            return AGAIN
    return end_push(b)


cdef int primal_push(Basis b) except -1 nogil:
    """Take the next nonbasic variable that is between its bounds to one of them, or into the basis."""
    cdef int j, slot
    cdef double way, target
    if next_adrift(b) == b.size:
        return FINISHED
    j = b.cursor
    target = resting_place(b, j)
    way = copysign(1, target - b.x[j])
    b.compute_column(j)
    slot = ratio_test(b, way, fabs(target - b.x[j]), LEAST_PUSH_PIVOT)
    if slot >= 0:
        b.compute_rho(slot)
    if slot >= 0 and b.is_sound(slot, j):
        step_to_bound(b, j, way, slot)
        b.exchange(slot, j)
    elif slot < 0 or b.is_fresh():
        move_to(b, j, target)
    else:
        b.refactor()
        return AGAIN
    return end_push(b)


cdef int next_priced(Basis b) noexcept nogil:
    while b.cursor < b.size and (b.slot[b.cursor] < 0 or b.d[b.cursor] == 0):
        b.cursor += 1
    return b.cursor


cdef int next_adrift(Basis b) noexcept nogil:
    while b.cursor < b.size and (b.slot[b.cursor] >= 0 or b.x[b.cursor] == resting_place(b, b.cursor)):
        b.cursor += 1
    return b.cursor


cdef int end_push(Basis b) except -1 nogil:
    b.cursor += 1
    if b.lu.is_worn():
        b.refactor()
    return MOVED


cdef inline double resting_place(Basis b, int j) noexcept nogil:
    """The nearer bound; or zero, for a variable that is free or as good as free."""
    cdef double way = 1 if b.room(j, 1) < b.room(j, -1) else -1
    if b.lower[j] < 0 < b.upper[j] and b.room(j, way) > WIDEST_FLIP:
        return 0
    return b.bound(j, way)
