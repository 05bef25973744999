"""A basis and its solution, for the problem: minimise cost'x with [A -I] x = 0 and lower <= x <= upper.

The last m variables are the logicals, which equal the row activities. The reduced costs are
d = cost - [A -I]'y, so those of the logicals equal y. A nonbasic variable may lie anywhere within its
bounds, and its value decides in which directions it can move.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from centralpath.methods.simplex._factor cimport BasisFactor
from centralpath.methods.simplex._storage cimport ZERO_TOLERANCE, ArrayOwner, PackedMatrix, clear

import numpy as np


@cython.final
cdef class Basis(ArrayOwner):
    def __init__(self, A, settings, stop):
        cdef int i, p
        cdef const int* indptr = self.borrow_ints(A.indptr)
        cdef const int* indices = self.borrow_ints(A.indices)
        cdef const double* data = self.borrow_floats(A.data)
        self.m, self.n = A.shape
        size = self.size = self.m + self.n
        self.settings, self.threshold = vars(settings), settings.lu_threshold
        self.lu = BasisFactor(self.m, size, settings, stop)
        self.rows, self.columns = PackedMatrix(self.m), PackedMatrix(size)
        self.rows.reserve(A.nnz + self.m)
        for i in range(self.m):
            for p in range(indptr[i], indptr[i + 1]):
                self.rows.push(indices[p], data[p])
            self.rows.push(self.n + i, -1)
            self.rows.start[i + 1] = self.rows.size
        self.columns.transpose(self.rows, self.m, self.size)
        self.values, self.reduced_costs, self.costs, self.lowers, self.uppers, self.ray = np.zeros((6, size))
        self.slots, self.ranges = np.full(size, -1, np.int32), np.zeros(2 * size)
        self.x, self.d = self.borrow_floats(self.values), self.borrow_floats(self.reduced_costs)
        self.lower, self.upper = self.borrow_floats(self.lowers), self.borrow_floats(self.uppers)
        self.cost, self.slack = self.borrow_floats(self.costs), self.new_floats(size)
        self.range_data, self.ray_data = self.borrow_floats(self.ranges), self.borrow_floats(self.ray)
        self.slot, self.head = self.borrow_ints(self.slots), self.new_ints(self.lu.max_slots)
        self.dual_weight, self.primal_weight = self.borrow_floats(np.ones(size)), self.new_floats(size)
        self.merit, self.candidates = self.new_floats(size + settings.max_updates), self.new_ints(size)
        self.column, self.work_vector = self.new_vector(self.lu.max_slots), self.new_vector(self.lu.max_slots)
        self.rho, self.row = self.new_vector(self.m), self.new_vector(size + 1)
        self.groups, self.group_best = self.new_ints(size + 1), self.new_ints(size)

    def set_basic_variables(self, variables, double min_pivot):
        """Make a basis of an independent subset of these distinct variables, completed with logicals."""
        cdef int count = len(variables)
        memcpy(self.candidates, self.borrow_ints(variables), count * sizeof(int))
        with nogil:
            self.factor(count, min_pivot)

    def recompute(self):
        """Recompute the basic values and the reduced costs from fresh factors, and refine them once."""
        cdef int k
        with nogil:
            if not self.is_fresh():
                self.refactor()
            for k in range(self.m):
                self.x[self.head[k]] = 0
            self.recompute_solution()
            self.correct_values()
            self.correct_reduced_costs()

    @property
    def factor_nonzeros(self):
        return self.lu.L.size + self.lu.U_rows.size + self.m

    @property
    def nonzeros(self):
        return self.lu.elimination.matrix.size

    cdef int factor(self, int count, double min_pivot) except -1 nogil:
        """Factor the first `count` candidates, and make them the basis."""
        cdef int j, k, p
        self.lu.elimination.matrix.size = 0
        self.lu.elimination.matrix.reserve(self.columns.size)
        for k in range(count):
            j = self.candidates[k]
            for p in range(self.columns.start[j], self.columns.start[j + 1]):
                self.lu.elimination.matrix.push(self.columns.index[p], self.columns.value[p])
            self.lu.elimination.matrix.start[k + 1] = self.lu.elimination.matrix.size
        self.lu.elimination.threshold, self.lu.elimination.min_pivot = self.threshold, min_pivot
        self.lu.factor(count)
        for k in range(self.m):
            self.head[k] = self.n + self.lu.row_of[k]
        for k in range(count):
            if self.lu.elimination.column_step[k] >= 0:
                self.head[self.lu.elimination.column_step[k]] = self.candidates[k]
        memset(self.slot, -1, self.size * sizeof(int))
        for k in range(self.m):
            self.slot[self.head[k]] = k

    cdef int refactor(self) except -1 nogil:
        cdef int j, count = 0
        for j in range(self.size - 1, -1, -1):
            self.candidates[count] = j
            count += self.slot[j] >= 0
            if count == self.m:
                break
        return self.factor(count, self.settings.singular_pivot)

    cdef void recompute_solution(self) noexcept nogil:
        """Remove the errors that updates have left in x and d. The factors must be fresh."""
        cdef int j
        for j in range(self.size):
            if self.slot[j] < 0:  # it may just have been dropped from a singular basis
                self.x[j] = min(max(self.x[j], self.lower[j]), self.upper[j])
        self.correct_values()
        memcpy(self.d, self.cost, self.size * sizeof(double))
        self.correct_reduced_costs()

    cdef void correct_values(self) noexcept nogil:
        """Move the basic variables so that [A -I] x = 0."""
        cdef int j
        for j in range(self.size):
            if self.x[j] != 0:
                self.add_column_to_rhs(j, self.x[j])
        self.lu.ftran(&self.work_vector, False)
        self.move_basics(&self.work_vector, 1)

    cdef void correct_reduced_costs(self) noexcept nogil:
        """Subtract a combination of the rows from d, so that it is zero for the basic variables."""
        cdef int i, k, p
        for k in range(self.m):
            self.lu.add(k, self.d[self.head[k]])
        self.lu.btran(&self.rho, False)
        for k in range(self.rho.count):
            i = self.rho.index[k]
            for p in range(self.rows.start[i], self.rows.start[i + 1]):
                self.d[self.rows.index[p]] -= self.rho.value[i] * self.rows.value[p]

    cdef void compute_row(self, int slot) noexcept nogil:
        """Compute `rho` and the nonbasic part of this row of the tableau."""
        cdef int i, j, k, p, count = 0
        cdef double multiplier, entry
        cdef double* value = self.row.value
        cdef int* index = self.row.index
        self.compute_rho(slot)
        clear(&self.row)
        for k in range(self.rho.count):
            i = self.rho.index[k]
            multiplier = self.rho.value[i]
            for p in range(self.rows.start[i], self.rows.start[i + 1]):
                j = self.rows.index[p]
                entry = value[j]
                index[count] = j
                count += entry == 0
                entry += multiplier * self.rows.value[p]
                # An exact zero would be listed a second time.
                value[j] = entry if entry != 0 else ZERO_TOLERANCE * ZERO_TOLERANCE
        for k in range(count):
            j = index[k]
            if self.slot[j] < 0 and fabs(value[j]) > ZERO_TOLERANCE:
                index[self.row.count] = j
                self.row.count += 1
            else:
                value[j] = 0

    cdef bint pivot_is_accurate(self, int slot, int entering) noexcept nogil:
        """Whether the pivot computed from `column` agrees with the one computed from `rho`."""
        cdef int p
        cdef double pivot = self.column.value[slot], row_pivot = 0
        for p in range(self.columns.start[entering], self.columns.start[entering + 1]):
            row_pivot += self.columns.value[p] * self.rho.value[self.columns.index[p]]
        if fabs(pivot - row_pivot) < self.settings.pivot_error * fabs(pivot):
            return self.is_fresh() or fabs(pivot) > self.settings.min_updated_pivot
        if self.is_fresh():
            self.threshold = self.settings.safe_lu_threshold
        return self.is_fresh() and fabs(pivot - row_pivot) < self.settings.fresh_pivot_error * fabs(pivot)
