# distutils: language = c++
"""Applies the reductions until none is left or the work allowed is spent.

The included files make one module, so that the compiler can inline across them.
"""

include "sums.pxi"
include "workspace.pxi"
include "loading.pxi"
include "activity.pxi"
include "substitution.pxi"
include "columns.pxi"
include "rows.pxi"
include "parallel.pxi"
include "unloading.pxi"


def reduce(data):
    """The reduced problem and its journal, or None if the problem is best left as it is."""
    cdef Workspace w = load(data)
    with nogil:
        sweep(w)
        merge_parallel(w, ROW)
        settle(w)
        merge_parallel(w, COLUMN)
        sweep(w)
    reduced = unload(w)
    return None if reduced is None else (reduced, w.journal)


cdef int settle(Workspace w) except -1 nogil:
    """Remove short rows and fixed columns. That takes linear time in all, so it needs no allowance."""
    while w.short_rows.count or w.fixed_columns.count:
        if w.short_rows.count:
            reduce_short_row(w, pop(&w.short_rows))
        else:
            remove_if_fixed(w, pop(&w.fixed_columns))
    return 0


cdef int sweep(Workspace w) except -1 nogil:
    """Examine changed rows and changed columns by turns, so that many changes share one look at a line."""
    cdef int _k
    settle(w)
    while (w.changed[ROW].count or w.changed[COLUMN].count) and w.allowance > 0:
        for _k in range(w.changed[ROW].count):
            examine_row(w, pop(&w.changed[ROW]))
            settle(w)
        for _k in range(w.changed[COLUMN].count):
            examine_column(w, pop(&w.changed[COLUMN]))
            settle(w)
    return 0
