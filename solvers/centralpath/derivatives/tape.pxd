from libcpp.vector cimport vector


cdef class Tape:
    cdef int variables
    cdef vector[unsigned char] op
    cdef vector[double] constant
    cdef vector[int] first  # node i owns the edges from first[i] to first[i + 1]
    cdef vector[int] operand  # by edge
    cdef vector[double] weight  # by edge; used by linear nodes only
    cdef vector[int] outputs  # the nodes of the rows, then of the objective
