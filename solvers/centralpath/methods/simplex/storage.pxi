# Arrays, sparse vectors and lists that grow.

cdef struct Vector:  # `value` is dense, and zero outside the first `count` of `index`
    double* value
    int* index
    int count


cdef inline void clear(Vector* v) noexcept nogil:
    cdef int k
    for k in range(v.count):
        v.value[v.index[k]] = 0
    v.count = 0


cdef inline void put(Vector* v, int i, double value) noexcept nogil:
    v.value[i] = value
    v.index[v.count] = i
    v.count += 1


cdef class Owner:
    """Keeps alive the arrays that its pointers lead into. New ones are zero."""

    cdef list arrays

    def __cinit__(self):
        self.arrays = []

    cdef double* floats_of(self, array) except NULL:
        cdef const double[::1] view = array if len(array) else np.zeros(1)
        self.arrays.append(view)
        return <double*>&view[0]

    cdef int* ints_of(self, array) except NULL:
        cdef const int[::1] view = array if len(array) else np.zeros(1, np.int32)
        self.arrays.append(view)
        return <int*>&view[0]

    cdef double* floats(self, Py_ssize_t size) except NULL:
        return self.floats_of(np.zeros(size))

    cdef int* ints(self, Py_ssize_t size) except NULL:
        return self.ints_of(np.zeros(size, np.int32))

    cdef Vector vector(self, Py_ssize_t size) except *:
        return Vector(self.floats(size), self.ints(size), 0)


@cython.final
cdef class Lists(Owner):
    """Sparse lists end to end: list k is from `start[k]` to `start[k + 1]`."""

    cdef int* start
    cdef int* index
    cdef double* value
    cdef int size, capacity

    def __init__(self, Py_ssize_t lists):
        self.start = self.ints(lists + 2)

    def __dealloc__(self):
        free(self.index)
        free(self.value)

    cdef int reserve(self, Py_ssize_t more) except -1 nogil:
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
        return 0

    cdef inline void push(self, int i, double value) noexcept nogil:
        self.index[self.size], self.value[self.size] = i, value
        self.size += 1

    cdef void renumber(self, int lists, const int* number) noexcept nogil:
        """Map every index, and drop those that map below zero."""
        cdef int k, p, first = 0
        self.size = 0
        for k in range(lists):
            for p in range(first, self.start[k + 1]):
                if number[self.index[p]] >= 0:
                    self.push(number[self.index[p]], self.value[p])
            first = self.start[k + 1]
            self.start[k + 1] = self.size

    cdef int transpose(self, Lists source, int lists, int indices) except -1 nogil:
        cdef int k, p, at
        self.size = 0
        self.reserve(source.size)
        memset(self.start, 0, (indices + 2) * sizeof(int))
        for p in range(source.size):
            self.start[source.index[p] + 2] += 1
        for k in range(indices):
            self.start[k + 2] += self.start[k + 1]
        for k in range(lists):
            for p in range(source.start[k], source.start[k + 1]):
                at = self.start[source.index[p] + 1]
                self.start[source.index[p] + 1] += 1
                self.index[at], self.value[at] = k, source.value[p]
        self.size = source.size
        return 0


@cython.final
cdef class Lines(Owner):
    """The rows, or the columns, of a matrix under elimination, chained by their number of entries."""

    cdef Lists pool
    cdef int* start
    cdef int* count
    cdef int* room
    cdef int* first  # by count
    cdef int* after
    cdef int* before

    def __init__(self, int most):
        self.pool = Lists(0)
        self.start, self.count, self.room = self.ints(most), self.ints(most), self.ints(most)
        self.first, self.after, self.before = self.ints(most + 1), self.ints(most), self.ints(most)

    cdef inline void link(self, int k) noexcept nogil:
        cdef int head = self.first[self.count[k]]
        self.after[k], self.before[k] = head, -1
        if head >= 0:
            self.before[head] = k
        self.first[self.count[k]] = k

    cdef inline void unlink(self, int k) noexcept nogil:
        if self.before[k] >= 0:
            self.after[self.before[k]] = self.after[k]
        else:
            self.first[self.count[k]] = self.after[k]
        if self.after[k] >= 0:
            self.before[self.after[k]] = self.before[k]

    cdef int widen(self, int k, int more) except -1 nogil:
        """Move a line to the end of the pool, with room for this many more entries."""
        cdef int count = self.count[k], end = self.pool.size
        self.room[k] = 2 * count + more
        self.pool.reserve(self.room[k])
        if count:
            memcpy(self.pool.index + end, self.pool.index + self.start[k], count * sizeof(int))
            memcpy(self.pool.value + end, self.pool.value + self.start[k], count * sizeof(double))
        self.start[k] = end
        self.pool.size += self.room[k]
        return 0

    cdef inline int add(self, int k, int i, double value) except -1 nogil:
        if self.count[k] == self.room[k]:
            self.widen(k, 2)
        self.pool.index[self.start[k] + self.count[k]] = i
        self.pool.value[self.start[k] + self.count[k]] = value
        self.count[k] += 1
        return 0

    cdef inline int find(self, int k, int i) noexcept nogil:
        cdef int p = self.start[k]
        while self.pool.index[p] != i:
            p += 1
        return p

    cdef inline double take(self, int k, int i) noexcept nogil:
        cdef int p = self.find(k, i), last = self.start[k] + self.count[k] - 1
        cdef double value = self.pool.value[p]
        self.pool.index[p], self.pool.value[p] = self.pool.index[last], self.pool.value[last]
        self.count[k] -= 1
        return value


# In a scaled problem, a computed entry this small is rounding error.
cdef double NEGLIGIBLE = 1e-14
