# Reductions found by looking at a row: empty, singleton, redundant, forcing, doubleton, and its slacks.

from centralpath.presolve.journal cimport FORCING_ROW, SINGLETON_ROW

# An equation that has shrunk to this size may now eliminate a column without fill.
cdef int SHORT_EQUATION = 4


cdef int reduce_short_row(Workspace w, int i) except -1 nogil:
    """Remove an empty or singleton row, unless it cannot be satisfied."""
    cdef Line* row = &w.rows[i]
    cdef Step* step
    cdef int j, sides
    if row.removed or row.size > 1:
        return 0
    if row.size == 0:
        row.removed = not (exceeds(row.lower, exact(0)) or exceeds(exact(0), row.upper))
        return 0
    j = w.entries[row.head].line[COLUMN]
    sides = take_bounds(&w.columns[j], row, w.entries[row.head].value)
    if sides == NONE:
        return 0
    if sides:
        step = begin_step(w.journal, SINGLETON_ROW, j, i)
        step.ratio, step.sides = w.entries[row.head].value, sides
    if is_fixed(&w.columns[j]):
        push(&w.fixed_columns, j)
    remove_line(w, row)
    return 0


cdef int examine_row(Workspace w, int i) except -1 nogil:
    cdef Line* row = &w.rows[i]
    if row.removed or row.size <= 1:
        return 0
    w.findings[i].activity = measure_row(w, i, NONE)
    cdef Sum low = lowest(&w.findings[i].activity), high = highest(&w.findings[i].activity)
    cdef int redundant = LOWER * reaches(low, row.lower) + UPPER * reaches(row.upper, high)
    if redundant == BOTH:
        remove_line(w, row)
    elif reaches(low, row.upper):
        reduce_forcing_row(w, i, UPPER, low)
    elif reaches(row.lower, high):
        reduce_forcing_row(w, i, LOWER, high)
    elif not (row.size == 2 and is_fixed(row) and reduce_doubleton(w, i)):
        drop_bounds(row, redundant)
        if not examine_singletons_of(w, i):
            alert_columns_of(w, i)
    return 0


cdef int reduce_forcing_row(Workspace w, int i, int side, Sum extreme) except -1 nogil:
    """Fix every column of a row whose extreme activity just meets its bound on this side."""
    cdef Line* row = &w.rows[i]
    cdef double sign = 1 if side == UPPER else -1
    cdef int e = row.head, j, k
    while e != NONE:
        extreme.noise += least_term(&w.columns[w.entries[e].line[COLUMN]], sign * w.entries[e].value).noise
        e = w.entries[e].next[ROW]
    if exceeds(extreme, row.upper) if side == UPPER else exceeds(row.lower, extreme):
        return 0
    cdef Step* step = begin_step(w.journal, FORCING_ROW, i, NONE)
    cdef size_t first = step.first_term
    cdef int count = row.size
    step.sides, step.terms, e = side, count, row.head
    while e != NONE:
        add_term(w.journal, w.entries[e].line[COLUMN], w.entries[e].value)
        e = w.entries[e].next[ROW]
    remove_line(w, row)
    for k in range(count):
        j = w.journal.terms[first + k].index
        extreme = w.columns[j].lower if sign * w.journal.terms[first + k].value > 0 else w.columns[j].upper
        fix_column(w, j, extreme, BOTH)
    return 0


cdef int reduce_doubleton(Workspace w, int i) except -1 nogil:
    """Eliminate a column of an equation in two: the shorter if possible, as it is the less work."""
    cdef int first = w.rows[i].head, second = w.entries[first].next[ROW]
    if w.columns[w.entries[first].line[COLUMN]].size > w.columns[w.entries[second].line[COLUMN]].size:
        first, second = second, first
    return substitute(w, first, 0) or substitute(w, second, 0)


cdef int examine_singletons_of(Workspace w, int i) except -1 nogil:
    """Remove one singleton column of a row, or else note how they bound the row's multiplier."""
    cdef Findings* findings = &w.findings[i]
    cdef double floor = -INFINITY, ceiling = INFINITY
    cdef int e = w.rows[i].head, j
    findings.floor = findings.ceiling = NONE
    while e != NONE and findings.activity.singletons:
        j = w.entries[e].line[COLUMN]
        if w.columns[j].size == 1 and not w.columns[j].curved:
            if w.allowance > 0 and reduce_singleton_column(w, e):
                return True
            if multiplier_limit(w, e, LOWER) > floor:
                findings.floor, floor = e, multiplier_limit(w, e, LOWER)
            if multiplier_limit(w, e, UPPER) < ceiling:
                findings.ceiling, ceiling = e, multiplier_limit(w, e, UPPER)
        e = w.entries[e].next[ROW]
    w.rows[i].has_singletons = findings.floor != NONE or findings.ceiling != NONE
    return False


cdef void alert_columns_of(Workspace w, int i) noexcept nogil:
    """Have a changed row's columns examined again, if it may now dominate or free one of them."""
    cdef Line* row = &w.rows[i]
    cdef int e = row.head
    if (
        row.moved or row.has_singletons or may_imply(row, &w.findings[i].activity)
        or (row.size <= SHORT_EQUATION and is_fixed(row))
    ):
        while e != NONE:
            push(&w.changed[COLUMN], w.entries[e].line[COLUMN])
            e = w.entries[e].next[ROW]
    row.moved = False


cdef int reduce_singleton_column(Workspace w, int e) except -1 nogil:
    """Make a column its row's slack, if it has no cost or if only the row stops it from lowering the cost."""
    cdef int j = w.entries[e].line[COLUMN]
    cdef Line* row = &w.rows[w.entries[e].line[ROW]]
    cdef Line* column = &w.columns[j]
    cdef double cost = w.variables[j].cost.value
    cdef int cheap_side = LOWER if cost > 0 else UPPER
    cdef int row_side = cheap_side if w.entries[e].value > 0 else BOTH - cheap_side
    cdef int implied = 0, needed = 0
    if cost != 0:
        if not finite_sides(row) & row_side:
            return False
        # In an equation a column that is not free would only come back as the row's slack.
        needed = finite_sides(column) & (BOTH if is_fixed(row) else cheap_side)
        implied = implied_sides(w, e) if needed else 0
    if needed & ~implied or not is_stable(w, e):
        return False
    if cost != 0:
        row.lower = row.upper = row.lower if row_side == LOWER else row.upper
        drop_bounds(column, needed)
    absorb_slack(w, e)
    return True
