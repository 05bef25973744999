from centralpath.linalg._panels cimport Panels
from centralpath.linalg._schedule cimport TreeSchedule
from centralpath.linalg._team cimport Team


cdef class Substitution:
    cdef Panels layout
    cdef Team team
    cdef readonly TreeSchedule schedule
    cdef const double* values  # these two belong to the factorisation
    cdef const double* inverse
    cdef double* x
    cdef int first_task  # of the level that is running
    cdef double[:, ::1] dense, pending  # for each thread: one panel's entries of x, and changes to x
    # For each task, the rows that it changes on higher levels, and those changes.
    cdef int[::1] outer_start, outer_rows
    cdef double[::1] outer_changes

    cdef void list_outer_rows(self)
    cdef void forward_level(self, int level) noexcept nogil
