# distutils: language = c++
"""The main loop of presolve, which applies the reductions until none is left or the work limit is reached.

The reductions are inline functions in the .pxd files, and are compiled into this module.
"""

from centralpath.presolve.columns cimport examine_column, remove_if_fixed
from centralpath.presolve.parallel cimport merge_parallel
from centralpath.presolve.rows cimport examine_row, reduce_short_row
from centralpath.presolve.workspace cimport COLUMN, ROW, Workspace, pop


def reduce(data):
    """The reduced problem and its postsolve stack, or None if the problem should stay as it is."""
    cdef Workspace w = Workspace(data)
    with nogil:
        reduce_until_done(w)
        merge_parallel(w, ROW)
        reduce_trivial(w)
        merge_parallel(w, COLUMN)
        reduce_until_done(w)
    reduced = w.reduced_problem()
    return None if reduced is None else (reduced, w.postsolve)


cdef int reduce_trivial(Workspace w) except -1 nogil:
    """Remove short rows and fixed columns. The total time is linear, so this ignores the work limit."""
    while w.short_rows.count or w.fixed_columns.count:
        if w.short_rows.count:
            reduce_short_row(w, pop(&w.short_rows))
        else:
            remove_if_fixed(w, pop(&w.fixed_columns))


cdef int reduce_until_done(Workspace w) except -1 nogil:
    """Examine changed rows and columns alternately, so that one visit to a line covers many changes."""
    cdef int _k
    reduce_trivial(w)
    while (w.changed[ROW].count or w.changed[COLUMN].count) and w.work_left > 0:
        for _k in range(w.changed[ROW].count):
            examine_row(w, pop(&w.changed[ROW]))
            reduce_trivial(w)
        for _k in range(w.changed[COLUMN].count):
            examine_column(w, pop(&w.changed[COLUMN]))
            reduce_trivial(w)
