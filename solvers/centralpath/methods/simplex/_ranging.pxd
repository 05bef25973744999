"""Sensitivity analysis: how far the data can change before the basis stops being optimal."""

from libc.math cimport INFINITY, fabs

from centralpath.methods.simplex._basis cimport Basis, StepResult
from centralpath.methods.simplex._dual cimport list_breakpoints


cdef inline int range_next(Basis b) noexcept nogil:
    """Store how far the next variable's cost (if basic) or value (if nonbasic) can decrease and increase."""
    cdef int i, j = b.cursor, k, side
    cdef double rate
    cdef double* limit = b.range_data + 2 * <Py_ssize_t>j
    if j == b.size:
        return StepResult.FINISHED
    b.cursor += 1
    limit[0] = limit[1] = INFINITY
    if b.slot[j] < 0:
        b.compute_column(j)
        for k in range(b.column.count):
            i, rate = b.head[b.column.index[k]], b.column.value[b.column.index[k]]
            if fabs(rate) > b.settings.min_ranging_pivot:
                limit[0] = min(limit[0], max(b.distance(i, rate), 0) / fabs(rate))
                limit[1] = min(limit[1], max(b.distance(i, -rate), 0) / fabs(rate))
    elif j < b.n:  # logicals have no cost
        b.compute_row(b.slot[j])
        for side in range(2):
            for k in range(list_breakpoints(b, 2 * side - 1, b.settings.min_ranging_pivot)):
                i = b.candidates[k]
                limit[side] = min(limit[side], max(b.slack[i], 0) / fabs(b.row.value[i]))
    return StepResult.STEPPED
