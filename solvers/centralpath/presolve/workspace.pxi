# The problem while it shrinks: a matrix linked by rows and by columns, and queues of what to look at again.

cimport cython
from libc.stdlib cimport calloc, free
from libcpp.vector cimport vector

from centralpath.presolve.journal cimport BOTH, LOWER, UPPER, Journal


cdef enum:
    ROW = 0
    COLUMN = 1
    NONE = -1
    CACHE_LINE = 64


cdef struct Entry:
    double value  # zero once removed; its place is never used again
    int line[2]  # these three are indexed by ROW or COLUMN
    int next[2]
    int previous[2]


cdef struct Line:  # a row or a column, in one cache line
    int head, size
    char removed
    char moved  # its bounds have changed since the lines that cross it were told
    char curved  # a column appears in Q
    char has_singletons  # a row's findings name a floor or a ceiling
    float scale  # equilibrates a column: x / scale is comparable between columns
    Sum lower, upper


cdef struct Variable:  # what only a column has
    Sum cost
    double leverage  # how far x / scale moves at most, here or in a column eliminated, when this x moves by 1


cdef struct Activity:  # the range of a row over its columns' bounds
    double low, high  # without the infinite terms,
    int low_infinite, high_infinite  # which are counted here
    double low_size, high_size  # the sums of the terms' magnitudes
    double largest  # of the equilibrated coefficients
    int singletons  # columns with no other entry


cdef struct Findings:  # from a row's last examination; hints, to be confirmed before use
    Activity activity
    int floor, ceiling  # the entries of the singleton columns that best bound the row's multiplier


cdef struct Queue:  # first in, first out, holding each index at most once
    int* items
    char* held
    int first, count, capacity


@cython.final
@cython.internal
cdef class Workspace:
    cdef int m, n
    cdef vector[Entry] entries
    cdef Line* rows
    cdef Line* columns
    cdef Variable* variables
    cdef Findings* findings
    cdef const int[::1] q_starts, q_indices
    cdef const double[::1] q_values
    cdef double offset
    cdef Queue changed[2]
    cdef Queue short_rows, fixed_columns
    cdef long long allowance  # entries that may still be visited
    cdef vector[int] targets  # scratch for a substitution
    cdef Journal journal
    cdef vector[void*] blocks

    def __dealloc__(self):
        cdef size_t k
        for k in range(self.blocks.size()):
            free(self.blocks[k])


cdef void* allocate(Workspace w, size_t count, size_t size) except NULL nogil:
    """Zeroed and aligned memory that lasts as long as the workspace."""
    w.blocks.push_back(NULL)
    cdef char* block = <char*>calloc(count * size + CACHE_LINE, 1)
    if block == NULL:
        with gil:
            raise MemoryError("not enough memory to presolve")
    w.blocks[w.blocks.size() - 1] = block
    return block + (-<size_t>block) % CACHE_LINE


cdef int open_queue(Workspace w, Queue* queue, int capacity) except -1 nogil:
    queue.items = <int*>allocate(w, capacity, sizeof(int))
    queue.held = <char*>allocate(w, capacity, sizeof(char))
    queue.capacity = capacity
    return 0


cdef inline void push(Queue* queue, int index) noexcept nogil:
    cdef int room = queue.capacity - queue.first
    if not queue.held[index]:
        queue.held[index] = True
        queue.items[queue.first + queue.count if queue.count < room else queue.count - room] = index
        queue.count += 1


cdef inline int pop(Queue* queue) noexcept nogil:
    cdef int index = queue.items[queue.first]
    queue.held[index] = False
    queue.first = queue.first + 1 if queue.first + 1 < queue.capacity else 0
    queue.count -= 1
    return index


cdef inline Line* lines(Workspace w, int axis) noexcept nogil:
    return w.rows if axis == ROW else w.columns


cdef inline bint is_fixed(const Line* line) noexcept nogil:
    return line.lower.value == line.upper.value


