"""The vector work of iterative refinement, in chunks that threads share."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs

from centralpath.kkt._matrix cimport KktMatrix, sparse_dot
from centralpath.linalg._team cimport CHUNK, TaskFunction, chunk_count, chunk_end
from centralpath.linalg.platform cimport broadcast, cloned_void, load, quad, sum_lanes

cdef enum:
    CAPACITY = 10  # corrections; once it is full, each new one replaces the last
    SUMS = 16  # for each chunk; a whole number of cache lines
# If less of a product's squared norm is left after orthogonalisation, the rest is mostly rounding error.
cdef double MIN_NEW_FRACTION = 1e-12


@cython.final
cdef class KrylovSpace:
    """Corrections to a solution, and their products with the matrix, which are kept orthogonal.

    Residuals and products are divided by `allowed`. `correction` is the residual in its own units, which the
    caller overwrites with its solution before it calls `extend`.
    """

    cdef KktMatrix K
    cdef int size, chunks, count
    cdef const double[::1] diagonal, allowed, rhs
    cdef double[::1] solution, residual
    cdef double[:, ::1] sums
    cdef list arrays
    cdef double* corrections[CAPACITY]
    cdef double* products[CAPACITY]
    cdef double squares[CAPACITY]
    cdef double weights[CAPACITY]
    cdef int first_weight
    cdef readonly object correction
    cdef readonly double ratio, squared_norm  # the largest residual, and the sum of the squares

    def __init__(self, KktMatrix K):
        self.K, self.size, self.chunks, self.arrays = K, K.n + K.m, chunk_count(K.n + K.m), []
        self.residual, self.sums = np.empty(self.size), np.empty((self.chunks, SUMS))

    def reset(self, diagonal, allowed):
        """Forget the corrections. They stay valid until these arrays or the matrix change."""
        self.diagonal, self.allowed, self.count = diagonal, allowed, 0

    def forget(self):
        self.count = 0

    def measure(self, rhs, solution):
        self.rhs, self.solution = rhs, solution
        self.run(measure_task)
        self.read_norms()

    def begin(self):
        """Apply the known corrections."""
        cdef int k
        if self.count:
            self.run(project_residual_task)
        for k in range(self.count):
            self.weights[k] = self.total(k) / self.squares[k]
        self.move(0, self.count)

    def extend(self):
        """Add `correction` to the space and apply it. Returns False if it is useless."""
        cdef int k
        cdef double removed = 0
        self.run(multiply_task)
        for k in range(self.count):
            self.weights[k] = self.total(k) / self.squares[k]
            removed += self.weights[k] ** 2 * self.squares[k]
        self.run(orthogonalize_task)
        cdef double square = self.total(0)
        if not MIN_NEW_FRACTION * removed < square < INFINITY:
            return False
        self.squares[self.count], self.weights[self.count] = square, self.total(1) / square
        self.move(self.count, self.count + 1)
        return True

    cdef int move(self, int first, int end) except -1:
        """Add these corrections with their weights, and prepare the next one."""
        cdef double[:, ::1] pair
        cdef int following = min(end, CAPACITY - 1)
        if following == len(self.arrays):
            self.arrays.append(np.empty((2, self.size)))
            pair = self.arrays[following]
            self.corrections[following], self.products[following] = &pair[0, 0], &pair[1, 0]
        self.first_weight, self.count = first, end
        self.run(move_task)
        self.count, self.correction = following, self.arrays[following][0]
        self.read_norms()

    cdef void run(self, TaskFunction function) noexcept:
        with nogil:
            self.K.team.run_chunks(function, <void*>self, self.chunks)

    cdef double total(self, int k) noexcept:
        cdef int chunk
        cdef double total = 0
        for chunk in range(self.chunks):
            total += self.sums[chunk, k]
        return total

    cdef void read_norms(self) noexcept:
        cdef int chunk
        self.squared_norm, self.ratio = self.total(0), 0
        for chunk in range(self.chunks):
            self.ratio = max(self.ratio, self.sums[chunk, 1])
        if self.squared_norm != self.squared_norm:  # max() ignores a NaN
            self.ratio = self.squared_norm

    cdef inline double row_times(self, Py_ssize_t i, const double* vector) noexcept nogil:
        return (self.diagonal[i] + self.K.h_diagonal[i]) * vector[i] + sparse_dot(
            &self.K.neighbor[0], &self.K.entry[0], self.K.start[i], self.K.start[i + 1], vector
        )

    cdef void store_norms(self, int chunk) noexcept nogil:
        cdef Py_ssize_t i, begin = chunk * CHUNK, end = chunk_end(chunk, self.size)
        cdef double largest = 0
        for i in range(begin, end):
            largest = max(largest, fabs(self.residual[i]))
        dot(&self.residual[0], &self.residual[0], begin, end, &self.sums[chunk, 0])
        self.sums[chunk, 1] = largest

    cdef void measure_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(chunk * CHUNK, chunk_end(chunk, self.size)):
            self.residual[i] = (self.rhs[i] - self.row_times(i, &self.solution[0])) / self.allowed[i]
        self.store_norms(chunk)

    cdef void project_chunk(self, int chunk, const double* vector) noexcept nogil:
        cdef int k
        for k in range(self.count):
            dot(self.products[k], vector, chunk * CHUNK, chunk_end(chunk, self.size), &self.sums[chunk, k])

    cdef void multiply_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t i
        cdef double* product = self.products[self.count]
        for i in range(chunk * CHUNK, chunk_end(chunk, self.size)):
            product[i] = self.row_times(i, self.corrections[self.count]) / self.allowed[i]
        self.project_chunk(chunk, product)

    cdef void orthogonalize_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t k, begin = chunk * CHUNK, end = chunk_end(chunk, self.size)
        cdef double* product = self.products[self.count]
        for k in range(self.count):
            add_scaled(product, -self.weights[k], self.products[k], begin, end)
            add_scaled(self.corrections[self.count], -self.weights[k], self.corrections[k], begin, end)
        dot(product, product, begin, end, &self.sums[chunk, 0])
        dot(product, &self.residual[0], begin, end, &self.sums[chunk, 1])

    cdef void move_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t i, k, begin = chunk * CHUNK, end = chunk_end(chunk, self.size)
        cdef double* following = self.corrections[min(self.count, CAPACITY - 1)]
        for k in range(self.first_weight, self.count):
            add_scaled(&self.solution[0], self.weights[k], self.corrections[k], begin, end)
            add_scaled(&self.residual[0], -self.weights[k], self.products[k], begin, end)
        for i in range(begin, end):
            following[i] = self.residual[i] * self.allowed[i]
        self.store_norms(chunk)


cdef void measure_task(void* space, int chunk, int _thread) noexcept nogil:
    (<KrylovSpace>space).measure_chunk(chunk)


cdef void project_residual_task(void* space, int chunk, int _thread) noexcept nogil:
    (<KrylovSpace>space).project_chunk(chunk, &(<KrylovSpace>space).residual[0])


cdef void multiply_task(void* space, int chunk, int _thread) noexcept nogil:
    (<KrylovSpace>space).multiply_chunk(chunk)


cdef void orthogonalize_task(void* space, int chunk, int _thread) noexcept nogil:
    (<KrylovSpace>space).orthogonalize_chunk(chunk)


cdef void move_task(void* space, int chunk, int _thread) noexcept nogil:
    (<KrylovSpace>space).move_chunk(chunk)


cdef cloned_void dot(
    const double* a, const double* b, Py_ssize_t begin, Py_ssize_t end, double* out
) noexcept nogil:
    cdef quad even = broadcast(0), odd = broadcast(0)
    cdef double rest = 0
    while begin + 8 <= end:
        even += load(a + begin) * load(b + begin)
        odd += load(a + begin + 4) * load(b + begin + 4)
        begin += 8
    while begin < end:
        rest += a[begin] * b[begin]
        begin += 1
    out[0] = sum_lanes(even + odd) + rest


cdef cloned_void add_scaled(
    double* target, double factor, const double* vector, Py_ssize_t begin, Py_ssize_t end
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(begin, end):
        target[i] += factor * vector[i]
