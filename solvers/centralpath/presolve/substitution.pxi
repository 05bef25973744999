# Eliminating a column through one of its rows.
#
# The row is first subtracted from the column's other rows, which leaves a singleton. That becomes the row's
# slack: its bounds pass to the row. A doubleton equation is then a singleton row, and the row of a free
# column is free, so the rules for rows finish the job.

from libc.limits cimport INT_MAX

from centralpath.presolve.journal cimport ROW_OPERATION, SLACK_COLUMN, Step, add_term, begin_step

# The most that recovery may magnify an error, over a whole chain of eliminations.
cdef double MAX_LEVERAGE = 1e3
# An updated coefficient this small beside its old value is zero; it allows for a chain of roundings.
cdef double CANCELLED = 1e-13
# Between that and this it would be kept with too few right digits, so the substitution is not made.
cdef double DOUBTFUL = 1e-4
# No column grows beyond this, because a column is a clique in the normal equations.
cdef int MAX_GROWN_COLUMN = 30


cdef bint is_stable(Workspace w, int pivot) noexcept nogil:
    """Whether the pivot's column can be recovered from the rest of its row without magnifying errors."""
    cdef const Entry* entry = &w.entries[pivot]
    cdef double limit = MAX_LEVERAGE * fabs(entry.value) / w.variables[entry.line[COLUMN]].leverage
    cdef int e = w.rows[entry.line[ROW]].head
    w.allowance -= w.rows[entry.line[ROW]].size
    while e != NONE:
        entry = &w.entries[e]
        if e != pivot and not fabs(entry.value) * w.columns[entry.line[COLUMN]].scale <= limit:
            return False
        e = entry.next[ROW]
    return True


cdef void pass_on_leverage(Workspace w, int pivot) noexcept nogil:
    """Note that the pivot's column will be recovered from the rest of its row."""
    cdef const Entry* entry = &w.entries[pivot]
    cdef double leverage = w.variables[entry.line[COLUMN]].leverage / fabs(entry.value)
    cdef int e = w.rows[entry.line[ROW]].head
    cdef Variable* variable
    while e != NONE:
        variable = &w.variables[w.entries[e].line[COLUMN]]
        variable.leverage = max(variable.leverage, leverage * fabs(w.entries[e].value))
        e = w.entries[e].next[ROW]


cdef int record_slack(Workspace w, int pivot) except -1 nogil:
    cdef int i = w.entries[pivot].line[ROW], j = w.entries[pivot].line[COLUMN], e = w.rows[i].head
    cdef Step* step = begin_step(w.journal, SLACK_COLUMN, j, i)
    step.ratio, step.cost, step.terms = w.entries[pivot].value, w.variables[j].cost.value, w.rows[i].size - 1
    step.lower, step.upper = w.columns[j].lower.value, w.columns[j].upper.value
    step.other_lower, step.other_upper = w.rows[i].lower.value, w.rows[i].upper.value
    while e != NONE:
        if e != pivot:
            add_term(w.journal, w.entries[e].line[COLUMN], w.entries[e].value)
        e = w.entries[e].next[ROW]
    pass_on_leverage(w, pivot)
    return 0


cdef int absorb_slack(Workspace w, int pivot) except -1 nogil:
    """Remove a singleton column that has no cost or is in an equation."""
    cdef int j = w.entries[pivot].line[COLUMN], k
    cdef Line* row = &w.rows[w.entries[pivot].line[ROW]]
    cdef double a = w.entries[pivot].value
    cdef Sum price = over(w.variables[j].cost, a)
    cdef int e = row.head
    record_slack(w, pivot)
    while e != NONE:
        k = w.entries[e].line[COLUMN]
        if price.value != 0:
            subtract(&w.variables[k].cost, times(price, w.entries[e].value))
        push(&w.changed[COLUMN], k)
        e = w.entries[e].next[ROW]
    if price.value != 0:
        w.offset += price.value * row.lower.value
    shift_bounds(row, greatest_term(&w.columns[j], a), least_term(&w.columns[j], a))
    remove_line(w, &w.columns[j])
    if finite_sides(row) == 0:
        remove_line(w, row)
    return 0


cdef int plan_substitution(Workspace w, int pivot) except -1 nogil:
    """List the entries that would change, and say if the matrix would stay as sparse and as accurate."""
    cdef const Entry* entries = w.entries.data()
    cdef const Line* row = &w.rows[entries[pivot].line[ROW]]
    cdef const Line* column = &w.columns[entries[pivot].line[COLUMN]]
    cdef int across = row.head, down, target, growth, k
    cdef long long spare = row.size + column.size - 1
    cdef double left
    w.targets.clear()
    if <long long>w.entries.size() + spare > INT_MAX:
        return False
    while across != NONE:
        k, down, growth = entries[across].line[COLUMN], column.head, 0
        while down != NONE and across != pivot:
            if down != pivot:
                target = find_entry(w, entries[down].line[ROW], k)
                w.targets.push_back(target)
                if target == NONE:
                    growth += 1
                else:
                    left = entries[down].value / entries[pivot].value * entries[across].value
                    if CANCELLED < fabs(1 - left / entries[target].value) < DOUBTFUL:
                        return False
            down = entries[down].next[COLUMN]
            w.allowance -= 1
            if w.allowance <= 0:
                return False
        spare -= growth
        if spare < 0 or (growth > 1 and w.columns[k].size + growth - 1 > MAX_GROWN_COLUMN):
            return False
        across = entries[across].next[ROW]
    return True


cdef int substitute(Workspace w, int pivot, int implied) except -1 nogil:
    """Eliminate a column by an equation if that does no harm, forgetting its implied bounds."""
    cdef int j = w.entries[pivot].line[COLUMN]
    if w.columns[j].curved or not is_stable(w, pivot) or not plan_substitution(w, pivot):
        return False
    if w.columns[j].size > 1:
        clear_column(w, pivot)
    drop_bounds(&w.columns[j], implied)
    absorb_slack(w, pivot)
    return True


cdef int clear_column(Workspace w, int pivot) except -1 nogil:
    """Carry out the planned row operations."""
    cdef int i = w.entries[pivot].line[ROW], j = w.entries[pivot].line[COLUMN]
    cdef int across = w.rows[i].head, down = w.columns[j].head, following, k, planned = 0
    cdef Step* step = begin_step(w.journal, ROW_OPERATION, i, NONE)
    cdef Sum shift
    cdef double factor
    while down != NONE:
        following = w.entries[down].next[COLUMN]
        if down != pivot:
            k, factor = w.entries[down].line[ROW], w.entries[down].value / w.entries[pivot].value
            add_term(w.journal, k, factor)
            step.terms += 1
            shift = times(w.rows[i].lower, factor)
            shift_bounds(&w.rows[k], shift, shift)
            remove_entry(w, down)
            push(&w.changed[ROW], k)
        down = following
    while across != NONE:
        if across != pivot:
            for k in range(step.terms):
                update_entry(
                    w, w.targets[planned], w.journal.terms[step.first_term + k].index,
                    w.entries[across].line[COLUMN],
                    w.journal.terms[step.first_term + k].value * w.entries[across].value,
                )
                planned += 1
        across = w.entries[across].next[ROW]
    return 0


cdef inline int update_entry(Workspace w, int e, int i, int j, double decrease) except -1 nogil:
    if e == NONE:
        if decrease != 0:
            add_entry(w, i, j, -decrease)
    elif fabs(1 - decrease / w.entries[e].value) <= CANCELLED:
        remove_entry(w, e)
    else:
        w.entries[e].value -= decrease
    return 0