cdef inline int finite_sides(const Line* line) noexcept nogil:
    return LOWER * (line.lower.value > -INFINITY) + UPPER * (line.upper.value < INFINITY)


cdef inline void link(Entry* entries, int e, int axis, Line* line) noexcept nogil:
    entries[e].previous[axis], entries[e].next[axis] = NONE, line.head
    if line.head != NONE:
        entries[line.head].previous[axis] = e
    line.head = e
    line.size += 1


cdef inline void unlink(Entry* entries, int e, int axis, Line* line) noexcept nogil:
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
    cdef Entry entry
    entry.value, entry.line[ROW], entry.line[COLUMN] = value, i, j
    w.entries.push_back(entry)
    link(w.entries.data(), e, ROW, &w.rows[i])
    link(w.entries.data(), e, COLUMN, &w.columns[j])
    return 0


cdef void remove_entry(Workspace w, int e) noexcept nogil:
    cdef Entry* entries = w.entries.data()
    cdef int i = entries[e].line[ROW], j = entries[e].line[COLUMN]
    entries[e].value = 0
    unlink(entries, e, ROW, &w.rows[i])
    unlink(entries, e, COLUMN, &w.columns[j])
    push(&w.short_rows if w.rows[i].size <= 1 else &w.changed[ROW], i)
    push(&w.changed[COLUMN], j)
    if w.columns[j].size == 1 and not w.columns[j].removed:
        push(&w.changed[ROW], entries[w.columns[j].head].line[ROW])


cdef void remove_line(Workspace w, Line* line) noexcept nogil:
    line.removed = True
    while line.head != NONE:
        remove_entry(w, line.head)


cdef int find_entry(Workspace w, int i, int j) noexcept nogil:
    """Search the shorter of the row and the column."""
    cdef int axis = ROW if w.rows[i].size < w.columns[j].size else COLUMN
    cdef int e = w.rows[i].head if axis == ROW else w.columns[j].head
    cdef int wanted = j if axis == ROW else i
    while e != NONE and w.entries[e].line[1 - axis] != wanted:
        e = w.entries[e].next[axis]
        w.allowance -= 1
    return e


cdef inline void shift_bounds(Line* line, Sum off_lower, Sum off_upper) noexcept nogil:
    subtract(&line.lower, off_lower)
    subtract(&line.upper, off_upper)
    if line.lower.value >= line.upper.value:
        line.upper = line.lower


cdef inline Sum least_term(const Line* line, double factor) noexcept nogil:
    return times(line.lower if factor > 0 else line.upper, factor)


cdef inline Sum greatest_term(const Line* line, double factor) noexcept nogil:
    return times(line.upper if factor > 0 else line.lower, factor)


cdef inline void drop_bounds(Line* line, int sides) noexcept nogil:
    line.moved |= sides & finite_sides(line)
    if sides & LOWER:
        line.lower = exact(-INFINITY)
    if sides & UPPER:
        line.upper = exact(INFINITY)


cdef int take_bounds(Line* line, const Line* row, double ratio) noexcept nogil:
    """Tighten a line by a row that is ratio times it. Returns the sides taken, or NONE if they conflict."""
    cdef Sum lower = over(row.lower if ratio > 0 else row.upper, ratio)
    cdef Sum upper = over(row.upper if ratio > 0 else row.lower, ratio)
    if exceeds(lower, line.upper) or exceeds(line.lower, upper):
        return NONE
    cdef int sides = LOWER * (lower.value > line.lower.value) + UPPER * (upper.value < line.upper.value)
    line.moved |= sides
    if sides & LOWER:
        line.lower = lower
    if sides & UPPER:
        line.upper = upper
    if finite_sides(line) == BOTH and reaches(line.lower, line.upper):
        line.lower = line.upper = line.lower if line.lower.noise <= line.upper.noise else line.upper
    return sides
