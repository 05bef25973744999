# distutils: language = c++
"""Multifrontal LDL' with threshold pivoting (Duff and Reid, 1983).

Each supernode assembles a dense frontal matrix. Its columns become 1 by 1 or 2 by 2 pivots if they are large
enough, and are otherwise delayed to the parent. The pattern of the factor therefore depends on the values.
"""

cimport cython
from libc.math cimport fabs, isfinite, sqrt
from libc.string cimport memcpy, memset
from libcpp.algorithm cimport iter_swap
from libcpp.vector cimport vector
from scipy.linalg.cython_blas cimport dgemm

# In the equilibrated matrix, a smaller entry can only be a product of rounding errors.
cdef double ZERO_PIVOT = 1e-26
cdef double THRESHOLD_REDUCTION = 1e-2, MIN_THRESHOLD = 1e-15

cdef enum:
    SCALING_PASSES = 3  # each halves the exponents; rough scaling is enough for the threshold test
    PIVOT_WINDOW = 32  # the columns that are kept up to date and searched for pivots
    BLAS_STRIP_COLUMNS = 64  # per BLAS product; each also wastes work above the diagonal
    MIN_FRONT_BLAS_WORK = 8000  # multiplications; below this a plain loop is faster
    MAX_CACHED_BLOCK = 256  # smaller contribution blocks keep their memory for the next factorisation
    FRONT_POLL_WORK = 20000000  # multiplications between checks of the time limit and the cancel flag


