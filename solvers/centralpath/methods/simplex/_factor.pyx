"""Solves with the LU factors of a basis, and the Forrest-Tomlin update.

Rows and columns are numbered by *slot*, which is their position in the pivot order. An update retires the
slot of the leaving column and appends a new one, so U stays triangular and no entry has to be deleted.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy

from centralpath.methods.simplex._markowitz cimport MarkowitzLu
from centralpath.methods.simplex._storage cimport (
    ZERO_TOLERANCE, ArrayOwner, PackedMatrix, SparseVector, clear, put,
)


@cython.final
cdef class BasisFactor(ArrayOwner):
    def __init__(self, int m, int capacity, settings, stop):
        cdef Py_ssize_t padded = m + settings.max_updates + (2 << BLOCK_BITS)
        self.max_slots, self.update_entry_work = m + settings.max_updates, settings.update_entry_work
        self.m, self.elimination = m, MarkowitzLu(m, capacity, settings, stop)
        self.L, self.U_rows, self.slot_of = self.elimination.L, self.elimination.U, self.elimination.row_step
        self.L_rows, self.U = PackedMatrix(m), PackedMatrix(padded)
        self.etas, self.retired = PackedMatrix(settings.max_updates), self.new_ints(settings.max_updates)
        self.row_of, self.touched = self.new_ints(m), self.new_ints(padded)
        self.diagonal, self.w = self.new_floats(padded), self.new_floats(padded)

    cdef int factor(self, int width) except -1 nogil:
        """Factor `elimination.matrix`. A row that is left without a pivot gets its logical column."""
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
        return self.reserve_update()

    cdef int reserve_update(self) except -1 nogil:
        self.U.reserve(self.slots + 2)
        return self.etas.reserve(self.slots + 2)

    cdef void store_spike(self, PackedMatrix vectors, int k) noexcept nogil:
        """Copy the partly solved vector to the end of `vectors`, as vector k, for use by `update`."""
        cdef int block, slot, end = vectors.size
        for block in range((self.slots >> BLOCK_BITS) + 1):
            if self.touched[block]:
                for slot in range(block << BLOCK_BITS, (block + 1) << BLOCK_BITS):
                    vectors.index[end], vectors.value[end] = slot, self.w[slot]
                    end += fabs(self.w[slot]) > ZERO_TOLERANCE
        vectors.start[k + 1] = end

    cdef void ftran(self, SparseVector* out, bint entering) noexcept nogil:
        """Set `out = inv(B) w`, where w was given by row. `out` is indexed by slot."""
        cdef int block, k, m = self.m
        cdef double value
        cdef double* w = self.w
        clear(out)
        for block in range((m >> BLOCK_BITS) + 1):
            if self.touched[block]:
                for k in range(block << BLOCK_BITS, (block + 1) << BLOCK_BITS):
                    if fabs(w[k]) > ZERO_TOLERANCE:
                        self.subtract(self.L, k, w[k])
        for k in range(self.slots - m):
            value = self.dot(self.etas, k)
            w[self.retired[k]] = 0
            if value != 0:
                self.add(m + k, value)
        if entering:
            self.store_spike(self.U, self.slots)
        for block in range(self.slots >> BLOCK_BITS, -1, -1):
            if self.touched[block]:
                for k in range(((block + 1) << BLOCK_BITS) - 1, (block << BLOCK_BITS) - 1, -1):
                    value = w[k]
                    w[k] = 0
                    if fabs(value) > ZERO_TOLERANCE and self.diagonal[k] != 0:
                        value /= self.diagonal[k]
                        put(out, k, value)
                        self.subtract(self.U, k, value)
                self.touched[block] = False

    cdef void btran(self, SparseVector* out, bint leaving) noexcept nogil:
        """Set `out = inv(B') w`, where w was given by slot. `out` is indexed by row."""
        cdef int block, k, m = self.m
        cdef double value
        cdef double* w = self.w
        clear(out)
        for block in range((m >> BLOCK_BITS) + 1):
            if self.touched[block]:
                for k in range(block << BLOCK_BITS, min((block + 1) << BLOCK_BITS, m)):
                    if fabs(w[k]) > ZERO_TOLERANCE and self.diagonal[k] != 0:
                        w[k] /= self.diagonal[k]
                        self.subtract(self.U_rows, k, w[k])
                    else:
                        w[k] = 0
        for k in range(m, self.slots):
            if self.diagonal[k] != 0:
                value = w[k] - self.dot(self.U, k)
                w[k] = 0
                if fabs(value) > ZERO_TOLERANCE:
                    self.add(k, value / self.diagonal[k])
        if leaving:
            self.store_spike(self.etas, self.slots - m)
        for k in range(self.slots - 1, m - 1, -1):
            value = w[k]
            w[k] = 0
            if fabs(value) > ZERO_TOLERANCE:
                self.subtract(self.etas, k - m, -value)
        for block in range(self.slots >> BLOCK_BITS, -1, -1):
            if self.touched[block]:
                for k in range(((block + 1) << BLOCK_BITS) - 1, (block << BLOCK_BITS) - 1, -1):
                    value = w[k]
                    w[k] = 0
                    if fabs(value) > ZERO_TOLERANCE:
                        put(out, self.row_of[k], value)
                        self.subtract(self.L_rows, k, value)
                self.touched[block] = False

    cdef int update(self, int slot, double pivot) except -1 nogil:
        """Replace a column, given an `entering` ftran and a `leaving` btran. Returns its new slot."""
        cdef int p, new = self.slots, k = self.slots - self.m
        cdef double* eta = self.etas.value
        for p in range(self.etas.size, self.etas.start[k + 1]):
            eta[p] *= self.diagonal[slot]
        self.etas.size, self.U.size = self.etas.start[k + 1], self.U.start[new + 1]
        self.diagonal[new] = self.diagonal[slot] * pivot
        self.diagonal[slot], self.retired[k] = 0, slot
        self.slots += 1
        self.update_work += self.update_entry_work * (self.etas.size + self.U.size - self.U_rows.size + k)
        self.reserve_update()
        return new
