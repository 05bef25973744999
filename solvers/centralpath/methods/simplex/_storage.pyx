"""Arrays, sparse vectors and growing sparse matrices for the simplex kernels."""

cimport cython
from libc.limits cimport INT_MAX
from libc.stdlib cimport free, realloc
from libc.string cimport memset

import numpy as np


cdef class ArrayOwner:
    """Keeps alive the numpy arrays that a subclass points into. New arrays are filled with zeros."""

    def __cinit__(self):
        self.arrays = []

    cdef double* borrow_floats(self, array) except NULL:
        cdef const double[::1] view = array if len(array) else np.zeros(1)
        self.arrays.append(view)
        return <double*>&view[0]

    cdef int* borrow_ints(self, array) except NULL:
        cdef const int[::1] view = array if len(array) else np.zeros(1, np.int32)
        self.arrays.append(view)
        return <int*>&view[0]

    cdef double* new_floats(self, Py_ssize_t size) except NULL:
        return self.borrow_floats(np.zeros(size))

    cdef int* new_ints(self, Py_ssize_t size) except NULL:
        return self.borrow_ints(np.zeros(size, np.int32))

    cdef SparseVector new_vector(self, Py_ssize_t size) except *:
        return SparseVector(self.new_floats(size), self.new_ints(size), 0)


@cython.final
cdef class PackedMatrix(ArrayOwner):
    """Sparse rows or columns stored end to end: vector k runs from `start[k]` to `start[k + 1]`."""

    def __init__(self, Py_ssize_t vectors):
        self.start = self.new_ints(vectors + 2)

    def __dealloc__(self):
        free(self.index)
        free(self.value)

    cdef int reserve(self, Py_ssize_t more) except -1 nogil:
        """Make room for `more` entries, so that `push` needs no check."""
        cdef Py_ssize_t wanted = 2 * (self.size + more)
        cdef void* grown = NULL
        if self.size + more <= self.capacity:
            return 0
        if wanted < INT_MAX:
            grown = realloc(self.index, wanted * sizeof(int))
        if grown != NULL:
            self.index = <int*>grown
            grown = realloc(self.value, wanted * sizeof(double))
        if grown == NULL:
            with gil:
                raise MemoryError("the factors of the simplex basis do not fit in memory")
        self.value, self.capacity = <double*>grown, wanted

    cdef void renumber(self, int vectors, const int* number) noexcept nogil:
        """Replace each index i by `number[i]`, and drop the entries for which that is negative."""
        cdef int k, p, first = 0
        self.size = 0
        for k in range(vectors):
            for p in range(first, self.start[k + 1]):
                if number[self.index[p]] >= 0:
                    self.push(number[self.index[p]], self.value[p])
            first = self.start[k + 1]
            self.start[k + 1] = self.size

    cdef int transpose(self, PackedMatrix source, int vectors, int length) except -1 nogil:
        """Overwrite this matrix with the transpose of `source`, which is `vectors` by `length`."""
        cdef int k, p, at
        self.size = 0
        self.reserve(source.size)
        memset(self.start, 0, (length + 2) * sizeof(int))
        for p in range(source.size):
            self.start[source.index[p] + 2] += 1
        for k in range(length):
            self.start[k + 2] += self.start[k + 1]
        for k in range(vectors):
            for p in range(source.start[k], source.start[k + 1]):
                at = self.start[source.index[p] + 1]
                self.start[source.index[p] + 1] += 1
                self.index[at], self.value[at] = k, source.value[p]
        self.size = source.size
