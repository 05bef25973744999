# Solves with the LU factors of a basis, and Forrest and Tomlin's update.
#
# Rows and columns are numbered by *slot*, their place in the order of pivots. An update retires the slot of
# the leaving column and opens a new one at the end, so U stays triangular and no entry has to be deleted.

cdef enum:
    MOST_UPDATES = 300  # rounding errors add up over updates, however cheap they are
    BLOCK_BITS = 4  # a solve skips blocks of 16 slots that it has not touched, so sparse ones are cheap

# How often a pivot reads each entry that the updates have added.
cdef double READS_PER_PIVOT = 3


@cython.final
cdef class Factors(Owner):
    cdef Elimination elimination
    cdef int m, slots
    cdef Lists L, L_rows, U, U_rows  # U has the new columns too; U_rows has not
    cdef Lists etas  # for each update, the combination of rows that makes its new row
    cdef int* row_of  # by slot
    cdef int* slot_of  # by row
    cdef int* retired  # by update
    cdef double* diagonal  # zero in a retired slot
    cdef double* w  # the right-hand side, which each solve leaves zero
    cdef int* touched
    cdef double update_work

    def __init__(self, int m, int most, stop):
        cdef Py_ssize_t padded = m + MOST_UPDATES + (2 << BLOCK_BITS)
        self.m, self.elimination = m, Elimination(m, most, stop)
        self.L, self.U_rows, self.slot_of = self.elimination.L, self.elimination.U, self.elimination.row_step
        self.L_rows, self.U, self.etas = Lists(m), Lists(padded), Lists(MOST_UPDATES)
        self.row_of, self.retired = self.ints(m), self.ints(MOST_UPDATES)
        self.diagonal, self.w, self.touched = self.floats(padded), self.floats(padded), self.ints(padded)

    cdef int factor(self, int width) except -1 nogil:
        """Factor `elimination.given`. Rows left without a pivot get their own logical column."""
        cdef int i, m = self.m
        self.elimination.run(width)
        for i in range(m):
            if self.slot_of[i] < 0:
                self.elimination.record(i, -1, -1.0)
            self.row_of[self.slot_of[i]] = i
        self.L.renumber(m, self.slot_of)
        self.U_rows.renumber(m, self.elimination.column_step)
        self.L_rows.transpose(self.L, m, m)
        self.U.transpose(self.U_rows, m, m)
        memcpy(self.diagonal, self.elimination.pivots, m * sizeof(double))
        self.slots, self.etas.size, self.update_work = m, 0, 0
        return self.make_room()

    cdef int make_room(self) except -1 nogil:
        self.U.reserve(self.slots + 2)
        return self.etas.reserve(self.slots + 2)

    cdef inline bint is_worn(self) noexcept nogil:
        """Whether the updates have cost as much as new factors would."""
        return self.slots == self.m + MOST_UPDATES or self.update_work > self.elimination.work

    cdef inline void add(self, int slot, double value) noexcept nogil:
        self.w[slot] += value
        self.touched[slot >> BLOCK_BITS] = True

    cdef inline void add_to_row(self, int i, double value) noexcept nogil:
        self.add(self.slot_of[i], value)

    cdef inline void subtract(self, Lists lists, int k, double times) noexcept nogil:
        cdef int p
        cdef const int* index = lists.index
        cdef const double* value = lists.value
        cdef double* w = self.w
        cdef int* touched = self.touched
        for p in range(lists.start[k], lists.start[k + 1]):
            w[index[p]] -= times * value[p]
            touched[index[p] >> BLOCK_BITS] = True

    cdef inline double dot(self, Lists lists, int k) noexcept nogil:
        cdef int p
        cdef double total = 0
        for p in range(lists.start[k], lists.start[k + 1]):
            total += lists.value[p] * self.w[lists.index[p]]
        return total

    cdef void keep(self, Lists lists, int k) noexcept nogil:
        """Copy the half-solved vector to list k, past the end, where `update` will look for it."""
        cdef int block, slot, end = lists.size
        for block in range((self.slots >> BLOCK_BITS) + 1):
            if self.touched[block]:
                for slot in range(block << BLOCK_BITS, (block + 1) << BLOCK_BITS):
                    lists.index[end], lists.value[end] = slot, self.w[slot]
                    end += fabs(self.w[slot]) > NEGLIGIBLE
        lists.start[k + 1] = end

    cdef void solve(self, Vector* out, bint entering) noexcept nogil:
        """`out = inv(B) w`, by slot, for a w that was given by row."""
        cdef int block, k, m = self.m
        cdef double value
        cdef double* w = self.w
        clear(out)
        for block in range((m >> BLOCK_BITS) + 1):
            if self.touched[block]:
                for k in range(block << BLOCK_BITS, (block + 1) << BLOCK_BITS):
                    if fabs(w[k]) > NEGLIGIBLE:
                        self.subtract(self.L, k, w[k])
        for k in range(self.slots - m):
            value = self.dot(self.etas, k)
            w[self.retired[k]] = 0
            if value != 0:
                self.add(m + k, value)
        if entering:
            self.keep(self.U, self.slots)
        for block in range(self.slots >> BLOCK_BITS, -1, -1):
            if self.touched[block]:
                for k in range(((block + 1) << BLOCK_BITS) - 1, (block << BLOCK_BITS) - 1, -1):
                    value = w[k]
                    w[k] = 0
                    if fabs(value) > NEGLIGIBLE and self.diagonal[k] != 0:
                        value /= self.diagonal[k]
                        put(out, k, value)
                        self.subtract(self.U, k, value)
                self.touched[block] = False

    cdef void solve_transposed(self, Vector* out, bint leaving) noexcept nogil:
        """`out = inv(B') w`, by row, for a w that was given by slot."""
        cdef int block, k, m = self.m
        cdef double value
        cdef double* w = self.w
        clear(out)
        for block in range((m >> BLOCK_BITS) + 1):
            if self.touched[block]:
                for k in range(block << BLOCK_BITS, min((block + 1) << BLOCK_BITS, m)):
                    if fabs(w[k]) > NEGLIGIBLE and self.diagonal[k] != 0:
                        w[k] /= self.diagonal[k]
                        self.subtract(self.U_rows, k, w[k])
                    else:
                        w[k] = 0
        for k in range(m, self.slots):
            if self.diagonal[k] != 0:
                value = w[k] - self.dot(self.U, k)
                w[k] = 0
                if fabs(value) > NEGLIGIBLE:
                    self.add(k, value / self.diagonal[k])
        if leaving:
            self.keep(self.etas, self.slots - m)
        for k in range(self.slots - 1, m - 1, -1):
            value = w[k]
            w[k] = 0
            if fabs(value) > NEGLIGIBLE:
                self.subtract(self.etas, k - m, -value)
        for block in range(self.slots >> BLOCK_BITS, -1, -1):
            if self.touched[block]:
                for k in range(((block + 1) << BLOCK_BITS) - 1, (block << BLOCK_BITS) - 1, -1):
                    value = w[k]
                    w[k] = 0
                    if fabs(value) > NEGLIGIBLE:
                        put(out, self.row_of[k], value)
                        self.subtract(self.L_rows, k, value)
                self.touched[block] = False

    cdef int update(self, int slot, double pivot) except -1 nogil:
        """Exchange the columns of the last `entering` and `leaving` solves. Returns the new slot."""
        cdef int p, new = self.slots, number = self.slots - self.m
        cdef double* eta = self.etas.value
        for p in range(self.etas.size, self.etas.start[number + 1]):
            eta[p] *= self.diagonal[slot]
        self.etas.size, self.U.size = self.etas.start[number + 1], self.U.start[new + 1]
        self.diagonal[new] = self.diagonal[slot] * pivot
        self.diagonal[slot], self.retired[number] = 0, slot
        self.slots += 1
        self.update_work += READS_PER_PIVOT * (self.etas.size + self.U.size - self.U_rows.size + number)
        self.make_room()
        return new
