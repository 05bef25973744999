# Gaussian elimination with Markowitz's rule and threshold pivoting (Suhl and Suhl, 1990).

# The search for a pivot ends after this many rows and columns, if it has one: more hardly saves fill.
cdef int SEARCHED_LINES = 4
# Operations between looks at the clock and the cancel flag: some tens of milliseconds.
cdef double POLL_WORK = 2e7
# What an entry costs in setting up and sorting, in operations of the elimination.
cdef double ENTRY_WORK = 30


@cython.final
cdef class Elimination(Owner):
    """Factors any number of columns. It pivots on an independent set of them, and leaves the others out."""

    cdef object stop
    cdef int m, width, steps
    cdef double threshold  # a pivot's least share of its column
    cdef double smallest  # a column with no entry this large depends on the others
    cdef double work
    cdef Lists given, given_rows
    cdef Lists L, U  # by step: the multipliers by row, and the pivot row by given column
    cdef Lines rows, columns
    cdef int* row_step  # -1 until pivoted
    cdef int* column_step
    cdef double* pivots
    cdef double* column_size  # below zero where not known
    cdef double* multiplier
    cdef int* seen
    cdef int* pending

    def __init__(self, int m, int most, stop):
        self.m, self.stop = m, stop
        self.given, self.given_rows, self.L, self.U = Lists(most), Lists(m), Lists(m), Lists(m)
        self.rows, self.columns = Lines(most), Lines(most)
        self.row_step, self.column_step, self.pending = self.ints(m), self.ints(most), self.ints(most)
        self.pivots, self.multiplier, self.seen = self.floats(m), self.floats(m), self.ints(m)
        self.column_size = self.floats(most)

    cdef int run(self, int width) except -1 nogil:
        cdef int i = 0, j = 0
        cdef double next_poll = POLL_WORK
        self.width = width
        self.steps = self.L.size = self.U.size = 0
        self.work = ENTRY_WORK * (self.given.size + self.m)
        self.given_rows.transpose(self.given, width, self.m)
        memset(self.row_step, -1, self.m * sizeof(int))
        memset(self.column_step, -1, width * sizeof(int))
        self.L.reserve(self.given.size)
        self.U.reserve(self.given.size)
        self.take_column_singletons()
        self.take_row_singletons()
        self.load_nucleus()
        while self.steps < self.m and self.find_pivot(&i, &j):
            self.eliminate(i, j)
            if self.work > next_poll:
                next_poll = self.work + POLL_WORK
                self.poll()
        self.work += ENTRY_WORK * (self.L.size + self.U.size)
        return 0

    cdef int poll(self) except -1 with gil:
        cdef Py_ssize_t entries = <Py_ssize_t>self.L.size + self.U.size
        self.stop.check()
        self.stop.check_factor(entries, 2 * entries * (sizeof(int) + sizeof(double)))  # by rows and columns
        return 0

    cdef inline void record(self, int i, int j, double pivot) noexcept nogil:
        self.row_step[i] = self.steps
        if j >= 0:
            self.column_step[j] = self.steps
        self.pivots[self.steps] = pivot
        self.steps += 1
        self.L.start[self.steps], self.U.start[self.steps] = self.L.size, self.U.size

    cdef void take_column_singletons(self) noexcept nogil:
        cdef int i, j, k, p, q, done = 0, found = 0
        cdef int* count = self.columns.count
        for j in range(self.width):
            count[j] = self.given.start[j + 1] - self.given.start[j]
            if count[j] == 1:
                self.pending[found] = j
                found += 1
        while done < found:
            j = self.pending[done]
            done += 1
            if count[j] != 1:
                continue
            p = self.given.start[j]
            while self.row_step[self.given.index[p]] >= 0:
                p += 1
            if fabs(self.given.value[p]) < self.smallest:
                continue
            i = self.given.index[p]
            for q in range(self.given_rows.start[i], self.given_rows.start[i + 1]):
                k = self.given_rows.index[q]
                count[k] -= 1
                if k != j:
                    self.U.push(k, self.given_rows.value[q])
                    if count[k] == 1:
                        self.pending[found] = k
                        found += 1
            self.record(i, j, self.given.value[p])

    cdef void take_row_singletons(self) noexcept nogil:
        cdef int i, j, k, p, done = 0, found = 0
        cdef int* count = self.rows.count
        cdef double pivot, size
        for i in range(self.m):
            count[i] = self.given_rows.start[i + 1] - self.given_rows.start[i]
            if count[i] == 1 and self.row_step[i] < 0:
                self.pending[found] = i
                found += 1
        while done < found:
            i = self.pending[done]
            done += 1
            if count[i] != 1:
                continue
            p = self.given_rows.start[i]
            while self.column_step[self.given_rows.index[p]] >= 0:
                p += 1
            j, pivot, size = self.given_rows.index[p], self.given_rows.value[p], 0
            for p in range(self.given.start[j], self.given.start[j + 1]):
                if self.row_step[self.given.index[p]] < 0:
                    size = max(size, fabs(self.given.value[p]))
            if not self.is_stable(pivot, size):
                continue
            for p in range(self.given.start[j], self.given.start[j + 1]):
                k = self.given.index[p]
                if k != i and self.row_step[k] < 0:
                    self.L.push(k, self.given.value[p] / pivot)
                    count[k] -= 1
                    if count[k] == 1:
                        self.pending[found] = k
                        found += 1
            self.record(i, j, pivot)

    cdef int load_nucleus(self) except -1 nogil:
        cdef int i, j, p, entries
        self.rows.pool.size = self.columns.pool.size = 0
        memset(self.rows.first, -1, (max(self.m, self.width) + 1) * sizeof(int))
        memset(self.columns.first, -1, (max(self.m, self.width) + 1) * sizeof(int))
        for i in range(self.m):
            if self.row_step[i] < 0:
                entries = self.rows.count[i]
                self.rows.count[i] = 0
                self.rows.widen(i, 2 * entries)
        for j in range(self.width):
            entries = self.columns.count[j]
            if self.column_step[j] < 0 and entries:
                self.columns.count[j], self.column_size[j] = 0, -1
                self.columns.widen(j, 2 * entries)
                for p in range(self.given.start[j], self.given.start[j + 1]):
                    i = self.given.index[p]
                    if self.row_step[i] < 0:
                        self.columns.add(j, i, self.given.value[p])
                        self.rows.add(i, j, 0)
                self.columns.link(j)
        for i in range(self.m):
            if self.row_step[i] < 0:
                self.rows.link(i)
        return 0

    cdef inline bint is_stable(self, double pivot, double size) noexcept nogil:
        return fabs(pivot) >= self.smallest and fabs(pivot) >= self.threshold * size

    cdef inline double size_of(self, int j) noexcept nogil:
        cdef int p
        cdef double size = 0
        if self.column_size[j] < 0:
            for p in range(self.columns.start[j], self.columns.start[j] + self.columns.count[j]):
                size = max(size, fabs(self.columns.pool.value[p]))
            self.column_size[j] = size
        return self.column_size[j]

    cdef void drop_column(self, int j) noexcept nogil:
        cdef int p, i
        self.columns.unlink(j)
        for p in range(self.columns.start[j], self.columns.start[j] + self.columns.count[j]):
            i = self.columns.pool.index[p]
            self.rows.unlink(i)
            self.rows.take(i, j)
            self.rows.link(i)

    cdef bint find_pivot(self, int* row, int* column) noexcept nogil:
        """A stable entry that makes little fill, from the shortest columns and rows."""
        cdef int count, i, j, p, following, searched = 0
        cdef double fill, size, least = INFINITY
        for count in range(1, max(self.m, self.width) + 1):
            following = self.columns.first[count]
            while following >= 0:
                j = following
                following, size = self.columns.after[j], self.size_of(j)
                if size < self.smallest:
                    self.drop_column(j)
                    continue
                for p in range(self.columns.start[j], self.columns.start[j] + count):
                    i = self.columns.pool.index[p]
                    fill = (count - 1.0) * (self.rows.count[i] - 1)
                    if fill < least and self.is_stable(self.columns.pool.value[p], size):
                        least, row[0], column[0] = fill, i, j
                searched += 1
                if least <= (count - 1.0) * (count - 1) or (searched >= SEARCHED_LINES and least < INFINITY):
                    return True
            i = self.rows.first[count]
            while i >= 0:
                for p in range(self.rows.start[i], self.rows.start[i] + count):
                    j = self.rows.pool.index[p]
                    fill = (count - 1.0) * (self.columns.count[j] - 1)
                    if fill < least and self.is_stable(
                        self.columns.pool.value[self.columns.find(j, i)], self.size_of(j)
                    ):
                        least, row[0], column[0] = fill, i, j
                searched += 1
                if least <= (count - 1.0) * count or (searched >= SEARCHED_LINES and least < INFINITY):
                    return True
                i = self.rows.after[i]
        return least < INFINITY

    cdef int eliminate(self, int row, int column) except -1 nogil:
        cdef int i, j, p, first_l = self.L.size, first_u = self.U.size
        cdef double pivot
        self.rows.unlink(row)
        self.columns.unlink(column)
        pivot = self.columns.take(column, row)
        self.rows.take(row, column)
        self.L.reserve(self.columns.count[column])
        self.U.reserve(self.rows.count[row])
        for p in range(self.columns.start[column], self.columns.start[column] + self.columns.count[column]):
            i = self.columns.pool.index[p]
            self.multiplier[i], self.seen[i] = self.columns.pool.value[p] / pivot, -1
            self.L.push(i, self.multiplier[i])
            self.rows.unlink(i)
            self.rows.take(i, column)
        for p in range(self.rows.start[row], self.rows.start[row] + self.rows.count[row]):
            j = self.rows.pool.index[p]
            self.columns.unlink(j)
            self.U.push(j, self.columns.take(j, row))
        for p in range(first_u, self.U.size):
            j = self.U.index[p]
            if first_l < self.L.size and fabs(self.U.value[p]) > NEGLIGIBLE:
                self.update_column(j, self.U.value[p], first_l)
            self.column_size[j] = -1
            self.columns.link(j)
        for p in range(first_l, self.L.size):
            self.multiplier[self.L.index[p]] = 0
            self.rows.link(self.L.index[p])
        self.record(row, column, pivot)
        return 0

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
