# What the bounds of a row's columns say about the row, and the row about each column.

# A row's residual reaches a bound that it implies divided by the coefficient, so tiny ones imply nothing.
cdef double IMPLYING_SHARE = 1e-3


cdef Activity measure_row(Workspace w, int i, int left_out) noexcept nogil:
    """The activity of a row, less one entry or NONE."""
    cdef Activity total = Activity(0, 0, 0, 0, 0, 0, 0, 0)
    cdef const Entry* entry
    cdef const Line* column
    cdef double low, high
    cdef int e = w.rows[i].head
    w.allowance -= w.rows[i].size
    while e != NONE:
        entry = &w.entries[e]
        if e != left_out:
            column = &w.columns[entry.line[COLUMN]]
            low, high = entry.value * column.lower.value, entry.value * column.upper.value
            low, high = min(low, high), max(low, high)
            total.low_infinite += low == -INFINITY
            total.high_infinite += high == INFINITY
            low, high = 0 if low == -INFINITY else low, 0 if high == INFINITY else high
            total.low += low
            total.high += high
            total.low_size += fabs(low)
            total.high_size += fabs(high)
            total.singletons += column.size == 1
            total.largest = max(total.largest, fabs(entry.value) * column.scale)
        e = entry.next[ROW]
    return total


cdef inline Sum lowest(const Activity* activity) noexcept nogil:
    return exact(-INFINITY) if activity.low_infinite else Sum(activity.low, activity.low_size, 0)


cdef inline Sum highest(const Activity* activity) noexcept nogil:
    return exact(INFINITY) if activity.high_infinite else Sum(activity.high, activity.high_size, 0)


cdef inline bint keeps_above(Sum rest, Sum term, Sum row_lower) noexcept nogil:
    """Whether rest + t >= row_lower makes t >= term."""
    rest.value += term.value
    rest.largest += term.largest
    return isfinite(rest.value) and reaches(row_lower, rest)


cdef inline bint may_imply(const Line* row, const Activity* activity) noexcept nogil:
    return (
        (activity.high_infinite <= 1 and row.lower.value > -INFINITY)
        or (activity.low_infinite <= 1 and row.upper.value < INFINITY)
    )


cdef int implied_sides(Workspace w, int e) noexcept nogil:
    """The finite bounds of an entry's column that its row enforces anyway."""
    cdef double a = w.entries[e].value
    cdef int i = w.entries[e].line[ROW], j = w.entries[e].line[COLUMN]
    cdef const Line* row = &w.rows[i]
    cdef const Line* column = &w.columns[j]
    cdef const Activity* known = &w.findings[i].activity
    cdef double low = a * (column.lower.value if a > 0 else column.upper.value)
    cdef double high = a * (column.upper.value if a > 0 else column.lower.value)
    cdef bint below = (
        low > -INFINITY and known.high_infinite == (high == INFINITY)
        and known.high - (high if high < INFINITY else 0) + low
        <= row.lower.value + CONFLICT * known.high_size
    )
    cdef bint above = (
        high < INFINITY and known.low_infinite == (low == -INFINITY)
        and known.low - (low if low > -INFINITY else 0) + high >= row.upper.value - CONFLICT * known.low_size
    )
    if not (below or above) or fabs(a) * column.scale < IMPLYING_SHARE * known.largest:
        return 0
    if w.allowance <= 0:
        return 0
    # That was only a screening: the findings may be old, and taking a term out of a sum can cancel.
    cdef Activity rest = measure_row(w, i, e)
    below = keeps_above(highest(&rest), exact(low), row.lower)
    above = keeps_above(negated(lowest(&rest)), exact(-high), negated(row.upper))
    return LOWER * below + UPPER * above if a > 0 else UPPER * below + LOWER * above


cdef inline Sum negated(Sum given) noexcept nogil:
    given.value = -given.value
    return given
