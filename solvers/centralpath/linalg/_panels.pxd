from libc.stdint cimport int64_t

cdef enum:
    PARTIAL_SUMS = 32  # of each panel that has any


cdef struct Panel:
    # Consecutive columns of the factor with the same rows, stored by columns as a dense block.
    int first
    int width
    int height  # includes the `width` rows of the diagonal block
    int first_sum  # of its partial sums, or -1 if it takes its updates directly
    int64_t row_start
    int64_t value_start

cdef struct Update:
    # Rows [start, start + count) of an earlier panel are columns of the panel that is updated.
    int source
    int start
    int count

cdef struct PanelRange:
    # A range of panels that one thread factors. If `end` is negative, `begin` is a `PartialSum` instead.
    int begin
    int end

cdef struct PartialSum:
    # Some of a panel's updates. They are added up apart, in a copy of the panel followed by one more row.
    int panel
    int64_t first_update
    int64_t last_update
    int64_t value_start


cdef class Panels:
    cdef int size, count, max_height, max_width
    cdef int64_t entries
    cdef Panel* panels
    cdef int* rows
    cdef Update* updates
    cdef int64_t* update_start
    cdef int[::1] parent
    cdef PartialSum* sums
    cdef int sum_count
    cdef double[::1] work  # of each panel, with its updates
    cdef list memory

    cdef void* allocate(self, int64_t count, size_t size) except NULL
    cdef void find_rows(self, analysis, int64_t[::1] row_start, int[::1] height)
    cdef void split_panels(self, analysis, const int64_t[::1] row_start, const int[::1] height)
    cdef void list_updates(self)
    cdef void split_updates(self)
