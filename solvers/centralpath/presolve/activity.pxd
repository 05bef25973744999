"""The range of a row over the bounds of its columns, and the bounds that it implies for them."""

from libc.math cimport INFINITY, fabs, isfinite

from centralpath.presolve.postsolve cimport LOWER, UPPER
from centralpath.presolve.tracked cimport CONFLICT_TOLERANCE, Tracked, at_least, exact, negated
from centralpath.presolve.workspace cimport COLUMN, NONE, ROW, Activity, Line, MatrixEntry, Workspace


cdef extern from *:
    # An implied bound inherits the row's residual divided by the coefficient. So a coefficient below this
    # fraction of the row's largest is not used.
    const double MIN_IMPLYING_FRACTION "1e-3"


cdef inline Activity row_activity(Workspace w, int i, int left_out) noexcept nogil:
    """The activity of a row without the entry `left_out`, which may be NONE."""
    cdef Activity total = Activity(0, 0, 0, 0, 0, 0, 0, 0)
    cdef const MatrixEntry* entry
    cdef const Line* column
    cdef double low, high
    cdef int e = w.rows[i].head
    w.work_left -= w.rows[i].size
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
            total.low_abs_sum += fabs(low)
            total.high_abs_sum += fabs(high)
            total.singletons += column.size == 1
            total.largest = max(total.largest, fabs(entry.value) * column.scale)
        e = entry.next[ROW]
    return total


cdef inline Tracked min_activity(const Activity* activity) noexcept nogil:
    return exact(-INFINITY) if activity.low_infinite else Tracked(activity.low, activity.low_abs_sum, 0)


cdef inline Tracked max_activity(const Activity* activity) noexcept nogil:
    return exact(INFINITY) if activity.high_infinite else Tracked(activity.high, activity.high_abs_sum, 0)


cdef inline bint implies_lower(Tracked rest, Tracked term, Tracked row_lower) noexcept nogil:
    """Whether rest + t >= row_lower implies t >= term."""
    rest.value += term.value
    rest.largest += term.largest
    return isfinite(rest.value) and at_least(row_lower, rest)


cdef inline bint may_imply(const Line* row, const Activity* activity) noexcept nogil:
    """Whether the row could imply a bound on any of its columns."""
    return (
        (activity.high_infinite <= 1 and row.lower.value > -INFINITY)
        or (activity.low_infinite <= 1 and row.upper.value < INFINITY)
    )


cdef inline int implied_sides(Workspace w, int e) noexcept nogil:
    """The finite bounds of an entry's column that its row implies."""
    cdef double a = w.entries[e].value
    cdef int i = w.entries[e].line[ROW], j = w.entries[e].line[COLUMN]
    cdef const Line* row = &w.rows[i]
    cdef const Line* column = &w.columns[j]
    cdef const Activity* known = &w.summaries[i].activity
    cdef double low = a * (column.lower.value if a > 0 else column.upper.value)
    cdef double high = a * (column.upper.value if a > 0 else column.lower.value)
    cdef bint below = (
        low > -INFINITY and known.high_infinite == (high == INFINITY)
        and known.high - (high if high < INFINITY else 0) + low
        <= row.lower.value + CONFLICT_TOLERANCE * known.high_abs_sum
    )
    cdef bint above = (
        high < INFINITY and known.low_infinite == (low == -INFINITY)
        and known.low - (low if low > -INFINITY else 0) + high
        >= row.upper.value - CONFLICT_TOLERANCE * known.low_abs_sum
    )
    if not (below or above) or fabs(a) * column.scale < MIN_IMPLYING_FRACTION * known.largest:
        return 0
    if w.work_left <= 0:
        return 0
    # Confirm from scratch: the summary may be stale, and subtracting a term from a sum can cancel.
    cdef Activity rest = row_activity(w, i, e)
    below = implies_lower(max_activity(&rest), exact(low), row.lower)
    above = implies_lower(negated(min_activity(&rest)), exact(-high), negated(row.upper))
    return LOWER * below + UPPER * above if a > 0 else UPPER * below + LOWER * above
