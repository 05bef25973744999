# Rows, and columns, that are multiples of each other. They are found by hashing, in one pass each.

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from centralpath.presolve.journal cimport PARALLEL_COLUMN, PARALLEL_ROW


cdef struct Slot:
    uint32_t key
    int holder  # a line's index plus one, or zero


cdef struct Table:
    Slot* slots
    size_t mask
    double* spread  # one line's values by position; zero between uses


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    bits = (bits + 1) * 0x9E3779B97F4A7C15ULL
    return (bits ^ (bits >> 32)) * 0xD6E8FEB86659FD93ULL


cdef int open_table(Workspace w, Table* table, int axis) except -1 nogil:
    cdef size_t count = w.m if axis == ROW else w.n
    table.mask = 1
    while table.mask < 2 * count:
        table.mask = 2 * table.mask + 1
    table.slots = <Slot*>allocate(w, table.mask + 1, sizeof(Slot))
    table.spread = <double*>allocate(w, w.n if axis == ROW else w.m, sizeof(double))
    return 0


cdef Slot* slot_of(Workspace w, Table* table, int axis, int index) noexcept nogil:
    """Where a line and its multiples belong: the ratio of two random projections ignores their scale."""
    cdef uint64_t pattern = 0, bits
    cdef double first = 0, second = 0
    cdef int e = lines(w, axis)[index].head
    while e != NONE:
        bits = scramble(w.entries[e].line[1 - axis])
        pattern += bits
        first += w.entries[e].value * <uint32_t>bits
        second += w.entries[e].value * <uint32_t>(bits >> 32)
        e = w.entries[e].next[axis]
    cdef float ratio = <float>(first / second)  # single precision hides the rounding
    cdef uint32_t key
    memcpy(&key, &ratio, sizeof(key))
    bits = scramble(pattern + key)
    key = <uint32_t>bits
    cdef size_t place = (bits >> 32) & table.mask
    while table.slots[place].holder and table.slots[place].key != key:
        place = (place + 1) & table.mask
    table.slots[place].key = key
    return &table.slots[place]


cdef double multiple(Workspace w, double* spread, int axis, int base, int other) noexcept nogil:
    """The ratio of another line to a base line, or zero if they are not parallel."""
    cdef const Line* line = lines(w, axis)
    cdef const Entry* entries = w.entries.data()
    cdef double ratio = 0
    cdef int e = line[base].head
    if line[base].size != line[other].size:
        return 0
    while e != NONE:
        spread[entries[e].line[1 - axis]] = entries[e].value
        e = entries[e].next[axis]
    e = line[other].head
    ratio = entries[e].value / spread[entries[e].line[1 - axis]]
    while e != NONE:
        if not fabs(ratio * spread[entries[e].line[1 - axis]] / entries[e].value - 1) <= ROUNDING:
            ratio = 0
        e = entries[e].next[axis]
    e = line[base].head
    while e != NONE:
        spread[entries[e].line[1 - axis]] = 0
        e = entries[e].next[axis]
    return ratio


cdef int merge_parallel(Workspace w, int axis) except -1 nogil:
    cdef Table table
    cdef const Line* line = lines(w, axis)
    cdef int index, kept, other
    cdef double ratio
    cdef Slot* slot
    open_table(w, &table, axis)
    for index in range(w.m if axis == ROW else w.n):
        if line[index].size == 0 or (axis == COLUMN and w.columns[index].curved):
            continue
        slot = slot_of(w, &table, axis, index)
        kept, other = slot.holder - 1, index
        ratio = multiple(w, table.spread, axis, kept, other) if slot.holder else 0
        if ratio == 0:
            slot.holder = index + 1
            continue
        # The other line's residual will be ratio times the kept one's.
        if fabs(ratio) > 1:
            kept, other, ratio = other, kept, 1 / ratio
        if axis == ROW:
            merge_rows(w, kept, other, ratio)
        else:
            reduce_parallel_columns(w, kept, other, ratio)
        slot.holder = 1 + (other if line[kept].removed else kept)
    return 0


cdef int merge_rows(Workspace w, int kept, int other, double ratio) except -1 nogil:
    cdef int sides = take_bounds(&w.rows[kept], &w.rows[other], ratio)
    if sides == NONE:
        return 0
    cdef Step* step = begin_step(w.journal, PARALLEL_ROW, kept, other)
    step.ratio, step.sides = ratio, sides
    remove_line(w, &w.rows[other])
    push(&w.changed[ROW], kept)
    return 0


cdef int reduce_parallel_columns(Workspace w, int kept, int other, double ratio) except -1 nogil:
    """Merge two columns whose costs are in their ratio too, or else fix one if the other can replace it."""
    cdef Sum excess = w.variables[other].cost  # z[other] = excess + ratio * z[kept]
    subtract(&excess, times(w.variables[kept].cost, ratio))
    if excess.value == 0:
        return merge_columns(w, kept, other, ratio)
    # The cost falls as `other` moves towards one side and `kept` makes up for it.
    cdef int other_side = LOWER if excess.value > 0 else UPPER
    cdef int kept_side = BOTH - other_side if ratio > 0 else other_side
    if not finite_sides(&w.columns[kept]) & kept_side:
        return fix_at_bound(w, other, other_side)
    if not finite_sides(&w.columns[other]) & other_side:
        return fix_at_bound(w, kept, kept_side)
    return 0


cdef int merge_columns(Workspace w, int kept, int other, double ratio) except -1 nogil:
    cdef Line* column = &w.columns[kept]
    cdef Line merged = column[0]
    shift_bounds(&merged, greatest_term(&w.columns[other], -ratio), least_term(&w.columns[other], -ratio))
    if not finite_sides(&merged) and finite_sides(column) and finite_sides(&w.columns[other]):
        return 0  # an interior-point method would rather have the two halves of a free column
    cdef Step* step = begin_step(w.journal, PARALLEL_COLUMN, kept, other)
    step.ratio, step.lower, step.upper = ratio, column.lower.value, column.upper.value
    step.other_lower, step.other_upper = w.columns[other].lower.value, w.columns[other].upper.value
    column.lower, column.upper, column.moved = merged.lower, merged.upper, True
    w.variables[kept].leverage = max(w.variables[kept].leverage, w.variables[other].leverage / fabs(ratio))
    remove_line(w, &w.columns[other])
    push(&w.changed[COLUMN], kept)
    return 0