@cython.final
cdef class MultifrontalKernel:
    cdef const int[::1] indptr, indices, first, parent
    cdef int size, supernodes, max_delayed
    cdef double floor, threshold, wanted_threshold
    cdef vector[int] first_child, sibling
    cdef vector[double] scale, abs_sum, work
    # Each supernode's contribution block, its rows, and how many of them are delayed pivots.
    cdef vector[vector[double]] block
    cdef vector[vector[int]] block_rows
    cdef vector[int] delayed
    # The current front, by columns. Of its `fully_summed` columns, `done` have been eliminated, and
    # `applied` of those have been subtracted from the trailing columns.
    cdef vector[double] front, unscaled
    cdef vector[int] rows, place, places
    cdef Py_ssize_t height, fully_summed, done, applied
    # The factor: L, and for each node the diagonal of inv(D) and the off-diagonal entry of its 2 by 2 block.
    cdef vector[double] lower, inverse, coupling
    cdef vector[int] partner, factor_rows, heights, widths
    cdef int negative, zero
    cdef object poll
    cdef double unpolled_work

    def __init__(self, analysis, double threshold, int max_delayed):
        cdef int s
        self.wanted_threshold, self.max_delayed = threshold, max_delayed
        self.indptr, self.indices = analysis.indptr, analysis.indices
        self.first, self.parent = analysis.first_column, analysis.parent
        self.size, self.supernodes = len(analysis.order), len(analysis.parent)
        self.first_child.assign(self.supernodes, -1)
        self.sibling.assign(self.supernodes, -1)
        for s in range(self.supernodes):
            if self.parent[s] >= 0:
                self.sibling[s] = self.first_child[self.parent[s]]
                self.first_child[self.parent[s]] = s
        self.block.resize(self.supernodes)
        self.block_rows.resize(self.supernodes)
        self.delayed.resize(self.supernodes)
        self.heights.resize(self.supernodes)
        self.widths.resize(self.supernodes)
        self.inverse.resize(self.size)
        self.coupling.resize(self.size)
        self.partner.resize(self.size)

    def factor(self, const double[::1] matrix, double floor, poll):
        """Returns the numbers of negative and zero pivots. `poll` is called periodically, and may raise."""
        cdef int s
        self.floor, self.negative, self.zero = floor, 0, 0
        self.poll, self.unpolled_work = poll, 0
        with nogil:
            self.lower.clear()
            self.factor_rows.clear()
            self.abs_sum.assign(self.size, 0)
            self.place.assign(self.size, -1)
            self.equilibrate(&matrix[0])
            for s in range(self.supernodes):
                self.list_rows(s)
                self.assemble(s, &matrix[0])
                self.eliminate(self.parent[s] < 0)
                self.store(s)
        return self.negative, self.zero

    cdef inline int count_work(self, double multiplications) except -1 nogil:
        self.unpolled_work += multiplications
        if self.unpolled_work > FRONT_POLL_WORK:
            self.unpolled_work = 0
            with gil:
                self.poll()

    cdef int equilibrate(self, const double* matrix) except -1 nogil:
        cdef int i, j, p, _pass
        cdef double entry
        self.scale.assign(self.size, 1)
        for _pass in range(SCALING_PASSES):
            self.work.assign(self.size, 0)
            for j in range(self.size):
                for p in range(self.indptr[j], self.indptr[j + 1]):
                    i = self.indices[p]
                    entry = fabs(matrix[p]) * self.scale[i] * self.scale[j]
                    self.work[i] = max(self.work[i], entry)
                    self.work[j] = max(self.work[j], entry)
            for j in range(self.size):
                if self.work[j] > 0:
                    self.scale[j] /= sqrt(self.work[j])

    cdef inline int add_row(self, int node) except -1 nogil:
        if self.place[node] < 0:
            self.place[node] = self.rows.size()
            self.rows.push_back(node)

    cdef int list_rows(self, int s) except -1 nogil:
        """List the front's rows: the supernode's columns, its children's delayed pivots, then the rest."""
        cdef int j, child = self.first_child[s]
        self.rows.clear()
        for j in range(self.first[s], self.first[s + 1]):
            self.add_row(j)
        while child >= 0:
            for j in range(self.delayed[child]):
                self.add_row(self.block_rows[child][j])
            child = self.sibling[child]
        self.fully_summed, child = self.rows.size(), self.first_child[s]
        while child >= 0:
            for j in range(self.delayed[child], <int>self.block_rows[child].size()):
                self.add_row(self.block_rows[child][j])
            child = self.sibling[child]
        for j in range(self.indptr[self.first[s]], self.indptr[self.first[s + 1]]):
            self.add_row(self.indices[j])
        self.height = self.rows.size()

    cdef int assemble(self, int s, const double* matrix) except -1 nogil:
        cdef Py_ssize_t h = self.height, i, j, p, count
        cdef int child = self.first_child[s]
        cdef const double* source
        if <Py_ssize_t>self.front.size() < h * h:
            self.front.resize(h * h)
            self.places.resize(h)
        if <Py_ssize_t>self.unscaled.size() < h * self.fully_summed:
            self.unscaled.resize(h * self.fully_summed)
        cdef double* F = self.front.data()
        cdef int* places = self.places.data()
        memset(F, 0, h * h * sizeof(double))
        for j in range(self.first[s], self.first[s + 1]):
            self.abs_sum[j] += fabs(matrix[self.indptr[j]]) * self.scale[j] * self.scale[j]
            for p in range(self.indptr[j], self.indptr[j + 1]):
                i = self.indices[p]
                F[self.place[j] * h + self.place[i]] = matrix[p] * self.scale[i] * self.scale[j]
        while child >= 0:
            count, source = self.block_rows[child].size(), self.block[child].data()
            for j in range(count):
                places[j] = self.place[self.block_rows[child][j]]
            for j in range(count):
                for i in range(j, count):
                    F[min(places[i], places[j]) * h + max(places[i], places[j])] += source[i - j]
                source += count - j
            if self.block[child].size() > MAX_CACHED_BLOCK:
                vector[double]().swap(self.block[child])  # frees the memory, which clear() would keep
            child = self.sibling[child]

    cdef int eliminate(self, bint is_root) except -1 nogil:
        """Each delayed pivot enlarges every front above it. Rather than delay many, lower the threshold."""
        self.done = self.applied = 0
        self.threshold = self.wanted_threshold
        self.search_pivots()
        while self.fully_summed - self.done > self.max_delayed and self.threshold > MIN_THRESHOLD:
            self.threshold *= THRESHOLD_REDUCTION
            self.search_pivots()
        while is_root and self.done < self.fully_summed:  # at a root, this happens only with NaNs
            self.pivot_1x1(self.height, True)

    cdef int search_pivots(self) except -1 nogil:
        """Delayed pivots can make one front most of the work, so this polls as it goes."""
        cdef Py_ssize_t end = self.done, j, failures
        while end < self.fully_summed:
            j, failures, end = end, 0, min(end + PIVOT_WINDOW, self.fully_summed)
            while failures < end - self.done:
                failures = 0 if self.try_pivot(j, end) else failures + 1
                j = max(j + 1, self.done) if j + 1 < end else self.done
                self.count_work(self.height)
            self.count_work(<double>self.height * self.height * (self.done - self.applied + 1))
            self.update_trailing(end)

    cdef inline double* at(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        return self.front.data() + min(i, j) * self.height + max(i, j)

    cdef double largest(self, Py_ssize_t j, Py_ssize_t skipped) noexcept nogil:
        """The largest absolute off-diagonal entry of column j, leaving out the row `skipped`."""
        cdef const double* F = self.front.data()
        cdef Py_ssize_t i
        cdef double column_max = 0
        for i in range(self.done, j):
            if i != skipped:
                column_max = max(column_max, fabs(F[i * self.height + j]))
        for i in range(j + 1, self.height):
            if i != skipped:
                column_max = max(column_max, fabs(F[j * self.height + i]))
        return column_max

    cdef bint try_pivot(self, Py_ssize_t j, Py_ssize_t end) noexcept nogil:
        cdef double a = self.at(j, j)[0], b = 0, off_max = self.largest(j, -1)
        cdef Py_ssize_t i, other = -1
        cdef bint is_zero = max(fabs(a), off_max) <= max(self.floor * self.abs_sum[self.rows[j]], ZERO_PIVOT)
        # After an overflow no test can pass, and delaying every such column would make the factor dense.
        is_zero = is_zero or not isfinite(a + off_max)
        if is_zero or fabs(a) >= self.threshold * off_max:
            self.swap(self.done, j)
            self.pivot_1x1(end, is_zero)
            return True
        for i in range(self.done, end):
            if i != j and fabs(self.at(i, j)[0]) > fabs(b):
                other, b = i, self.at(i, j)[0]
        if other < 0:
            return False
        cdef double c = self.at(other, other)[0]
        cdef double j_max = self.largest(j, other), other_max = self.largest(other, j)
        if fabs(c) >= self.threshold * max(other_max, fabs(b)):
            # The other column is a good 1 by 1 pivot. A pair could hide that this one is zero after it.
            return False
        cdef double determinant = fabs(a * c - b * b)
        cdef double growth = max(fabs(c) * j_max + fabs(b) * other_max, fabs(b) * j_max + fabs(a) * other_max)
        if not (determinant > 0.5 * b * b and determinant >= self.threshold * growth):
            return False
        self.swap(self.done, min(j, other))
        self.swap(self.done + 1, max(j, other))
        self.pivot_2x2(end)
        return True

    cdef void swap(self, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t i
        if j == k:
            return
        self.rows[j], self.rows[k] = self.rows[k], self.rows[j]
        iter_swap(self.at(j, j), self.at(k, k))
        for i in range(self.height):
            if i != j and i != k:
                iter_swap(self.at(i, j), self.at(i, k))

    cdef void pivot_1x1(self, Py_ssize_t end, bint is_zero) noexcept nogil:
        cdef Py_ssize_t k = self.done, h = self.height, i
        cdef double* L = self.front.data() + k * h
        cdef double* W = self.unscaled.data() + k * h
        cdef double inverse = 0 if is_zero else 1 / L[k]
        cdef int node = self.rows[k]
        self.zero += is_zero
        self.negative += inverse < 0
        self.inverse[node], self.coupling[node], self.partner[node] = inverse, 0, node
        for i in range(k + 1, h):
            W[i] = L[i]
            L[i] *= inverse
            self.abs_sum[self.rows[i]] += fabs(L[i] * W[i])
        self.done += 1
        self.subtract(k, self.done, end)

    cdef void pivot_2x2(self, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t k = self.done, h = self.height, i
        cdef double* L = self.front.data() + k * h
        cdef double* W = self.unscaled.data() + k * h
        cdef double determinant = L[k] * L[h + k + 1] - L[k + 1] * L[k + 1]
        cdef double a = L[h + k + 1] / determinant, b = -L[k + 1] / determinant, c = L[k] / determinant
        cdef int first = self.rows[k], second = self.rows[k + 1]
        self.negative += 1 if determinant < 0 else 2 if a < 0 else 0
        self.inverse[first], self.coupling[first], self.partner[first] = a, b, second
        self.inverse[second], self.coupling[second], self.partner[second] = c, b, first
        L[k + 1] = 0
        for i in range(k + 2, h):
            W[i], W[h + i] = L[i], L[h + i]
            L[i], L[h + i] = a * W[i] + b * W[h + i], b * W[i] + c * W[h + i]
            self.abs_sum[self.rows[i]] += fabs(L[i] * W[i]) + fabs(L[h + i] * W[h + i])
        self.done += 2
        self.subtract(k, self.done, end)

    cdef void subtract(self, Py_ssize_t first_pivot, Py_ssize_t begin, Py_ssize_t end) noexcept nogil:
        """Update the columns from `begin` to `end` with the pivots from `first_pivot` on."""
        cdef Py_ssize_t h = self.height, i, j, k
        cdef double* F = self.front.data()
        cdef double factor
        for j in range(begin, end):
            for k in range(first_pivot, self.done):
                factor = self.unscaled[k * h + j]
                if factor != 0:
                    for i in range(j, h):
                        F[j * h + i] -= factor * F[k * h + i]

    cdef void update_trailing(self, Py_ssize_t end) noexcept nogil:
        cdef int h = self.height, depth = self.done - self.applied, rows, columns
        cdef Py_ssize_t j = end
        cdef double* F = self.front.data()
        cdef double minus_one = -1, one = 1
        while <double>(h - j) * (h - j) * depth >= MIN_FRONT_BLAS_WORK:
            rows, columns = h - j, min(h - j, <Py_ssize_t>BLAS_STRIP_COLUMNS)
            dgemm(
                "N", "T", &rows, &columns, &depth, &minus_one, F + self.applied * h + j, &h,
                self.unscaled.data() + self.applied * h + j, &h, &one, F + j * h + j, &h,
            )
            j += columns
        self.subtract(self.applied, j, h)
        self.applied = self.done

    cdef int store(self, int s) except -1 nogil:
        cdef Py_ssize_t h = self.height, rest = h - self.done, j
        cdef double* F = self.front.data()
        self.heights[s], self.widths[s], self.delayed[s] = h, self.done, self.fully_summed - self.done
        self.factor_rows.insert(self.factor_rows.end(), self.rows.begin(), self.rows.end())
        for j in range(self.done):
            self.lower.insert(self.lower.end(), F + j * h + j + 1, F + j * h + h)
        self.block_rows[s].assign(self.rows.begin() + self.done, self.rows.end())
        self.block[s].resize(rest * (rest + 1) // 2)
        cdef double* target = self.block[s].data()
        for j in range(self.done, h):
            memcpy(target, F + j * h + j, (h - j) * sizeof(double))
            target += h - j
        for j in range(h):
            self.place[self.rows[j]] = -1

    def solve(self, double[::1] rhs):
        cdef const double* L = self.lower.data()
        cdef const int* rows = self.factor_rows.data()
        cdef double* x = self.work.data()
        cdef double* b = &rhs[0]
        cdef Py_ssize_t s, i, j, h
        cdef double known
        with nogil:
            for i in range(self.size):
                x[i] = b[i] * self.scale[i]
            for s in range(self.supernodes):
                h = self.heights[s]
                for j in range(self.widths[s]):
                    known = x[rows[j]]
                    for i in range(j + 1, h):
                        x[rows[i]] -= known * L[i - j - 1]
                    L += h - j - 1
                rows += h
            for i in range(self.size):
                b[i] = self.inverse[i] * x[i] + self.coupling[i] * x[self.partner[i]]
            for s in range(self.supernodes - 1, -1, -1):
                h = self.heights[s]
                rows -= h
                for j in range(self.widths[s] - 1, -1, -1):
                    L -= h - j - 1
                    known = b[rows[j]]
                    for i in range(j + 1, h):
                        known -= b[rows[i]] * L[i - j - 1]
                    b[rows[j]] = known
            for i in range(self.size):
                b[i] *= self.scale[i]
