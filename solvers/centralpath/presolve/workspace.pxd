"""The problem during presolve: a matrix linked by rows and columns, and queues of lines to examine."""

cimport cython
from libc.math cimport INFINITY
from libcpp.vector cimport vector

from centralpath.presolve.postsolve cimport BOTH, LOWER, UPPER, PostsolveStack
from centralpath.presolve.tracked cimport (
    Tracked, at_least, divided_by, exact, exceeds, multiplied_by, subtract,
)


cdef enum:
    ROW = 0
    COLUMN = 1
    NONE = -1

cdef struct MatrixEntry:
    double value  # zero once removed; entries are never reused
    int line[2]  # this and the next two are indexed by ROW or COLUMN
    int next[2]
    int previous[2]

cdef struct Line:  # a row or a column; it fits in one cache line
    int head, size
    char removed
    char bounds_changed  # since the lines that cross it were last queued
    char is_quadratic  # the column appears in Q
    char has_singletons  # the row's summary has a lower_entry or an upper_entry
    float scale  # of a column, such that x / scale is comparable between columns
    Tracked lower, upper

cdef struct ColumnData:
    Tracked cost
    double growth  # the largest change in x / scale, here or in an eliminated column, for a unit change in x

cdef struct Activity:  # the range of a row over its columns' bounds
    double low, high  # the sums of the finite terms
    int low_infinite, high_infinite  # the numbers of infinite terms
    double low_abs_sum, high_abs_sum
    double largest  # the largest absolute coefficient after scaling
    int singletons  # the number of singleton columns

cdef struct RowSummary:  # from the row's last examination; it may be stale, so confirm it before use
    Activity activity
    int lower_entry, upper_entry  # of the singleton columns that bound the row's multiplier most tightly

cdef struct WorkQueue:  # first in, first out; it holds each index at most once
    int* items
    char* is_queued
    int first, count, capacity


@cython.final
cdef class Workspace:
    cdef int m, n
    cdef vector[MatrixEntry] entries
    cdef Line* rows
    cdef Line* columns
    cdef ColumnData* column_data
    cdef RowSummary* summaries
    cdef object Q  # owns the three arrays below
    cdef const int* q_starts
    cdef const int* q_indices
    cdef const double* q_values
    cdef double offset
    cdef WorkQueue changed[2]  # the rows and the columns to examine again
    cdef WorkQueue short_rows, fixed_columns
    cdef long long work_left  # the number of entries that may still be visited
    cdef vector[int] targets  # the entries that the planned substitution changes
    cdef PostsolveStack postsolve
    cdef vector[void*] blocks

    cdef void* allocate(self, size_t count, size_t size) except NULL nogil


cdef inline void push(WorkQueue* queue, int index) noexcept nogil:
    cdef int room = queue.capacity - queue.first
    if not queue.is_queued[index]:
        queue.is_queued[index] = True
        queue.items[queue.first + queue.count if queue.count < room else queue.count - room] = index
        queue.count += 1


cdef inline int pop(WorkQueue* queue) noexcept nogil:
    cdef int index = queue.items[queue.first]
    queue.is_queued[index] = False
    queue.first = queue.first + 1 if queue.first + 1 < queue.capacity else 0
    queue.count -= 1
    return index


cdef inline Line* lines(Workspace w, int axis) noexcept nogil:
    return w.rows if axis == ROW else w.columns


cdef inline bint is_fixed(const Line* line) noexcept nogil:
    return line.lower.value == line.upper.value


cdef inline int finite_sides(const Line* line) noexcept nogil:
    return LOWER * (line.lower.value > -INFINITY) + UPPER * (line.upper.value < INFINITY)


cdef inline void link(MatrixEntry* entries, int e, int axis, Line* line) noexcept nogil:
    entries[e].previous[axis], entries[e].next[axis] = NONE, line.head
    if line.head != NONE:
        entries[line.head].previous[axis] = e
    line.head = e
    line.size += 1


