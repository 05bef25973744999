cimport cython

from centralpath.methods.simplex._settings cimport KernelSettings
from centralpath.methods.simplex._storage cimport ArrayOwner, PackedMatrix


@cython.final
cdef class ActiveMatrix(ArrayOwner):
    cdef PackedMatrix pool
    cdef int* start
    cdef int* count
    cdef int* allocated
    cdef int* first  # the head of the list for each count
    cdef int* next
    cdef int* previous

    cdef inline void link(self, int k) noexcept nogil
    cdef inline void unlink(self, int k) noexcept nogil
    cdef int relocate(self, int k, int more) except -1 nogil
    cdef inline int add(self, int k, int i, double value) except -1 nogil
    cdef inline int find(self, int k, int i) noexcept nogil
    cdef inline double remove(self, int k, int i) noexcept nogil


@cython.final
cdef class MarkowitzLu(ArrayOwner):
    cdef object stop
    cdef KernelSettings settings
    cdef int m, width, steps
    cdef double threshold  # the smallest pivot, as a fraction of the largest entry in its column
    cdef double min_pivot  # a column with no entry this large is linearly dependent
    cdef double work
    cdef PackedMatrix matrix, matrix_rows
    cdef PackedMatrix L, U  # one vector for each step, indexed by the rows (L) and columns (U) of `matrix`
    cdef ActiveMatrix rows, columns
    cdef int* row_step  # the step at which each row was pivoted on, or -1
    cdef int* column_step
    cdef double* pivots
    cdef double* column_max  # the largest absolute entry of each column, or -1 if not computed
    cdef double* multiplier
    cdef int* seen
    cdef int* queue

    cdef int run(self, int width) except -1 nogil
    cdef int poll(self) except -1 nogil
    cdef void take_column_singletons(self) noexcept nogil
    cdef void take_row_singletons(self) noexcept nogil
    cdef int load_nucleus(self) except -1 nogil
    cdef inline bint is_stable(self, double pivot, double size) noexcept nogil
    cdef inline double column_max_of(self, int j) noexcept nogil
    cdef void drop_column(self, int j) noexcept nogil
    cdef bint find_pivot(self, int* row, int* column) noexcept nogil
    cdef int eliminate(self, int row, int column) except -1 nogil
    cdef inline int update_column(self, int j, double factor, int first_l) except -1 nogil

    cdef inline void record(self, int i, int j, double pivot) noexcept nogil:
        """End a step with its pivot in row i and column j, where -1 stands for the row's logical."""
        self.row_step[i] = self.steps
        if j >= 0:
            self.column_step[j] = self.steps
        self.pivots[self.steps] = pivot
        self.steps += 1
        self.L.start[self.steps], self.U.start[self.steps] = self.L.size, self.U.size
