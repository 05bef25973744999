"""Row reductions: empty, singleton, redundant, forcing and doubleton rows, and slack columns."""

from libc.math cimport INFINITY

from centralpath.presolve.activity cimport implied_sides, max_activity, may_imply, min_activity, row_activity
from centralpath.presolve.columns cimport fix_column, multiplier_bound
from centralpath.presolve.postsolve cimport (
    BOTH, FORCING_ROW, LOWER, SINGLETON_ROW, UPPER, StackStep, add_term, begin_step,
)
from centralpath.presolve.substitution cimport absorb_slack, is_stable, substitute
from centralpath.presolve.tracked cimport Tracked, at_least, exact, exceeds
from centralpath.presolve.workspace cimport (
    COLUMN, NONE, ROW, Line, RowSummary, Workspace, drop_bounds, finite_sides, is_fixed, min_term, push,
    remove_line, tighten_bounds,
)


cdef enum:
    SHORT_EQUATION = 4  # an equation that has shrunk to this size may now eliminate a column without fill


cdef inline int reduce_short_row(Workspace w, int i) except -1 nogil:
    """Remove an empty or singleton row, unless it cannot be satisfied."""
    cdef Line* row = &w.rows[i]
    cdef StackStep* step
    cdef int j, sides
    if row.removed or row.size > 1:
        return 0
    if row.size == 0:
        row.removed = not (exceeds(row.lower, exact(0)) or exceeds(exact(0), row.upper))
        return 0
    j = w.entries[row.head].line[COLUMN]
    sides = tighten_bounds(&w.columns[j], row, w.entries[row.head].value)
    if sides == NONE:
        return 0
    if sides:
        step = begin_step(w.postsolve, SINGLETON_ROW, j, i)
        step.ratio, step.sides = w.entries[row.head].value, sides
    if is_fixed(&w.columns[j]):
        push(&w.fixed_columns, j)
    remove_line(w, row)


cdef inline int examine_row(Workspace w, int i) except -1 nogil:
    cdef Line* row = &w.rows[i]
    if row.removed or row.size <= 1:
        return 0
    w.summaries[i].activity = row_activity(w, i, NONE)
    cdef Tracked low = min_activity(&w.summaries[i].activity), high = max_activity(&w.summaries[i].activity)
    cdef int redundant = LOWER * at_least(low, row.lower) + UPPER * at_least(row.upper, high)
    if redundant == BOTH:
        remove_line(w, row)
    elif at_least(low, row.upper):
        reduce_forcing_row(w, i, UPPER, low)
    elif at_least(row.lower, high):
        reduce_forcing_row(w, i, LOWER, high)
    elif not (row.size == 2 and is_fixed(row) and reduce_doubleton(w, i)):
        drop_bounds(row, redundant)
        if not examine_singletons(w, i):
            requeue_columns(w, i)


cdef inline int reduce_forcing_row(Workspace w, int i, int side, Tracked extreme) except -1 nogil:
    """Fix every column of a row whose extreme activity equals its bound on this side."""
    cdef Line* row = &w.rows[i]
    cdef double sign = 1 if side == UPPER else -1
    cdef int e = row.head, j, k
    while e != NONE:
        extreme.error += min_term(&w.columns[w.entries[e].line[COLUMN]], sign * w.entries[e].value).error
        e = w.entries[e].next[ROW]
    if exceeds(extreme, row.upper) if side == UPPER else exceeds(row.lower, extreme):
        return 0
    cdef StackStep* step = begin_step(w.postsolve, FORCING_ROW, i, NONE)
    cdef size_t first = step.first_term
    cdef int count = row.size
    step.sides, step.terms, e = side, count, row.head
    while e != NONE:
        add_term(w.postsolve, w.entries[e].line[COLUMN], w.entries[e].value)
        e = w.entries[e].next[ROW]
    remove_line(w, row)
    for k in range(count):
        j = w.postsolve.terms[first + k].index
        extreme = w.columns[j].lower if sign * w.postsolve.terms[first + k].value > 0 else w.columns[j].upper
        fix_column(w, j, extreme, BOTH)


cdef inline int reduce_doubleton(Workspace w, int i) except -1 nogil:
    """Eliminate one column of a doubleton equation. The shorter is tried first, since it is less work."""
    cdef int first = w.rows[i].head, second = w.entries[first].next[ROW]
    if w.columns[w.entries[first].line[COLUMN]].size > w.columns[w.entries[second].line[COLUMN]].size:
        first, second = second, first
    return substitute(w, first, 0) or substitute(w, second, 0)


cdef inline int examine_singletons(Workspace w, int i) except -1 nogil:
    """Remove one singleton column of a row and return True, or else record their bounds on its multiplier."""
    cdef RowSummary* summary = &w.summaries[i]
    cdef double y_lower = -INFINITY, y_upper = INFINITY
    cdef int e = w.rows[i].head, j
    summary.lower_entry = summary.upper_entry = NONE
    while e != NONE and summary.activity.singletons:
        j = w.entries[e].line[COLUMN]
        if w.columns[j].size == 1 and not w.columns[j].is_quadratic:
            if w.work_left > 0 and reduce_singleton_column(w, e):
                return True
            if multiplier_bound(w, e, LOWER) > y_lower:
                summary.lower_entry, y_lower = e, multiplier_bound(w, e, LOWER)
            if multiplier_bound(w, e, UPPER) < y_upper:
                summary.upper_entry, y_upper = e, multiplier_bound(w, e, UPPER)
        e = w.entries[e].next[ROW]
    w.rows[i].has_singletons = summary.lower_entry != NONE or summary.upper_entry != NONE
    return False


cdef inline void requeue_columns(Workspace w, int i) noexcept nogil:
    """Queue the columns of a changed row, if it may now make one of them dominated or implied free."""
    cdef Line* row = &w.rows[i]
    cdef int e = row.head
    if (
        row.bounds_changed or row.has_singletons or may_imply(row, &w.summaries[i].activity)
        or (row.size <= SHORT_EQUATION and is_fixed(row))
    ):
        while e != NONE:
            push(&w.changed[COLUMN], w.entries[e].line[COLUMN])
            e = w.entries[e].next[ROW]
    row.bounds_changed = False


cdef inline int reduce_singleton_column(Workspace w, int e) except -1 nogil:
    """Make a column its row's slack, if it has no cost or if only the row keeps it from lowering the cost."""
    cdef int j = w.entries[e].line[COLUMN]
    cdef Line* row = &w.rows[w.entries[e].line[ROW]]
    cdef Line* column = &w.columns[j]
    cdef double cost = w.column_data[j].cost.value
    cdef int improving_side = LOWER if cost > 0 else UPPER
    cdef int row_side = improving_side if w.entries[e].value > 0 else BOTH - improving_side
    cdef int implied = 0, needed = 0
    if cost != 0:
        if not finite_sides(row) & row_side:
            return False
        # In an equation the column must be implied free, or the row would need a new slack in its place.
        needed = finite_sides(column) & (BOTH if is_fixed(row) else improving_side)
        implied = implied_sides(w, e) if needed else 0
    if needed & ~implied or not is_stable(w, e):
        return False
    if cost != 0:
        row.lower = row.upper = row.lower if row_side == LOWER else row.upper
        drop_bounds(column, needed)
    absorb_slack(w, e)
    return True