cdef inline void unlink(MatrixEntry* entries, int e, int axis, Line* line) noexcept nogil:
    cdef int before = entries[e].previous[axis], after = entries[e].next[axis]
    if before == NONE:
        line.head = after
    else:
        entries[before].next[axis] = after
    if after != NONE:
        entries[after].previous[axis] = before
    line.size -= 1


cdef inline int add_entry(Workspace w, int i, int j, double value) except -1 nogil:
    cdef int e = w.entries.size()
    cdef MatrixEntry entry
    entry.value, entry.line[ROW], entry.line[COLUMN] = value, i, j
    w.entries.push_back(entry)
    link(w.entries.data(), e, ROW, &w.rows[i])
    link(w.entries.data(), e, COLUMN, &w.columns[j])


cdef inline void remove_entry(Workspace w, int e) noexcept nogil:
    cdef MatrixEntry* entries = w.entries.data()
    cdef int i = entries[e].line[ROW], j = entries[e].line[COLUMN]
    entries[e].value = 0
    unlink(entries, e, ROW, &w.rows[i])
    unlink(entries, e, COLUMN, &w.columns[j])
    push(&w.short_rows if w.rows[i].size <= 1 else &w.changed[ROW], i)
    push(&w.changed[COLUMN], j)
    if w.columns[j].size == 1 and not w.columns[j].removed:
        push(&w.changed[ROW], entries[w.columns[j].head].line[ROW])


cdef inline void remove_line(Workspace w, Line* line) noexcept nogil:
    line.removed = True
    while line.head != NONE:
        remove_entry(w, line.head)


cdef inline int find_entry(Workspace w, int i, int j) noexcept nogil:
    """The entry in row i and column j, or NONE. The shorter of the two lines is searched."""
    cdef int axis = ROW if w.rows[i].size < w.columns[j].size else COLUMN
    cdef int e = w.rows[i].head if axis == ROW else w.columns[j].head
    cdef int wanted = j if axis == ROW else i
    while e != NONE and w.entries[e].line[1 - axis] != wanted:
        e = w.entries[e].next[axis]
        w.work_left -= 1
    return e


cdef inline void shift_bounds(Line* line, Tracked lower_shift, Tracked upper_shift) noexcept nogil:
    subtract(&line.lower, lower_shift)
    subtract(&line.upper, upper_shift)
    if line.lower.value >= line.upper.value:
        line.upper = line.lower


cdef inline Tracked min_term(const Line* line, double factor) noexcept nogil:
    return multiplied_by(line.lower if factor > 0 else line.upper, factor)


cdef inline Tracked max_term(const Line* line, double factor) noexcept nogil:
    return multiplied_by(line.upper if factor > 0 else line.lower, factor)


cdef inline void drop_bounds(Line* line, int sides) noexcept nogil:
    line.bounds_changed |= sides & finite_sides(line)
    if sides & LOWER:
        line.lower = exact(-INFINITY)
    if sides & UPPER:
        line.upper = exact(INFINITY)


cdef inline int tighten_bounds(Line* line, const Line* row, double ratio) noexcept nogil:
    """Tighten a line's bounds by a row that is `ratio` times it. Returns the sides changed.

    If the bounds conflict, it changes nothing and returns NONE.
    """
    cdef Tracked lower = divided_by(row.lower if ratio > 0 else row.upper, ratio)
    cdef Tracked upper = divided_by(row.upper if ratio > 0 else row.lower, ratio)
    if exceeds(lower, line.upper) or exceeds(line.lower, upper):
        return NONE
    cdef int sides = LOWER * (lower.value > line.lower.value) + UPPER * (upper.value < line.upper.value)
    line.bounds_changed |= sides
    if sides & LOWER:
        line.lower = lower
    if sides & UPPER:
        line.upper = upper
    if finite_sides(line) == BOTH and at_least(line.lower, line.upper):
        line.lower = line.upper = line.lower if line.lower.error <= line.upper.error else line.upper
    return sides
