"""Eliminates a column through one of its rows.

The row is first subtracted from the column's other rows, which makes the column a singleton. It then becomes
the row's slack, and its bounds move to the row. A doubleton equation is now a singleton row, and the row of a
free column is now a free row, so the row reductions remove them.
"""

from libc.limits cimport INT_MAX
from libc.math cimport fabs

from centralpath.presolve.postsolve cimport (
    ROW_OPERATION, SLACK_COLUMN, StackStep, StepTerm, add_term, begin_step,
)
from centralpath.presolve.tracked cimport Tracked, divided_by, multiplied_by, subtract
from centralpath.presolve.workspace cimport (
    COLUMN, NONE, ROW, ColumnData, Line, MatrixEntry, Workspace, add_entry, drop_bounds, find_entry,
    finite_sides, max_term, min_term, push, remove_entry, remove_line, shift_bounds,
)


cdef extern from *:
    # The most that postsolve may magnify an error, over a whole chain of eliminations.
    const double MAX_ERROR_GROWTH "1e3"
    # An updated coefficient this small, relative to its old value, is zero. It allows for several roundings.
    const double CANCELLED_FRACTION "1e-13"
    # One between that and this would have too few correct digits, so the substitution is rejected.
    const double MIN_UPDATED_FRACTION "1e-4"

cdef enum:
    MAX_GROWN_COLUMN = 30  # a limit on fill, because each column is a clique in the normal equations


cdef inline bint is_stable(Workspace w, int pivot) noexcept nogil:
    """Whether the pivot's column can be recovered from the rest of its row without magnifying errors."""
    cdef const MatrixEntry* entry = &w.entries[pivot]
    cdef double limit = MAX_ERROR_GROWTH * fabs(entry.value) / w.column_data[entry.line[COLUMN]].growth
    cdef int e = w.rows[entry.line[ROW]].head
    w.work_left -= w.rows[entry.line[ROW]].size
    while e != NONE:
        entry = &w.entries[e]
        if e != pivot and not fabs(entry.value) * w.columns[entry.line[COLUMN]].scale <= limit:
            return False
        e = entry.next[ROW]
    return True


cdef inline void propagate_growth(Workspace w, int pivot) noexcept nogil:
    """Update the error growth of the columns from which the pivot's column will be recovered."""
    cdef const MatrixEntry* entry = &w.entries[pivot]
    cdef double growth = w.column_data[entry.line[COLUMN]].growth / fabs(entry.value)
    cdef int e = w.rows[entry.line[ROW]].head
    cdef ColumnData* variable
    while e != NONE:
        variable = &w.column_data[w.entries[e].line[COLUMN]]
        variable.growth = max(variable.growth, growth * fabs(w.entries[e].value))
        e = w.entries[e].next[ROW]


cdef inline int record_slack(Workspace w, int pivot) except -1 nogil:
    cdef int i = w.entries[pivot].line[ROW], j = w.entries[pivot].line[COLUMN], e = w.rows[i].head
    cdef StackStep* step = begin_step(w.postsolve, SLACK_COLUMN, j, i)
    step.ratio, step.cost = w.entries[pivot].value, w.column_data[j].cost.value
    step.terms = w.rows[i].size - 1
    step.lower, step.upper = w.columns[j].lower.value, w.columns[j].upper.value
    step.other_lower, step.other_upper = w.rows[i].lower.value, w.rows[i].upper.value
    while e != NONE:
        if e != pivot:
            add_term(w.postsolve, w.entries[e].line[COLUMN], w.entries[e].value)
        e = w.entries[e].next[ROW]
    propagate_growth(w, pivot)


cdef inline int absorb_slack(Workspace w, int pivot) except -1 nogil:
    """Remove a singleton column that has no cost or is in an equation."""
    cdef int j = w.entries[pivot].line[COLUMN], k
    cdef Line* row = &w.rows[w.entries[pivot].line[ROW]]
    cdef double a = w.entries[pivot].value
    cdef Tracked unit_cost = divided_by(w.column_data[j].cost, a)
    cdef int e = row.head
    record_slack(w, pivot)
    while e != NONE:
        k = w.entries[e].line[COLUMN]
        if unit_cost.value != 0:
            subtract(&w.column_data[k].cost, multiplied_by(unit_cost, w.entries[e].value))
        push(&w.changed[COLUMN], k)
        e = w.entries[e].next[ROW]
    if unit_cost.value != 0:
        w.offset += unit_cost.value * row.lower.value
    shift_bounds(row, max_term(&w.columns[j], a), min_term(&w.columns[j], a))
    remove_line(w, &w.columns[j])
    if finite_sides(row) == 0:
        remove_line(w, row)


