"""Megiddo's pushes, which turn a complementary solution into a basic one (Bixby and Saltzman, 1994)."""

from libc.math cimport copysign, fabs

from centralpath.methods.simplex._basis cimport Basis, StepResult
from centralpath.methods.simplex._dual cimport (
    largest_pivot, list_breakpoints, max_dual_step, pass_breakpoints,
)
from centralpath.methods.simplex._primal cimport harris_ratio_test, move_to, step_to_bound


cdef inline int dual_push(Basis b) except -1 nogil:
    """Push the next basic variable's reduced cost to zero, or pivot the variable out of the basis."""
    cdef int j, slot, count, entering
    cdef double sign, step, slope = 0
    if next_dual_push(b) == b.size:
        return StepResult.FINISHED
    j = b.cursor
    slot, sign = b.slot[j], copysign(1, b.d[j])
    b.compute_row(slot)
    count = list_breakpoints(b, sign, b.settings.min_push_pivot)
    step = max_dual_step(b, 0, count)
    if not step < fabs(b.d[j]):
        b.move_reduced_costs(j, b.d[j])
    else:
        entering = largest_pivot(b, 0, pass_breakpoints(b, 0, count, step, sign, &slope))
        b.compute_column(entering)
        if b.pivot_is_accurate(slot, entering):
            b.move_reduced_costs(j, sign * max(b.slack[entering], 0) / fabs(b.row.value[entering]))
            b.d[entering] = 0
            b.exchange(slot, entering)
        elif not b.is_fresh():
            b.refactor()
            return StepResult.RETRY
    return end_push(b)


cdef inline int primal_push(Basis b) except -1 nogil:
    """Push the next superbasic variable (nonbasic, but between its bounds) to a bound or into the basis."""
    cdef int j, slot
    cdef double sign, target
    if next_primal_push(b) == b.size:
        return StepResult.FINISHED
    j = b.cursor
    target = push_target(b, j)
    sign = copysign(1, target - b.x[j])
    b.compute_column(j)
    slot = harris_ratio_test(b, sign, fabs(target - b.x[j]), b.settings.min_push_pivot)
    if slot >= 0:
        b.compute_rho(slot)
    if slot >= 0 and b.pivot_is_accurate(slot, j):
        step_to_bound(b, j, sign, slot)
        b.exchange(slot, j)
    elif slot < 0 or b.is_fresh():
        move_to(b, j, target)
    else:
        b.refactor()
        return StepResult.RETRY
    return end_push(b)


cdef inline int next_dual_push(Basis b) noexcept nogil:
    """Advance the cursor to the next basic variable whose reduced cost is not zero."""
    while b.cursor < b.size and (b.slot[b.cursor] < 0 or b.d[b.cursor] == 0):
        b.cursor += 1
    return b.cursor


cdef inline int next_primal_push(Basis b) noexcept nogil:
    while b.cursor < b.size and (b.slot[b.cursor] >= 0 or b.x[b.cursor] == push_target(b, b.cursor)):
        b.cursor += 1
    return b.cursor


cdef inline int end_push(Basis b) except -1 nogil:
    b.cursor += 1
    if b.lu.needs_refactor():
        b.refactor()
    return StepResult.STEPPED


cdef inline double push_target(Basis b, int j) noexcept nogil:
    """The nearer bound, or zero if the variable has no bound within `max_bound_flip`."""
    cdef double sign = 1 if b.distance(j, 1) < b.distance(j, -1) else -1
    if b.lower[j] < 0 < b.upper[j] and b.distance(j, sign) > b.settings.max_bound_flip:
        return 0
    return b.bound(j, sign)
