"""Column reductions: fixed, empty, dominated and implied free columns."""

from libc.math cimport INFINITY

from centralpath.presolve.activity cimport implied_sides
from centralpath.presolve.postsolve cimport BOTH, FIXED_COLUMN, LOWER, UPPER, StackStep, add_term, begin_step
from centralpath.presolve.substitution cimport is_stable, record_slack, substitute
from centralpath.presolve.tracked cimport Tracked, exact, exceeds, multiplied_by, subtract
from centralpath.presolve.workspace cimport (
    COLUMN, NONE, ROW, Line, RowSummary, Workspace, finite_sides, is_fixed, push, remove_line, shift_bounds,
)


cdef enum:
    # Longer lines can seldom be eliminated without fill, and the test costs the product of their lengths.
    MAX_PIVOT_ROW = 200
    MAX_PIVOT_COLUMN = 40
    # Fill is counted exactly only if its upper bound is within this multiple of the entries removed.
    MAX_FILL_RATIO = 4


cdef inline int fix_column(Workspace w, int j, Tracked value, int sides) except -1 nogil:
    """Remove a column at this value. Its multiplier may belong only to the bounds in `sides`."""
    cdef StackStep* step = begin_step(w.postsolve, FIXED_COLUMN, j, NONE)
    cdef int e = w.columns[j].head, k, other
    cdef double diagonal = 0
    cdef Tracked shift
    step.lower, step.cost = value.value, w.column_data[j].cost.value
    step.sides, step.terms = sides, w.columns[j].size
    while e != NONE:
        add_term(w.postsolve, w.entries[e].line[ROW], w.entries[e].value)
        shift = multiplied_by(value, w.entries[e].value)
        shift_bounds(&w.rows[w.entries[e].line[ROW]], shift, shift)
        e = w.entries[e].next[COLUMN]
    for k in range(w.q_starts[j], w.q_starts[j + 1]):
        other = w.q_indices[k]
        if not w.columns[other].removed:
            add_term(w.postsolve, other, w.q_values[k])
            step.hessian_terms += 1
            if other == j:
                diagonal = w.q_values[k]
            else:
                subtract(&w.column_data[other].cost, multiplied_by(value, -w.q_values[k]))
                push(&w.changed[COLUMN], other)
    w.offset += value.value * (step.cost + diagonal * value.value / 2)
    remove_line(w, &w.columns[j])


cdef inline int fix_at_bound(Workspace w, int j, int side) except -1 nogil:
    """Fix a column whose multiplier is known to belong to this bound. False if the bound is infinite."""
    if not finite_sides(&w.columns[j]) & side:
        return False
    fix_column(w, j, w.columns[j].lower if side == LOWER else w.columns[j].upper, side)
    return True


cdef inline int remove_if_fixed(Workspace w, int j) except -1 nogil:
    if not w.columns[j].removed and is_fixed(&w.columns[j]):
        fix_column(w, j, w.columns[j].lower, BOTH)


cdef inline int examine_column(Workspace w, int j) except -1 nogil:
    cdef Line* column = &w.columns[j]
    cdef int e = column.head
    if column.removed:
        return 0
    w.work_left -= 1 + column.size
    while column.bounds_changed and e != NONE:
        push(&w.changed[ROW], w.entries[e].line[ROW])
        e = w.entries[e].next[COLUMN]
    column.bounds_changed = False
    if column.size == 0:
        return reduce_empty_column(w, j)
    if not column.is_quadratic and not reduce_dominated(w, j) and 2 <= column.size <= MAX_PIVOT_COLUMN:
        reduce_implied_free(w, j)
    return 0


cdef inline bint has_zero_cost(Workspace w, int j, int blocked) noexcept nogil:
    """Whether the cost is zero. A cost within rounding of zero is dropped if it would create a ray."""
    cdef Tracked* cost = &w.column_data[j].cost
    cdef int improving_side = LOWER if cost.value > 0 else UPPER
    if not blocked & improving_side and not exceeds(cost[0], exact(0)) and not exceeds(exact(0), cost[0]):
        cost.value = 0
    return cost.value == 0


