cdef class KktMatrix:
    cdef readonly int n, m
    cdef int[::1] start  # where each node's off-diagonal entries start
    cdef int[::1] split  # for each column, where its entries of H end and those of A' start
    cdef int[::1] neighbor
    cdef double[::1] entry
    cdef double[::1] h_diagonal  # padded with a zero for each row
    cdef object H, A

    cdef void products(
        self, const double* x, const double* y, double* Hx, double* Aty, double* Ax
    ) noexcept nogil
