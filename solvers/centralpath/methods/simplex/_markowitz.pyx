"""Sparse LU factorisation with Markowitz's rule and threshold pivoting (Suhl and Suhl, 1990)."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

from centralpath.methods.simplex._storage cimport ZERO_TOLERANCE, ArrayOwner, PackedMatrix


@cython.final
cdef class ActiveMatrix(ArrayOwner):
    """The rows, or the columns, that are not yet eliminated, in linked lists by their number of entries."""

    def __init__(self, int capacity):
        self.pool = PackedMatrix(0)
        self.start, self.count = self.new_ints(capacity), self.new_ints(capacity)
        self.allocated, self.first = self.new_ints(capacity), self.new_ints(capacity + 1)
        self.next, self.previous = self.new_ints(capacity), self.new_ints(capacity)

    cdef inline void link(self, int k) noexcept nogil:
        cdef int head = self.first[self.count[k]]
        self.next[k], self.previous[k] = head, -1
        if head >= 0:
            self.previous[head] = k
        self.first[self.count[k]] = k

    cdef inline void unlink(self, int k) noexcept nogil:
        if self.previous[k] >= 0:
            self.next[self.previous[k]] = self.next[k]
        else:
            self.first[self.count[k]] = self.next[k]
        if self.next[k] >= 0:
            self.previous[self.next[k]] = self.previous[k]

    cdef int relocate(self, int k, int more) except -1 nogil:
        """Move vector k to the end of the pool, with room for `more` further entries."""
        cdef int count = self.count[k], end = self.pool.size
        self.allocated[k] = 2 * count + more
        self.pool.reserve(self.allocated[k])
        if count:
            memcpy(self.pool.index + end, self.pool.index + self.start[k], count * sizeof(int))
            memcpy(self.pool.value + end, self.pool.value + self.start[k], count * sizeof(double))
        self.start[k] = end
        self.pool.size += self.allocated[k]

    cdef inline int add(self, int k, int i, double value) except -1 nogil:
        if self.count[k] == self.allocated[k]:
            self.relocate(k, 2)
        self.pool.index[self.start[k] + self.count[k]] = i
        self.pool.value[self.start[k] + self.count[k]] = value
        self.count[k] += 1
        return 0

    cdef inline int find(self, int k, int i) noexcept nogil:
        cdef int p = self.start[k]
        while self.pool.index[p] != i:
            p += 1
        return p

    cdef inline double remove(self, int k, int i) noexcept nogil:
        cdef int p = self.find(k, i), last = self.start[k] + self.count[k] - 1
        cdef double value = self.pool.value[p]
        self.pool.index[p], self.pool.value[p] = self.pool.index[last], self.pool.value[last]
        self.count[k] -= 1
        return value


@cython.final
cdef class MarkowitzLu(ArrayOwner):
    """Factors the columns of `matrix`, of any number. Linearly dependent columns are left out."""

    def __init__(self, int m, int capacity, settings, stop):
        self.m, self.settings, self.stop = m, vars(settings), stop
        self.matrix, self.matrix_rows = PackedMatrix(capacity), PackedMatrix(m)
        self.L, self.U = PackedMatrix(m), PackedMatrix(m)
        self.rows, self.columns = ActiveMatrix(capacity), ActiveMatrix(capacity)
        self.row_step, self.column_step = self.new_ints(m), self.new_ints(capacity)
        self.pivots, self.multiplier, self.seen = self.new_floats(m), self.new_floats(m), self.new_ints(m)
        self.column_max, self.queue = self.new_floats(capacity), self.new_ints(capacity)

    cdef int run(self, int width) except -1 nogil:
        cdef int i = 0, j = 0
        cdef double next_poll = self.settings.poll_work
        self.width = width
        self.steps = self.L.size = self.U.size = 0
        self.work = self.settings.factor_entry_work * (self.matrix.size + self.m)
        self.matrix_rows.transpose(self.matrix, width, self.m)
        memset(self.row_step, -1, self.m * sizeof(int))
        memset(self.column_step, -1, width * sizeof(int))
        self.L.reserve(self.matrix.size)
        self.U.reserve(self.matrix.size)
        self.take_column_singletons()
        self.take_row_singletons()
        self.load_nucleus()
        while self.steps < self.m and self.find_pivot(&i, &j):
            self.eliminate(i, j)
            if self.work > next_poll:
                next_poll = self.work + self.settings.poll_work
                self.poll()
        self.work += self.settings.factor_entry_work * (self.L.size + self.U.size)

    cdef int poll(self) except -1 with gil:
        cdef Py_ssize_t entries = <Py_ssize_t>self.L.size + self.U.size
        self.stop.check()
        self.stop.check_factor(entries, 2 * entries * (sizeof(int) + sizeof(double)))  # by rows and columns

    cdef void take_column_singletons(self) noexcept nogil:
        cdef int i, j, k, p, q, done = 0, found = 0
        cdef int* count = self.columns.count
        for j in range(self.width):
            count[j] = self.matrix.start[j + 1] - self.matrix.start[j]
            if count[j] == 1:
                self.queue[found] = j
                found += 1
        while done < found:
            j = self.queue[done]
            done += 1
            if count[j] != 1:
                continue
            p = self.matrix.start[j]
            while self.row_step[self.matrix.index[p]] >= 0:
                p += 1
            if fabs(self.matrix.value[p]) < self.min_pivot:
                continue
            i = self.matrix.index[p]
            for q in range(self.matrix_rows.start[i], self.matrix_rows.start[i + 1]):
                k = self.matrix_rows.index[q]
                count[k] -= 1
                if k != j:
                    self.U.push(k, self.matrix_rows.value[q])
                    if count[k] == 1:
                        self.queue[found] = k
                        found += 1
            self.record(i, j, self.matrix.value[p])

    cdef void take_row_singletons(self) noexcept nogil:
        cdef int i, j, k, p, done = 0, found = 0
        cdef int* count = self.rows.count
        cdef double pivot, size
        for i in range(self.m):
            count[i] = self.matrix_rows.start[i + 1] - self.matrix_rows.start[i]
            if count[i] == 1 and self.row_step[i] < 0:
                self.queue[found] = i
                found += 1
        while done < found:
            i = self.queue[done]
            done += 1
            if count[i] != 1:
                continue
            p = self.matrix_rows.start[i]
            while self.column_step[self.matrix_rows.index[p]] >= 0:
                p += 1
            j, pivot, size = self.matrix_rows.index[p], self.matrix_rows.value[p], 0
            for p in range(self.matrix.start[j], self.matrix.start[j + 1]):
                if self.row_step[self.matrix.index[p]] < 0:
                    size = max(size, fabs(self.matrix.value[p]))
            if not self.is_stable(pivot, size):
                continue
            for p in range(self.matrix.start[j], self.matrix.start[j + 1]):
                k = self.matrix.index[p]
                if k != i and self.row_step[k] < 0:
                    self.L.push(k, self.matrix.value[p] / pivot)
                    count[k] -= 1
                    if count[k] == 1:
                        self.queue[found] = k
                        found += 1
            self.record(i, j, pivot)

    cdef int load_nucleus(self) except -1 nogil:
        """Copy what the singletons have left into the active matrix."""
        cdef int i, j, p, entries
        self.rows.pool.size = self.columns.pool.size = 0
        memset(self.rows.first, -1, (max(self.m, self.width) + 1) * sizeof(int))
        memset(self.columns.first, -1, (max(self.m, self.width) + 1) * sizeof(int))
        for i in range(self.m):
            if self.row_step[i] < 0:
                entries = self.rows.count[i]
                self.rows.count[i] = 0
                self.rows.relocate(i, 2 * entries)
        for j in range(self.width):
            entries = self.columns.count[j]
            if self.column_step[j] < 0 and entries:
                self.columns.count[j], self.column_max[j] = 0, -1
                self.columns.relocate(j, 2 * entries)
                for p in range(self.matrix.start[j], self.matrix.start[j + 1]):
                    i = self.matrix.index[p]
                    if self.row_step[i] < 0:
                        self.columns.add(j, i, self.matrix.value[p])
                        self.rows.add(i, j, 0)
                self.columns.link(j)
        for i in range(self.m):
            if self.row_step[i] < 0:
                self.rows.link(i)

    cdef inline bint is_stable(self, double pivot, double size) noexcept nogil:
        return fabs(pivot) >= self.min_pivot and fabs(pivot) >= self.threshold * size

    cdef inline double column_max_of(self, int j) noexcept nogil:
        cdef int p
        cdef double size = 0
        if self.column_max[j] < 0:
            for p in range(self.columns.start[j], self.columns.start[j] + self.columns.count[j]):
                size = max(size, fabs(self.columns.pool.value[p]))
            self.column_max[j] = size
        return self.column_max[j]

    cdef void drop_column(self, int j) noexcept nogil:
        cdef int p, i
        self.columns.unlink(j)
        for p in range(self.columns.start[j], self.columns.start[j] + self.columns.count[j]):
            i = self.columns.pool.index[p]
            self.rows.unlink(i)
            self.rows.remove(i, j)
            self.rows.link(i)

    cdef bint find_pivot(self, int* row, int* column) noexcept nogil:
        """Search the shortest columns and rows for a stable pivot with a low Markowitz count."""
        cdef int count, i, j, p, following, searched = 0, limit = self.settings.markowitz_search_limit
        cdef double fill, size, min_fill = INFINITY
        for count in range(1, max(self.m, self.width) + 1):
            following = self.columns.first[count]
            while following >= 0:
                j = following
                following, size = self.columns.next[j], self.column_max_of(j)
                if size < self.min_pivot:
                    self.drop_column(j)
                    continue
                for p in range(self.columns.start[j], self.columns.start[j] + count):
                    i = self.columns.pool.index[p]
                    fill = (count - 1.0) * (self.rows.count[i] - 1)
                    if fill < min_fill and self.is_stable(self.columns.pool.value[p], size):
                        min_fill, row[0], column[0] = fill, i, j
                searched += 1
                if min_fill <= (count - 1.0) * (count - 1) or (searched >= limit and min_fill < INFINITY):
                    return True
            i = self.rows.first[count]
            while i >= 0:
                for p in range(self.rows.start[i], self.rows.start[i] + count):
                    j = self.rows.pool.index[p]
                    fill = (count - 1.0) * (self.columns.count[j] - 1)
                    if fill < min_fill and self.is_stable(
                        self.columns.pool.value[self.columns.find(j, i)], self.column_max_of(j)
                    ):
                        min_fill, row[0], column[0] = fill, i, j
                searched += 1
                if min_fill <= (count - 1.0) * count or (searched >= limit and min_fill < INFINITY):
                    return True
                i = self.rows.next[i]
        return min_fill < INFINITY

    cdef int eliminate(self, int row, int column) except -1 nogil:
        cdef int i, j, p, first_l = self.L.size, first_u = self.U.size
        cdef double pivot
        self.rows.unlink(row)
        self.columns.unlink(column)
        pivot = self.columns.remove(column, row)
        self.rows.remove(row, column)
        self.L.reserve(self.columns.count[column])
        self.U.reserve(self.rows.count[row])
        for p in range(self.columns.start[column], self.columns.start[column] + self.columns.count[column]):
            i = self.columns.pool.index[p]
            self.multiplier[i], self.seen[i] = self.columns.pool.value[p] / pivot, -1
            self.L.push(i, self.multiplier[i])
            self.rows.unlink(i)
            self.rows.remove(i, column)
        for p in range(self.rows.start[row], self.rows.start[row] + self.rows.count[row]):
            j = self.rows.pool.index[p]
            self.columns.unlink(j)
            self.U.push(j, self.columns.remove(j, row))
        for p in range(first_u, self.U.size):
            j = self.U.index[p]
            if first_l < self.L.size and fabs(self.U.value[p]) > ZERO_TOLERANCE:
                self.update_column(j, self.U.value[p], first_l)
            self.column_max[j] = -1
            self.columns.link(j)
        for p in range(first_l, self.L.size):
            self.multiplier[self.L.index[p]] = 0
            self.rows.link(self.L.index[p])
        self.record(row, column, pivot)

    cdef inline int update_column(self, int j, double factor, int first_l) except -1 nogil:
        cdef int p, i, count = self.columns.count[j]
        cdef int* index = self.columns.pool.index + self.columns.start[j]
        cdef double* value = self.columns.pool.value + self.columns.start[j]
        for p in range(count):
            value[p] -= factor * self.multiplier[index[p]]
            self.seen[index[p]] = j
        for p in range(first_l, self.L.size):
            i = self.L.index[p]
            if self.seen[i] != j:
                self.columns.add(j, i, -factor * self.L.value[p])
                self.rows.add(i, j, 0)
        self.work += 2 * count + self.L.size - first_l
        return 0