cdef inline int reduce_empty_column(Workspace w, int j) except -1 nogil:
    """Minimise over a column that is in no row, unless Q couples it to another column."""
    cdef double cost = w.column_data[j].cost.value, diagonal = 0, best = 0
    cdef int k
    for k in range(w.q_starts[j], w.q_starts[j + 1]):
        w.work_left -= 1
        if w.q_indices[k] == j:
            diagonal = w.q_values[k]
        elif not w.columns[w.q_indices[k]].removed:
            return 0
    if diagonal < 0:
        return 0
    if not has_zero_cost(w, j, BOTH if diagonal > 0 else finite_sides(&w.columns[j])):
        best = -cost / diagonal if diagonal > 0 else -cost * INFINITY
    if w.columns[j].lower.value < best < w.columns[j].upper.value:
        return fix_column(w, j, exact(best), 0)
    return fix_at_bound(w, j, LOWER if best <= w.columns[j].lower.value else UPPER)


cdef inline double multiplier_bound(Workspace w, int e, int side) noexcept nogil:
    """The bound on this side of a row's multiplier that an entry of a singleton column implies.

    A column without an upper bound has z = c - a y >= 0, and one without a lower bound has z <= 0.
    """
    cdef double a = w.entries[e].value
    cdef int j = w.entries[e].line[COLUMN]
    cdef int needed = side if a > 0 else BOTH - side
    if a == 0 or w.columns[j].size != 1 or finite_sides(&w.columns[j]) & needed:
        return -INFINITY if side == LOWER else INFINITY
    return w.column_data[j].cost.value / a


cdef inline int reduce_dominated(Workspace w, int j) except -1 nogil:
    """Fix a column if z = c - a'y has the same sign for every y that the other columns allow."""
    cdef double z_min = w.column_data[j].cost.value, z_max = z_min, y_lower, y_upper, a
    cdef int e = w.columns[j].head, sides, i, blocked = finite_sides(&w.columns[j])
    cdef const RowSummary* summary
    while e != NONE:
        i, a = w.entries[e].line[ROW], w.entries[e].value
        sides, summary = finite_sides(&w.rows[i]), &w.summaries[i]
        y_lower, y_upper = -INFINITY if sides & UPPER else 0, INFINITY if sides & LOWER else 0
        if w.rows[i].has_singletons and summary.lower_entry != NONE and summary.lower_entry != e:
            y_lower = max(y_lower, multiplier_bound(w, summary.lower_entry, LOWER))
        if w.rows[i].has_singletons and summary.upper_entry != NONE and summary.upper_entry != e:
            y_upper = min(y_upper, multiplier_bound(w, summary.upper_entry, UPPER))
        z_min -= a * (y_upper if a > 0 else y_lower)
        z_max -= a * (y_lower if a > 0 else y_upper)
        if z_min == -INFINITY and z_max == INFINITY:
            return False
        blocked |= sides if a > 0 or sides == BOTH or sides == 0 else BOTH - sides
        e = w.entries[e].next[COLUMN]
    if blocked != BOTH and has_zero_cost(w, j, blocked):
        return remove_with_rows(w, j)
    return (z_min >= 0 and fix_at_bound(w, j, LOWER)) or (z_max <= 0 and fix_at_bound(w, j, UPPER))


cdef inline int remove_with_rows(Workspace w, int j) except -1 nogil:
    """Remove a column of zero cost that can satisfy all its rows by moving far enough, and those rows."""
    cdef int e = w.columns[j].head
    while e != NONE:
        if not is_stable(w, e) or w.work_left <= 0:
            return False
        e = w.entries[e].next[COLUMN]
    while w.columns[j].head != NONE:
        e = w.columns[j].head
        record_slack(w, e)
        remove_line(w, &w.rows[w.entries[e].line[ROW]])
    w.columns[j].removed = True
    return True


cdef inline int reduce_implied_free(Workspace w, int j) except -1 nogil:
    """Eliminate a column whose rows imply its bounds, through the shortest of its equations."""
    cdef const Line* column = &w.columns[j]
    cdef const Line* row
    cdef int e = column.head, pivot = NONE, size = MAX_PIVOT_ROW + 1, needed = finite_sides(column)
    while e != NONE:
        row = &w.rows[w.entries[e].line[ROW]]
        if 2 < row.size < size and is_fixed(row):
            pivot, size = e, row.size
        e = w.entries[e].next[COLUMN]
    if pivot == NONE or (size - 1) * (column.size - 1) > MAX_FILL_RATIO * (size + column.size - 1):
        return 0
    e = column.head
    while needed and e != NONE:
        needed &= ~implied_sides(w, e)
        e = w.entries[e].next[COLUMN]
    return 0 if needed else substitute(w, pivot, BOTH)
