cdef class KktMatrix:
    cdef readonly int n, m
    cdef int[::1] start  # of each node's entries off the diagonal
    cdef int[::1] split  # where a column's entries pass from H to A'
    cdef int[::1] neighbour
    cdef double[::1] entry
    cdef double[::1] h_diagonal  # padded with a zero for each row
    cdef object H, A

    cdef void products(
        self, const double* x, const double* y, double* Hx, double* Aty, double* Ax
    ) noexcept nogil
