# How far the data can change before the basis stops being optimal.

# An entry of the tableau this small is taken for zero, and limits no range.
cdef double LEAST_RANGING_RATE = 1e-11


cdef int range_next(Basis b) noexcept nogil:
    """Put in `interval` how far the next variable's cost (if basic) or value (if not) can fall and rise."""
    cdef int i, j = b.cursor, k, side
    cdef double rate
    cdef double* reach = b.interval + 2 * <Py_ssize_t>j
    if j == b.size:
        return FINISHED
    b.cursor += 1
    reach[0] = reach[1] = INFINITY
    if b.slot[j] < 0:
        b.compute_column(j)
        for k in range(b.column.count):
            i, rate = b.head[b.column.index[k]], b.column.value[b.column.index[k]]
            if fabs(rate) > LEAST_RANGING_RATE:
                reach[0] = min(reach[0], max(b.room(i, rate), 0) / fabs(rate))
                reach[1] = min(reach[1], max(b.room(i, -rate), 0) / fabs(rate))
    elif j < b.n:  # a row has no cost
        b.compute_row(b.slot[j])
        for side in range(2):
            for k in range(list_breakpoints(b, 2 * side - 1, LEAST_RANGING_RATE)):
                i = b.candidates[k]
                reach[side] = min(reach[side], max(b.slack[i], 0) / fabs(b.row.value[i]))
    return MOVED
