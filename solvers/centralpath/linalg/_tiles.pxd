"""Small dense products, for which a call to BLAS would cost more than the arithmetic.

Blocks are stored by columns, `stride` apart. A tile always reads eight rows, so every array that is read here
needs eight entries of padding at its end. Results for rows beyond the end of a block are discarded.
"""

from centralpath.linalg.platform cimport inlined_void, load, quad, broadcast, store


cdef inline inlined_void subtract_rows(
    double* column, const int* places, int row, int count, quad upper, quad lower
) noexcept nogil:
    """Subtract up to eight numbers at `places[row:]`, or from `row` on if there are no places."""
    cdef double[8] numbers
    cdef int i
    if count >= 8 and (places == NULL or places[row + 7] - places[row] == 7):
        column += row if places == NULL else places[row]
        store(column, load(column) - upper)
        store(column + 4, load(column + 4) - lower)
        return
    store(numbers, upper)
    store(numbers + 4, lower)
    if places == NULL:
        for i in range(count):
            column[row + i] -= numbers[i]
    elif count >= 8:  # a constant length lets the compiler unroll the loop
        for i in range(8):
            column[places[row + i]] -= numbers[i]
    else:
        for i in range(count):
            column[places[row + i]] -= numbers[i]


cdef inline inlined_void subtract_product(
    double* target, Py_ssize_t target_stride, const int* places,
    const double* left, Py_ssize_t stride, const double* right, int rows, int columns, int depth,
) noexcept nogil:
    """target -= left (rows by depth) times right' (columns by depth, packed), on and below the diagonal.

    Row and column i of the product go to `places[i]` of the target, if places are given. A few entries
    above the diagonal are overwritten as well.
    """
    cdef int i, j = 0, k
    cdef quad top, bottom, factor, a0, a1, b0, b1, c0, c1, d0, d1
    cdef const double* source
    cdef const double* factors
    cdef double* out[4]
    while j + 4 <= columns:
        for k in range(4):
            out[k] = target + target_stride * (j + k if places == NULL else places[j + k])
        for i in range(j, rows, 8):
            a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = broadcast(0)
            source, factors = left + i, right + j
            for _ in range(depth):
                top, bottom = load(source), load(source + 4)
                factor = broadcast(factors[0])
                a0, a1 = a0 + top * factor, a1 + bottom * factor
                factor = broadcast(factors[1])
                b0, b1 = b0 + top * factor, b1 + bottom * factor
                factor = broadcast(factors[2])
                c0, c1 = c0 + top * factor, c1 + bottom * factor
                factor = broadcast(factors[3])
                d0, d1 = d0 + top * factor, d1 + bottom * factor
                source += stride
                factors += columns
            subtract_rows(out[0], places, i, rows - i, a0, a1)
            subtract_rows(out[1], places, i, rows - i, b0, b1)
            subtract_rows(out[2], places, i, rows - i, c0, c1)
            subtract_rows(out[3], places, i, rows - i, d0, d1)
        j += 4
    while j < columns:
        out[0] = target + target_stride * (j if places == NULL else places[j])
        for i in range(j, rows, 8):
            a0 = a1 = broadcast(0)
            source = left + i
            for k in range(depth):
                factor = broadcast(right[k * columns + j])
                a0, a1 = a0 + load(source) * factor, a1 + load(source + 4) * factor
                source += stride
            subtract_rows(out[0], places, i, rows - i, a0, a1)
        j += 1
