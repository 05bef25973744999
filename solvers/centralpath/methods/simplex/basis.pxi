# A basis and its point, for: minimise cost'x with [A -I] x = 0 and lower <= x <= upper.
#
# The last m variables are the *logicals*, the values of the rows. d = cost - [A -I]'y are the reduced costs.
# A nonbasic variable may lie anywhere within its bounds; where it is says which ways it can move.

# A pivot of the LU is at least this share of its column. The second holds once the factors have misled.
cdef double THRESHOLD = 0.1, SAFE_THRESHOLD = 0.7
# A basis with no larger pivot is singular.
cdef double SINGULAR = 1e-11
# A pivot is computed twice, from its row and from its column. These may differ by this share.
cdef double AGREEMENT = 1e-7, FRESH_AGREEMENT = 1e-3
# Pivots below this are taken only from new factors.
cdef double DOUBTFUL_PIVOT = 1e-6
# After this many steps of no length in a row, the problem is perturbed, which ends any cycle.
cdef int MOST_STALLED = 40
# A phase gives up after refusing this many pivots.
cdef int MOST_REFUSALS = 500


@cython.final
cdef class Basis(Owner):
    cdef Factors lu
    cdef int m, n, size
    cdef Lists columns, rows  # of [A -I]
    cdef readonly object values, reduced_costs, multipliers, costs, lowers, uppers, slots, ranges, ray
    cdef double* x
    cdef double* d
    cdef double* y
    cdef double* cost
    cdef double* lower
    cdef double* upper
    cdef int* slot  # by variable; -1 if nonbasic
    cdef int* head  # by slot, its variable; -1 if retired
    cdef double* interval
    cdef double* direction
    cdef double* dual_weight  # by variable
    cdef double* primal_weight
    cdef double* merit  # of each slot as the one to leave, or of each variable as the one to enter
    cdef Vector column, rho, row, spare  # inv(B) a, a row of inv(B), and that row times [A -I]
    cdef int* candidates
    cdef int* groups
    cdef int* group_best
    cdef double* slack
    cdef double threshold
    cdef unsigned long long seed
    cdef int cursor, stalled, refusals
    cdef readonly int moves
    cdef readonly double step
    cdef public double primal_tolerance, dual_tolerance, least_pivot, perturbation

    def __init__(self, A, stop):
        cdef int i, p
        cdef const int* indptr = self.ints_of(A.indptr)
        cdef const int* indices = self.ints_of(A.indices)
        cdef const double* data = self.floats_of(A.data)
        self.m, self.n = A.shape
        size = self.size = self.m + self.n
        slots = self.m + MOST_UPDATES
        self.rows, self.columns, self.lu = Lists(self.m), Lists(size), Factors(self.m, size, stop)
        self.rows.reserve(A.nnz + self.m)
        for i in range(self.m):
            for p in range(indptr[i], indptr[i + 1]):
                self.rows.push(indices[p], data[p])
            self.rows.push(self.n + i, -1)
            self.rows.start[i + 1] = self.rows.size
        self.columns.transpose(self.rows, self.m, self.size)
        self.values, self.reduced_costs, self.costs, self.lowers, self.uppers, self.ray = np.zeros((6, size))
        self.multipliers, self.slots = np.zeros(self.m), np.full(size, -1, np.int32)
        self.ranges = np.zeros(2 * size)
        self.x, self.d = self.floats_of(self.values), self.floats_of(self.reduced_costs)
        self.y, self.cost = self.floats_of(self.multipliers), self.floats_of(self.costs)
        self.lower, self.upper = self.floats_of(self.lowers), self.floats_of(self.uppers)
        self.interval, self.direction = self.floats_of(self.ranges), self.floats_of(self.ray)
        self.slot, self.head = self.ints_of(self.slots), self.ints(slots)
        self.dual_weight, self.primal_weight = self.floats_of(np.ones(size)), self.floats(size)
        self.merit, self.slack = self.floats(size + MOST_UPDATES), self.floats(size)
        self.column, self.spare = self.vector(slots), self.vector(slots)
        self.rho, self.row = self.vector(self.m), self.vector(size + 1)
        self.candidates, self.groups, self.group_best = self.ints(size), self.ints(size + 1), self.ints(size)
        self.threshold = THRESHOLD

    def choose(self, const int[::1] variables, double smallest=SINGULAR):
        """Make a basis of as many of these distinct variables as give such pivots, and of logicals."""
        cdef int k, count = variables.shape[0]
        with nogil:
            for k in range(count):
                self.candidates[k] = variables[k]
            self.factor(count, smallest)

    def recompute(self):
        """The basic values and the multipliers, from new factors and with one step of refinement."""
        cdef int k
        with nogil:
            if not self.is_fresh():
                self.refactor()
            for k in range(self.m):
                self.x[self.head[k]] = 0
            self.renew()
            self.correct_values()
            self.correct_multipliers()

    @property
    def factor_nonzeros(self):
        return self.lu.L.size + self.lu.U_rows.size + self.m

    @property
    def nonzeros(self):
        return self.lu.elimination.given.size

    cdef int factor(self, int count, double smallest) except -1 nogil:
        cdef int j, k, p
        self.lu.elimination.given.size = 0
        self.lu.elimination.given.reserve(self.columns.size)
        for k in range(count):
            j = self.candidates[k]
            for p in range(self.columns.start[j], self.columns.start[j + 1]):
                self.lu.elimination.given.push(self.columns.index[p], self.columns.value[p])
            self.lu.elimination.given.start[k + 1] = self.lu.elimination.given.size
        self.lu.elimination.threshold, self.lu.elimination.smallest = self.threshold, smallest
        self.lu.factor(count)
        for k in range(self.m):
            self.head[k] = self.n + self.lu.row_of[k]
        for k in range(count):
            if self.lu.elimination.column_step[k] >= 0:
                self.head[self.lu.elimination.column_step[k]] = self.candidates[k]
        memset(self.slot, -1, self.size * sizeof(int))
        for k in range(self.m):
            self.slot[self.head[k]] = k
        return 0

    cdef int refactor(self) except -1 nogil:
        cdef int j, count = 0
        for j in range(self.size - 1, -1, -1):
            self.candidates[count] = j
            count += self.slot[j] >= 0
            if count == self.m:
                break
        return self.factor(count, SINGULAR)

    cdef inline bint is_fresh(self) noexcept nogil:
        return self.lu.slots == self.m

    cdef void renew(self) noexcept nogil:
        """Rid x and d of the errors of their updates. The factors must be fresh."""
        cdef int j
        for j in range(self.size):
            if self.slot[j] < 0:  # a singular basis may have dropped it
                self.x[j] = min(max(self.x[j], self.lower[j]), self.upper[j])
        self.correct_values()
        memset(self.y, 0, self.m * sizeof(double))
        memcpy(self.d, self.cost, self.size * sizeof(double))
        self.correct_multipliers()

    cdef void correct_values(self) noexcept nogil:
        cdef int j
        for j in range(self.size):
            if self.x[j] != 0:
                self.load(j, self.x[j])
        self.lu.solve(&self.spare, False)
        self.move_basics(&self.spare, 1)

    cdef void correct_multipliers(self) noexcept nogil:
        cdef int i, k, p
        for k in range(self.m):
            self.lu.add(k, self.d[self.head[k]])
        self.lu.solve_transposed(&self.rho, False)
        for k in range(self.rho.count):
            i = self.rho.index[k]
            self.y[i] += self.rho.value[i]
            for p in range(self.rows.start[i], self.rows.start[i + 1]):
                self.d[self.rows.index[p]] -= self.rho.value[i] * self.rows.value[p]

    cdef inline void load(self, int j, double times) noexcept nogil:
        cdef int p
        for p in range(self.columns.start[j], self.columns.start[j + 1]):
            self.lu.add_to_row(self.columns.index[p], times * self.columns.value[p])

    cdef void compute_column(self, int j) noexcept nogil:
        self.load(j, 1)
        self.lu.solve(&self.column, True)

    cdef void compute_rho(self, int slot) noexcept nogil:
        self.lu.add(slot, 1)
        self.lu.solve_transposed(&self.rho, True)

    cdef void compute_row(self, int slot) noexcept nogil:
        """The nonbasic part of this row of the tableau."""
        cdef int i, j, k, p, count = 0
        cdef double times, before
        cdef double* value = self.row.value
        cdef int* index = self.row.index
        self.compute_rho(slot)
        clear(&self.row)
        for k in range(self.rho.count):
            i = self.rho.index[k]
            times = self.rho.value[i]
            for p in range(self.rows.start[i], self.rows.start[i + 1]):
                j = self.rows.index[p]
                before = value[j]
                index[count] = j
                count += before == 0
                before += times * self.rows.value[p]
                value[j] = before if before != 0 else NEGLIGIBLE * NEGLIGIBLE  # so that it is listed once
        for k in range(count):
            j = index[k]
            if self.slot[j] < 0 and fabs(value[j]) > NEGLIGIBLE:
                index[self.row.count] = j
                self.row.count += 1
            else:
                value[j] = 0

    cdef bint is_sound(self, int slot, int entering) noexcept nogil:
        """Whether the pivot, as found in `column`, is confirmed by `rho`."""
        cdef int p
        cdef double pivot = self.column.value[slot], again = 0
        for p in range(self.columns.start[entering], self.columns.start[entering + 1]):
            again += self.columns.value[p] * self.rho.value[self.columns.index[p]]
        if fabs(pivot - again) < AGREEMENT * fabs(pivot):
            return self.is_fresh() or fabs(pivot) > DOUBTFUL_PIVOT
        if self.is_fresh():
            self.threshold = SAFE_THRESHOLD
        return self.is_fresh() and fabs(pivot - again) < FRESH_AGREEMENT * fabs(pivot)

    cdef void move_basics(self, Vector* column, double step) noexcept nogil:
        cdef int k
        for k in range(column.count):
            self.x[self.head[column.index[k]]] -= step * column.value[column.index[k]]

    cdef void move_reduced_costs(self, int leaving, double step) noexcept nogil:
        cdef int k
        for k in range(self.row.count):
            self.d[self.row.index[k]] -= step * self.row.value[self.row.index[k]]
        self.d[leaving] -= step

    cdef int exchange(self, int slot, int entering) except -1 nogil:
        cdef int new = self.lu.update(slot, self.column.value[slot])
        self.slot[self.head[slot]] = -1
        self.head[slot] = -1
        self.head[new], self.slot[entering] = entering, new
        return 0

    cdef inline double room(self, int j, double way) noexcept nogil:
        """How far a variable is from the bound that lies this way."""
        return self.upper[j] - self.x[j] if way > 0 else self.x[j] - self.lower[j]

    cdef inline double bound(self, int j, double way) noexcept nogil:
        return self.upper[j] if way > 0 else self.lower[j]

    cdef inline double margin(self, double size) noexcept nogil:
        """A small random amount, from Knuth's linear congruential generator: the same on every run."""
        self.seed = self.seed * 6364136223846793005ULL + 1442695040888963407ULL
        return self.perturbation * (1 + fabs(size)) * (1 + <double>(self.seed >> 44) / (1 << 20))

    cdef int best(self, int count) noexcept nogil:
        """Where `merit` is largest, or -1 if it is zero throughout."""
        cdef int k, found = -1
        cdef double most = 0
        cdef const double* merit = self.merit
        for k in range(count):
            if merit[k] > most:
                most, found = merit[k], k
        return found
