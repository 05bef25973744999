# Reductions found by looking at a column: fixed, empty, dominated and implied free.

from centralpath.presolve.journal cimport FIXED_COLUMN, clamp

# Longer lines are seldom eliminated without fill, and finding that out costs their product.
cdef int MAX_PIVOT_ROW = 200
cdef int MAX_PIVOT_COLUMN = 40
# Fill is counted exactly only if its upper bound is within this multiple of the entries removed.
cdef int HOPEFUL_FILL = 4


cdef int fix_column(Workspace w, int j, Sum value, int sides) except -1 nogil:
    """Remove a column at this value. Its multiplier will price only these sides."""
    cdef Step* step = begin_step(w.journal, FIXED_COLUMN, j, NONE)
    cdef int e = w.columns[j].head, k, other
    cdef double diagonal = 0
    cdef Sum shift
    step.lower, step.cost = value.value, w.variables[j].cost.value
    step.sides, step.terms = sides, w.columns[j].size
    while e != NONE:
        add_term(w.journal, w.entries[e].line[ROW], w.entries[e].value)
        shift = times(value, w.entries[e].value)
        shift_bounds(&w.rows[w.entries[e].line[ROW]], shift, shift)
        e = w.entries[e].next[COLUMN]
    for k in range(w.q_starts[j], w.q_starts[j + 1]):
        other = w.q_indices[k]
        if not w.columns[other].removed:
            add_term(w.journal, other, w.q_values[k])
            step.curved_terms += 1
            if other == j:
                diagonal = w.q_values[k]
            else:
                subtract(&w.variables[other].cost, times(value, -w.q_values[k]))
                push(&w.changed[COLUMN], other)
    w.offset += value.value * (step.cost + diagonal * value.value / 2)
    remove_line(w, &w.columns[j])
    return 0


cdef int fix_at_bound(Workspace w, int j, int side) except -1 nogil:
    """Fix a column whose multiplier is known to price this side. Without that bound it has to stay."""
    if not finite_sides(&w.columns[j]) & side:
        return False
    fix_column(w, j, w.columns[j].lower if side == LOWER else w.columns[j].upper, side)
    return True


cdef int remove_if_fixed(Workspace w, int j) except -1 nogil:
    if not w.columns[j].removed and is_fixed(&w.columns[j]):
        fix_column(w, j, w.columns[j].lower, BOTH)
    return 0


cdef int examine_column(Workspace w, int j) except -1 nogil:
    cdef Line* column = &w.columns[j]
    cdef int e = column.head
    if column.removed:
        return 0
    w.allowance -= 1 + column.size
    while column.moved and e != NONE:
        push(&w.changed[ROW], w.entries[e].line[ROW])
        e = w.entries[e].next[COLUMN]
    column.moved = False
    if column.size == 0:
        return reduce_empty_column(w, j)
    if not column.curved and not reduce_dominated(w, j) and 2 <= column.size <= MAX_PIVOT_COLUMN:
        reduce_implied_free(w, j)
    return 0


cdef bint is_costless(Workspace w, int j, int blocked) noexcept nogil:
    """Whether a column has no cost. One that may be only rounding is dropped if it would make a ray."""
    cdef Sum* cost = &w.variables[j].cost
    cdef int cheap_side = LOWER if cost.value > 0 else UPPER
    if not blocked & cheap_side and not exceeds(cost[0], exact(0)) and not exceeds(exact(0), cost[0]):
        cost.value = 0
    return cost.value == 0


cdef int reduce_empty_column(Workspace w, int j) except -1 nogil:
    """Minimise over a column that is in no row, unless Q ties it to another."""
    cdef double cost = w.variables[j].cost.value, diagonal = 0, best = 0
    cdef int k
    for k in range(w.q_starts[j], w.q_starts[j + 1]):
        w.allowance -= 1
        if w.q_indices[k] == j:
            diagonal = w.q_values[k]
        elif not w.columns[w.q_indices[k]].removed:
            return 0
    if diagonal < 0:
        return 0
    if not is_costless(w, j, BOTH if diagonal > 0 else finite_sides(&w.columns[j])):
        best = -cost / diagonal if diagonal > 0 else -cost * INFINITY
    if w.columns[j].lower.value < best < w.columns[j].upper.value:
        return fix_column(w, j, exact(best), 0)
    return fix_at_bound(w, j, LOWER if best <= w.columns[j].lower.value else UPPER)


