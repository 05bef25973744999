cimport cython

from centralpath.formats.words cimport Word


@cython.final
cdef class NlTokenizer:
    cdef bytes content
    cdef object source
    cdef const char* at
    cdef const char* end
    cdef bint binary, swapped
    cdef Py_ssize_t line

    cpdef int key(self) except -2
    cpdef int count(self, str what, long long limit=*) except -1
    cdef double real(self) except? -1
    cdef double coefficient(self) except? -1
    cpdef double integer(self, int size) except? -1
    cdef int next_record(self) except -1
    cdef Word word(self, str what) except *
    cdef int read_binary(self, void* value, int size) except -1
