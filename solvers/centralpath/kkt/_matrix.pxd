from centralpath.linalg._team cimport Team


cdef class KktMatrix:
    cdef public Team team
    cdef readonly int n, m, entries  # off the diagonal, in both triangles
    cdef readonly int hessian_entries
    cdef int[::1] start  # where each node's off-diagonal entries start
    cdef int[::1] split  # for each column, where its entries of H end and those of A' start
    cdef int[::1] neighbor
    cdef double[::1] entry
    cdef double[::1] h_diagonal  # padded with a zero for each row
    cdef const int[::1] h_start, h_index, a_start, a_index  # the patterns of H and A
    cdef int[::1] cursor


cdef inline double sparse_dot(
    const int* index, const double* value, Py_ssize_t begin, Py_ssize_t end, const double* x
) noexcept nogil:
    cdef double even = 0, odd = 0
    while begin + 2 <= end:
        even += value[begin] * x[index[begin]]
        odd += value[begin + 1] * x[index[begin + 1]]
        begin += 2
    if begin < end:
        even += value[begin] * x[index[begin]]
    return even + odd
