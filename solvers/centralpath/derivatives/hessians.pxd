cimport cython
from libcpp.vector cimport vector

from centralpath.derivatives.gradients cimport GradientPlan, SlotRange


cdef struct OuterProduct:  # M += h[weight] * a b', where a count of -1 in b means "b is a"
    int weight
    SlotRange a
    SlotRange b


@cython.final
cdef class HessianPlan:
    cdef GradientPlan gradients
    cdef long long product_limit, entry_limit, product_count
    cdef int weight_count, slot_count
    cdef vector[OuterProduct] blocks
    cdef vector[int] into  # for each product, the slot that it is added to
    # The Hessian, both triangles.
    cdef vector[int] row_starts, columns, slots
    cdef vector[int] diagonal_slots
    # Work space.
    cdef size_t bucketed_blocks
    cdef vector[int] last_product, partner, slot_of, partners

    cdef int add_block(self, int weight, SlotRange a, SlotRange b) except -1 nogil
    cdef int add_curvature(self) except -1 nogil
    cdef int bucket_products(self) except -1 nogil
    cdef int assign_slots(self, int atom) except -1 nogil
    cdef int push_wide_atoms(self) except -1 nogil
    cdef int plan_matrix(self) except -1 nogil
    cdef void run(self, const double* d, double* h, double* entries) noexcept nogil
