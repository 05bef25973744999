cimport cython

from centralpath.methods.simplex._markowitz cimport MarkowitzLu
from centralpath.methods.simplex._storage cimport ArrayOwner, PackedMatrix, SparseVector


cdef enum:
    BLOCK_BITS = 4  # a solve skips untouched blocks of 16 slots, which makes sparse solves cheap


@cython.final
cdef class BasisFactor(ArrayOwner):
    cdef MarkowitzLu elimination
    cdef int m, slots, max_slots
    cdef PackedMatrix L, L_rows, U, U_rows  # the updates add columns to U, but not to U_rows
    cdef PackedMatrix etas  # the row eta vector of each update
    cdef int* row_of  # the row of each of the first m slots
    cdef int* slot_of  # the slot of each row
    cdef int* retired  # the slot that each update retired
    cdef double* diagonal  # zero in a retired slot
    cdef double* w  # the right-hand side, which each solve resets to zero
    cdef int* touched  # whether each block of w may hold a nonzero
    cdef double update_work, update_entry_work

    cdef int factor(self, int width) except -1 nogil
    cdef int reserve_update(self) except -1 nogil
    cdef void store_spike(self, PackedMatrix vectors, int k) noexcept nogil
    cdef void ftran(self, SparseVector* out, bint entering) noexcept nogil
    cdef void btran(self, SparseVector* out, bint leaving) noexcept nogil
    cdef int update(self, int slot, double pivot) except -1 nogil

    cdef inline bint needs_refactor(self) noexcept nogil:
        """Whether the updates have reached their limit, or have cost as much as a factorisation."""
        return self.slots == self.max_slots or self.update_work > self.elimination.work

    cdef inline void add(self, int slot, double value) noexcept nogil:
        self.w[slot] += value
        self.touched[slot >> BLOCK_BITS] = True

    cdef inline void add_to_row(self, int i, double value) noexcept nogil:
        self.add(self.slot_of[i], value)

    cdef inline void subtract(self, PackedMatrix vectors, int k, double multiplier) noexcept nogil:
        cdef int p
        cdef const int* index = vectors.index
        cdef const double* value = vectors.value
        cdef double* w = self.w
        cdef int* touched = self.touched
        for p in range(vectors.start[k], vectors.start[k + 1]):
            w[index[p]] -= multiplier * value[p]
            touched[index[p] >> BLOCK_BITS] = True

    cdef inline double dot(self, PackedMatrix vectors, int k) noexcept nogil:
        cdef int p
        cdef double total = 0
        for p in range(vectors.start[k], vectors.start[k + 1]):
            total += vectors.value[p] * self.w[vectors.index[p]]
        return total
