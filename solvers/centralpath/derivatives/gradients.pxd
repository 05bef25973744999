cimport cython
from libcpp.vector cimport vector

from centralpath.derivatives.tape cimport Tape


cdef struct Span:  # of slots
    int start
    int count


cdef struct Product:  # d[into] += d[left] * d[right]
    int into
    int left
    int right


@cython.final
cdef class GradientPlan:
    cdef Tape tape
    cdef long long product_limit
    cdef int first_edge, first_sum  # where the second and the third part of the slots begin
    cdef vector[int] target  # by slot: the atom that the derivative is taken by
    cdef vector[Span] gradient  # by node
    cdef vector[unsigned char] is_atom  # by node
    cdef vector[Product] products
    # The outputs' gradients by the variables, as the rows of a matrix.
    cdef vector[int] row_starts, columns, slots
    # Work space.
    cdef vector[int] slot_of, found_wide, found_variables

    cdef Span seen_as(self, int node) noexcept nogil
    cdef int plan_nodes(self) except -1 nogil
    cdef int chain(self, int node, Span* result) except -1 nogil
    cdef int wide_atoms(self, Span span) noexcept nogil
    cdef long long explore(self, Span span, size_t most_variables) except -1 nogil
    cdef int sweep(self, Span span, Span* result) except -1 nogil
    cdef int plan_outputs(self, long long entry_limit) except -1 nogil
    cdef int add_product(self, int into, int left, int right) except -1 nogil
    cdef void run(self, double* d) noexcept nogil


cdef int refuse(const char* what, long long limit) except -1 nogil
