cimport cython
from libc.math cimport fabs

from centralpath.methods.simplex._factor cimport BasisFactor
from centralpath.methods.simplex._settings cimport KernelSettings
from centralpath.methods.simplex._storage cimport ArrayOwner, PackedMatrix, SparseVector


cpdef enum StepResult:
    STEPPED  # one iteration was made
    FINISHED  # the phase has nothing left to do
    NO_PIVOT  # nothing limits the step: the problem is infeasible (dual method) or has a ray (primal method)
    FAILED
    RETRY  # the basis was refactored or the pivot rejected, and the iteration starts again


@cython.final
cdef class Basis(ArrayOwner):
    cdef KernelSettings settings
    cdef BasisFactor lu
    cdef int m, n, size
    cdef PackedMatrix columns, rows  # of [A -I]
    cdef readonly object values, reduced_costs, costs, lowers, uppers, slots, ranges, ray
    # These point into the arrays above.
    cdef double* x
    cdef double* d
    cdef double* cost
    cdef double* lower
    cdef double* upper
    cdef int* slot  # of each variable, or -1 if it is nonbasic
    cdef double* range_data
    cdef double* ray_data

    cdef int* head  # the variable in each slot, or -1 if the slot is retired
    cdef double* dual_weight  # steepest-edge weights, by variable
    cdef double* primal_weight  # Devex weights, by variable
    cdef double* merit  # the pricing score of each slot (dual method) or variable (primal method)
    cdef SparseVector column, rho, row, work_vector  # inv(B) a, a row of inv(B), and rho' [A -I]
    # The dual ratio test: its breakpoints, where each group of them starts, and each group's best pivot.
    cdef int* candidates
    cdef int* groups
    cdef int* group_best
    cdef double* slack  # how far each candidate's reduced cost is from changing sign
    cdef double threshold  # of the LU factorisation
    cdef unsigned long long seed
    cdef int cursor  # the next variable to push or to range
    cdef int degenerate_steps, rejected_pivots
    cdef readonly int batch_iterations
    cdef readonly double step
    cdef public double primal_tolerance, dual_tolerance, min_pivot, perturbation

    cdef int factor(self, int count, double min_pivot) except -1 nogil
    cdef int refactor(self) except -1 nogil
    cdef void recompute_solution(self) noexcept nogil
    cdef void correct_values(self) noexcept nogil
    cdef void correct_reduced_costs(self) noexcept nogil
    cdef void compute_row(self, int slot) noexcept nogil
    cdef bint pivot_is_accurate(self, int slot, int entering) noexcept nogil

    cdef inline bint is_fresh(self) noexcept nogil:
        """Whether there has been no update since the last factorisation."""
        return self.lu.slots == self.m

    cdef inline void add_column_to_rhs(self, int j, double multiplier) noexcept nogil:
        cdef int p
        for p in range(self.columns.start[j], self.columns.start[j + 1]):
            self.lu.add_to_row(self.columns.index[p], multiplier * self.columns.value[p])

    cdef inline void compute_column(self, int j) noexcept nogil:
        self.add_column_to_rhs(j, 1)
        self.lu.ftran(&self.column, True)

    cdef inline void compute_rho(self, int slot) noexcept nogil:
        self.lu.add(slot, 1)
        self.lu.btran(&self.rho, True)

    cdef inline void move_basics(self, SparseVector* column, double step) noexcept nogil:
        cdef int k
        for k in range(column.count):
            self.x[self.head[column.index[k]]] -= step * column.value[column.index[k]]

    cdef inline void move_reduced_costs(self, int leaving, double step) noexcept nogil:
        cdef int k
        for k in range(self.row.count):
            self.d[self.row.index[k]] -= step * self.row.value[self.row.index[k]]
        self.d[leaving] -= step

    cdef inline int exchange(self, int slot, int entering) except -1 nogil:
        cdef int new = self.lu.update(slot, self.column.value[slot])
        self.slot[self.head[slot]] = -1
        self.head[slot] = -1
        self.head[new], self.slot[entering] = entering, new

    cdef inline double distance(self, int j, double sign) noexcept nogil:
        """The distance from a variable to its upper bound if `sign` is positive, or else to its lower."""
        return self.upper[j] - self.x[j] if sign > 0 else self.x[j] - self.lower[j]

    cdef inline double bound(self, int j, double sign) noexcept nogil:
        return self.upper[j] if sign > 0 else self.lower[j]

    cdef inline double random_shift(self, double size) noexcept nogil:
        """A small random perturbation. Knuth's linear congruential generator repeats on every run."""
        self.seed = self.seed * 6364136223846793005ULL + 1442695040888963407ULL
        return self.perturbation * (1 + fabs(size)) * (1 + <double>(self.seed >> 44) / (1 << 20))

    cdef inline int argmax_merit(self, int count) noexcept nogil:
        """The index of the largest of the first `count` merits, or -1 if all are zero."""
        cdef int k, found = -1
        cdef double largest = 0
        cdef const double* merit = self.merit
        for k in range(count):
            if merit[k] > largest:
                largest, found = merit[k], k
        return found