cdef inline int plan_substitution(Workspace w, int pivot) except -1 nogil:
    """List the entries that would change. Returns whether the matrix would stay sparse and accurate."""
    cdef const MatrixEntry* entries = w.entries.data()
    cdef const Line* row = &w.rows[entries[pivot].line[ROW]]
    cdef const Line* column = &w.columns[entries[pivot].line[COLUMN]]
    cdef int in_row = row.head, in_column, target, fill, k
    cdef long long fill_left = row.size + column.size - 1
    cdef double decrease
    w.targets.clear()
    if <long long>w.entries.size() + fill_left > INT_MAX:
        return False
    while in_row != NONE:
        k, in_column, fill = entries[in_row].line[COLUMN], column.head, 0
        while in_column != NONE and in_row != pivot:
            if in_column != pivot:
                target = find_entry(w, entries[in_column].line[ROW], k)
                w.targets.push_back(target)
                if target == NONE:
                    fill += 1
                else:
                    decrease = entries[in_column].value / entries[pivot].value * entries[in_row].value
                    if CANCELLED_FRACTION < fabs(1 - decrease / entries[target].value) < MIN_UPDATED_FRACTION:
                        return False
            in_column = entries[in_column].next[COLUMN]
            w.work_left -= 1
            if w.work_left <= 0:
                return False
        fill_left -= fill
        if fill_left < 0 or (fill > 1 and w.columns[k].size + fill - 1 > MAX_GROWN_COLUMN):
            return False
        in_row = entries[in_row].next[ROW]
    return True


cdef inline int substitute(Workspace w, int pivot, int implied) except -1 nogil:
    """Eliminate a column through an equation and drop its `implied` bounds. Returns whether that was done."""
    cdef int j = w.entries[pivot].line[COLUMN]
    if w.columns[j].is_quadratic or not is_stable(w, pivot) or not plan_substitution(w, pivot):
        return False
    if w.columns[j].size > 1:
        clear_column(w, pivot)
    drop_bounds(&w.columns[j], implied)
    absorb_slack(w, pivot)
    return True


cdef inline int clear_column(Workspace w, int pivot) except -1 nogil:
    """Carry out the planned row operations, which leave the pivot alone in its column."""
    cdef int i = w.entries[pivot].line[ROW], j = w.entries[pivot].line[COLUMN]
    cdef int in_row = w.rows[i].head, in_column = w.columns[j].head, following, k, planned = 0
    cdef StackStep* step = begin_step(w.postsolve, ROW_OPERATION, i, NONE)
    cdef Tracked shift
    cdef StepTerm term
    cdef MatrixEntry entry
    cdef double factor
    while in_column != NONE:
        following = w.entries[in_column].next[COLUMN]
        if in_column != pivot:
            k, factor = w.entries[in_column].line[ROW], w.entries[in_column].value / w.entries[pivot].value
            add_term(w.postsolve, k, factor)
            step.terms += 1
            shift = multiplied_by(w.rows[i].lower, factor)
            shift_bounds(&w.rows[k], shift, shift)
            remove_entry(w, in_column)
            push(&w.changed[ROW], k)
        in_column = following
    while in_row != NONE:
        entry = w.entries[in_row]  # a copy, since fill may reallocate the entries
        if in_row != pivot:
            for k in range(step.terms):
                term = w.postsolve.terms[step.first_term + k]
                update_entry(w, w.targets[planned], term.index, entry.line[COLUMN], term.value * entry.value)
                planned += 1
        in_row = w.entries[in_row].next[ROW]


cdef inline int update_entry(Workspace w, int e, int i, int j, double decrease) except -1 nogil:
    if e == NONE:
        if decrease != 0:
            add_entry(w, i, j, -decrease)
    elif fabs(1 - decrease / w.entries[e].value) <= CANCELLED_FRACTION:
        remove_entry(w, e)
    else:
        w.entries[e].value -= decrease
