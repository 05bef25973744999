cdef class TreeSchedule:
    cdef readonly int levels, tasks
    cdef int[::1] nodes  # sorted by task, and in postorder within each
    cdef int[::1] task_start  # in `nodes`
    cdef int[::1] level_start  # the first task of each level
    cdef int[::1] task_of  # each node
    cdef double[::1] task_work
