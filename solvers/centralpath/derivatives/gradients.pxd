cimport cython
from libcpp.vector cimport vector

from centralpath.derivatives.tape cimport Tape


cdef struct SlotRange:
    int start
    int count


cdef struct ChainProduct:  # d[into] += d[left] * d[right]
    int into
    int left
    int right


@cython.final
cdef class GradientPlan:
    cdef Tape tape
    cdef long long product_limit
    cdef int first_edge, first_sum  # where the second and the third part of the slots begin
    cdef vector[int] target  # for each slot, the atom with respect to which the derivative is taken
    cdef vector[SlotRange] gradient  # by node
    cdef vector[unsigned char] is_atom  # by node
    cdef vector[ChainProduct] products
    # The Jacobian of the outputs with respect to the variables, by rows.
    cdef vector[int] row_starts, columns, slots
    # Work space.
    cdef vector[int] slot_of, found_wide, found_variables

    cdef SlotRange operand_gradient(self, int node) noexcept nogil
    cdef int plan_nodes(self) except -1 nogil
    cdef int chain(self, int node, SlotRange* result) except -1 nogil
    cdef int wide_atoms(self, SlotRange span) noexcept nogil
    cdef long long find_atoms(self, SlotRange span, size_t max_variables) except -1 nogil
    cdef int reverse_sweep(self, SlotRange span, SlotRange* result) except -1 nogil
    cdef int plan_outputs(self, long long entry_limit) except -1 nogil
    cdef int add_product(self, int into, int left, int right) except -1 nogil
    cdef void run(self, double* d) noexcept nogil


cdef int raise_too_large(const char* what, long long limit) except -1 nogil
