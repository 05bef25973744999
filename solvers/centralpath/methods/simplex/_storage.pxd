cimport cython


cdef extern from *:
    const double ZERO_TOLERANCE "1e-14"  # in a scaled problem, a smaller computed entry is rounding error


cdef struct SparseVector:  # `value` is dense; the first `count` entries of `index` list its nonzeros
    double* value
    int* index
    int count


cdef inline void clear(SparseVector* v) noexcept nogil:
    cdef int k
    for k in range(v.count):
        v.value[v.index[k]] = 0
    v.count = 0


cdef inline void put(SparseVector* v, int i, double value) noexcept nogil:
    v.value[i] = value
    v.index[v.count] = i
    v.count += 1


cdef class ArrayOwner:
    cdef list arrays

    cdef double* borrow_floats(self, array) except NULL
    cdef int* borrow_ints(self, array) except NULL
    cdef double* new_floats(self, Py_ssize_t size) except NULL
    cdef int* new_ints(self, Py_ssize_t size) except NULL
    cdef SparseVector new_vector(self, Py_ssize_t size) except *


@cython.final
cdef class PackedMatrix(ArrayOwner):
    cdef int* start
    cdef int* index
    cdef double* value
    cdef int size, capacity

    cdef int reserve(self, Py_ssize_t more) except -1 nogil
    cdef void renumber(self, int vectors, const int* number) noexcept nogil
    cdef int transpose(self, PackedMatrix source, int vectors, int length) except -1 nogil

    cdef inline void push(self, int i, double value) noexcept nogil:
        self.index[self.size], self.value[self.size] = i, value
        self.size += 1