cdef inline double multiplier_limit(Workspace w, int e, int side) noexcept nogil:
    """The bound on this side of a row's multiplier that follows from an entry of a singleton column.

    A column without an upper bound has z = c - a y >= 0, and one without a lower bound z <= 0.
    """
    cdef double a = w.entries[e].value
    cdef int j = w.entries[e].line[COLUMN]
    cdef int needed = side if a > 0 else BOTH - side
    if a == 0 or w.columns[j].size != 1 or finite_sides(&w.columns[j]) & needed:
        return -INFINITY if side == LOWER else INFINITY
    return w.variables[j].cost.value / a


cdef int reduce_dominated(Workspace w, int j) except -1 nogil:
    """Fix a column if z = c - a'y has the same sign for every y that the other columns allow."""
    cdef double least = w.variables[j].cost.value, greatest = least, floor, ceiling, a
    cdef int e = w.columns[j].head, sides, i, blocked = finite_sides(&w.columns[j])
    cdef const Findings* findings
    while e != NONE:
        i, a = w.entries[e].line[ROW], w.entries[e].value
        sides, findings = finite_sides(&w.rows[i]), &w.findings[i]
        floor, ceiling = -INFINITY if sides & UPPER else 0, INFINITY if sides & LOWER else 0
        if w.rows[i].has_singletons and findings.floor != NONE and findings.floor != e:
            floor = max(floor, multiplier_limit(w, findings.floor, LOWER))
        if w.rows[i].has_singletons and findings.ceiling != NONE and findings.ceiling != e:
            ceiling = min(ceiling, multiplier_limit(w, findings.ceiling, UPPER))
        least -= a * (ceiling if a > 0 else floor)
        greatest -= a * (floor if a > 0 else ceiling)
        if least == -INFINITY and greatest == INFINITY:
            return False
        blocked |= sides if a > 0 or sides == BOTH or sides == 0 else BOTH - sides
        e = w.entries[e].next[COLUMN]
    if blocked != BOTH and is_costless(w, j, blocked):
        return remove_with_rows(w, j)
    return (least >= 0 and fix_at_bound(w, j, LOWER)) or (greatest <= 0 and fix_at_bound(w, j, UPPER))


cdef int remove_with_rows(Workspace w, int j) except -1 nogil:
    """Remove a column that satisfies all its rows, at no cost, by going far enough one way."""
    cdef int e = w.columns[j].head
    while e != NONE:
        if not is_stable(w, e) or w.allowance <= 0:
            return False
        e = w.entries[e].next[COLUMN]
    while w.columns[j].head != NONE:
        e = w.columns[j].head
        record_slack(w, e)
        remove_line(w, &w.rows[w.entries[e].line[ROW]])
    w.columns[j].removed = True
    return True


cdef int reduce_implied_free(Workspace w, int j) except -1 nogil:
    """Eliminate a column whose rows enforce its bounds, by the shortest of its equations."""
    cdef const Line* column = &w.columns[j]
    cdef const Line* row
    cdef int e = column.head, pivot = NONE, size = MAX_PIVOT_ROW + 1, needed = finite_sides(column)
    while e != NONE:
        row = &w.rows[w.entries[e].line[ROW]]
        if 2 < row.size < size and is_fixed(row):
            pivot, size = e, row.size
        e = w.entries[e].next[COLUMN]
    if pivot == NONE or (size - 1) * (column.size - 1) > HOPEFUL_FILL * (size + column.size - 1):
        return 0
    e = column.head
    while needed and e != NONE:
        needed &= ~implied_sides(w, e)
        e = w.entries[e].next[COLUMN]
    return 0 if needed else substitute(w, pivot, BOTH)
