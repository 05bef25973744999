"""Reductions of parallel rows and parallel columns. Each kind is found by hashing, in one pass."""

from libc.math cimport fabs
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from centralpath.presolve.columns cimport fix_at_bound
from centralpath.presolve.postsolve cimport (
    BOTH, LOWER, PARALLEL_COLUMN, PARALLEL_ROW, UPPER, StackStep, begin_step,
)
from centralpath.presolve.tracked cimport ROUNDING_TOLERANCE, Tracked, multiplied_by, subtract
from centralpath.presolve.workspace cimport (
    COLUMN, NONE, ROW, Line, MatrixEntry, Workspace, finite_sides, lines, max_term, min_term, push,
    remove_line, shift_bounds, tighten_bounds,
)


cdef struct HashSlot:
    uint32_t key
    int occupant  # a line's index plus one, or zero if the slot is empty


cdef struct HashTable:
    HashSlot* slots
    size_t mask
    double* dense  # work space for one line as a dense vector; zero between uses


cdef inline uint64_t mix_bits(uint64_t bits) noexcept nogil:
    bits = (bits + 1) * 0x9E3779B97F4A7C15ULL
    return (bits ^ (bits >> 32)) * 0xD6E8FEB86659FD93ULL


cdef inline int init_table(Workspace w, HashTable* table, int axis) except -1 nogil:
    cdef size_t count = w.m if axis == ROW else w.n
    table.mask = 1
    while table.mask < 2 * count:
        table.mask = 2 * table.mask + 1
    table.slots = <HashSlot*>w.allocate(table.mask + 1, sizeof(HashSlot))
    table.dense = <double*>w.allocate(w.n if axis == ROW else w.m, sizeof(double))


cdef inline HashSlot* slot_of(Workspace w, HashTable* table, int axis, int index) noexcept nogil:
    """The slot for a line and its multiples. The hash is a ratio of two projections, so scale cancels."""
    cdef uint64_t pattern = 0, bits
    cdef double first = 0, second = 0
    cdef int e = lines(w, axis)[index].head
    while e != NONE:
        bits = mix_bits(w.entries[e].line[1 - axis])
        pattern += bits
        first += w.entries[e].value * <uint32_t>bits
        second += w.entries[e].value * <uint32_t>(bits >> 32)
        e = w.entries[e].next[axis]
    cdef float ratio = <float>(first / second)  # single precision removes most rounding differences
    cdef uint32_t key
    memcpy(&key, &ratio, sizeof(key))
    bits = mix_bits(pattern + key)
    key = <uint32_t>bits
    cdef size_t place = (bits >> 32) & table.mask
    while table.slots[place].occupant and table.slots[place].key != key:
        place = (place + 1) & table.mask
    table.slots[place].key = key
    return &table.slots[place]


cdef inline double parallel_ratio(Workspace w, double* dense, int axis, int base, int other) noexcept nogil:
    """The ratio of another line to a base line, or zero if they are not parallel."""
    cdef const Line* line = lines(w, axis)
    cdef const MatrixEntry* entries = w.entries.data()
    cdef double ratio = 0
    cdef int e = line[base].head
    if line[base].size != line[other].size:
        return 0
    while e != NONE:
        dense[entries[e].line[1 - axis]] = entries[e].value
        e = entries[e].next[axis]
    e = line[other].head
    ratio = entries[e].value / dense[entries[e].line[1 - axis]]
    while e != NONE:
        if not fabs(ratio * dense[entries[e].line[1 - axis]] / entries[e].value - 1) <= ROUNDING_TOLERANCE:
            ratio = 0
        e = entries[e].next[axis]
    e = line[base].head
    while e != NONE:
        dense[entries[e].line[1 - axis]] = 0
        e = entries[e].next[axis]
    return ratio


cdef inline int merge_parallel(Workspace w, int axis) except -1 nogil:
    cdef HashTable table
    cdef const Line* line = lines(w, axis)
    cdef int index, kept, other
    cdef double ratio
    cdef HashSlot* slot
    init_table(w, &table, axis)
    for index in range(w.m if axis == ROW else w.n):
        if line[index].size == 0 or (axis == COLUMN and w.columns[index].is_quadratic):
            continue
        slot = slot_of(w, &table, axis, index)
        kept, other = slot.occupant - 1, index
        ratio = parallel_ratio(w, table.dense, axis, kept, other) if slot.occupant else 0
        if ratio == 0:
            slot.occupant = index + 1
            continue
        # Keep the larger line, since the other one's residual will be `ratio` times its residual.
        if fabs(ratio) > 1:
            kept, other, ratio = other, kept, 1 / ratio
        if axis == ROW:
            merge_rows(w, kept, other, ratio)
        else:
            reduce_parallel_columns(w, kept, other, ratio)
        slot.occupant = 1 + (other if line[kept].removed else kept)


cdef inline int merge_rows(Workspace w, int kept, int other, double ratio) except -1 nogil:
    cdef int sides = tighten_bounds(&w.rows[kept], &w.rows[other], ratio)
    if sides == NONE:
        return 0
    cdef StackStep* step = begin_step(w.postsolve, PARALLEL_ROW, kept, other)
    step.ratio, step.sides = ratio, sides
    remove_line(w, &w.rows[other])
    push(&w.changed[ROW], kept)


cdef inline int reduce_parallel_columns(Workspace w, int kept, int other, double ratio) except -1 nogil:
    """Merge two columns whose costs are in the same ratio, or else fix one if the other can replace it."""
    cdef Tracked cost_difference = w.column_data[other].cost  # equals z[other] - ratio * z[kept]
    subtract(&cost_difference, multiplied_by(w.column_data[kept].cost, ratio))
    if cost_difference.value == 0:
        return merge_columns(w, kept, other, ratio)
    # The cost decreases as `other` moves towards one bound and `kept` compensates.
    cdef int other_side = LOWER if cost_difference.value > 0 else UPPER
    cdef int kept_side = BOTH - other_side if ratio > 0 else other_side
    if not finite_sides(&w.columns[kept]) & kept_side:
        return fix_at_bound(w, other, other_side)
    if not finite_sides(&w.columns[other]) & other_side:
        return fix_at_bound(w, kept, kept_side)
    return 0


cdef inline int merge_columns(Workspace w, int kept, int other, double ratio) except -1 nogil:
    cdef Line* column = &w.columns[kept]
    cdef Line merged = column[0]
    shift_bounds(&merged, max_term(&w.columns[other], -ratio), min_term(&w.columns[other], -ratio))
    if not finite_sides(&merged) and finite_sides(column) and finite_sides(&w.columns[other]):
        return 0  # interior-point methods work better with the two halves than with a free column
    cdef StackStep* step = begin_step(w.postsolve, PARALLEL_COLUMN, kept, other)
    step.ratio, step.lower, step.upper = ratio, column.lower.value, column.upper.value
    step.other_lower, step.other_upper = w.columns[other].lower.value, w.columns[other].upper.value
    column.lower, column.upper, column.bounds_changed = merged.lower, merged.upper, True
    w.column_data[kept].growth = max(w.column_data[kept].growth, w.column_data[other].growth / fabs(ratio))
    remove_line(w, &w.columns[other])
    push(&w.changed[COLUMN], kept)
    return 0
