"""Solves the KKT system without factoring it, by conjugate gradients on the normal equations.

H must be diagonal, and is included in P. The equations are `(A inv(P) A' + D) y = A inv(P) f - g` for the
right-hand side (f, g), and their diagonal is the preconditioner. Only the equations of the rows are inexact.
"""

import numpy as np

cimport cython
from libc.math cimport fabs

from centralpath.kkt._matrix cimport KktMatrix, sparse_dot
from centralpath.linalg._team cimport CHUNK, TaskFunction, chunk_count, chunk_end

cdef enum:
    SUMS = 8  # for each chunk; a whole cache line


@cython.final
cdef class ConjugateGradient:
    """Vectors have an entry for each node of the matrix, so that its graph can index them."""

    cdef KktMatrix K
    cdef double[::1] inverse  # of P, and then of the preconditioner
    cdef double[::1] d, direction, product, residual, solution
    cdef const double[::1] rhs
    cdef double[:, ::1] sums
    cdef double step, weight, scaled_square
    cdef readonly double residual_norm

    def __init__(self, KktMatrix K):
        self.K, self.sums = K, np.empty((chunk_count(K.m), SUMS))
        self.inverse, self.direction = np.empty((2, K.n + K.m))
        self.d, self.product, self.residual = np.empty((3, K.m))

    def set_diagonal(self, const double[::1] diagonal, const double[::1] regularization):
        """These hold P followed by -D, as for `KktSystem.factor`."""
        cdef KktMatrix K = self.K
        cdef int i, p
        cdef double total
        with nogil:
            for i in range(K.n):
                self.inverse[i] = 1 / (diagonal[i] + regularization[i] + K.h_diagonal[i])
            for i in range(K.n, K.n + K.m):
                total = self.d[i - K.n] = -diagonal[i] - regularization[i]
                for p in range(K.start[i], K.start[i + 1]):
                    total += K.entry[p] * K.entry[p] * self.inverse[K.neighbor[p]]
                self.inverse[i] = 1 / total

    def begin(self, rhs, solution):
        """Start from the y in `solution`. `iterate` updates it, and `finish` computes x."""
        self.rhs, self.solution = rhs, solution
        self.finish()
        self.step = self.weight = 0
        self.run(residual_task, self.K.m)
        self.run(move_task, self.K.m)
        self.read_norms()

    def iterate(self, int max_iterations, double tolerance):
        """Returns the number of iterations. Stops when no residual exceeds the tolerance, or one is NaN."""
        cdef int iterations = 0
        cdef double previous
        while iterations < max_iterations and self.residual_norm > tolerance:
            self.run(direction_task, self.K.m)
            self.run(transpose_task, self.K.n)
            self.run(multiply_task, self.K.m)
            previous, self.step = self.scaled_square, self.scaled_square / self.total()
            self.run(move_task, self.K.m)
            self.read_norms()
            self.weight = self.scaled_square / previous
            iterations += 1
        return iterations

    def finish(self):
        self.run(recover_task, self.K.n)

    cdef void run(self, TaskFunction function, int size) noexcept:
        cdef int chunks = chunk_count(size)
        with nogil:
            self.K.team.run(function, <void*>self, chunks, min(chunks, self.K.team.threads))

    cdef double total(self) noexcept:
        cdef int chunk
        cdef double total = 0
        for chunk in range(self.sums.shape[0]):
            total += self.sums[chunk, 0]
        return total

    cdef void read_norms(self) noexcept:
        cdef int chunk
        self.scaled_square, self.residual_norm = self.total(), 0
        for chunk in range(self.sums.shape[0]):
            self.residual_norm = max(self.residual_norm, self.sums[chunk, 1])
        if self.scaled_square != self.scaled_square:  # max() ignores a NaN
            self.residual_norm = self.scaled_square

    cdef inline double neighbor_sum(self, Py_ssize_t i, const double* vector) noexcept nogil:
        return sparse_dot(&self.K.neighbor[0], &self.K.entry[0], self.K.start[i], self.K.start[i + 1], vector)

    cdef void recover_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(chunk * CHUNK, chunk_end(chunk, self.K.n)):
            self.solution[j] = (self.rhs[j] - self.neighbor_sum(j, &self.solution[0])) * self.inverse[j]

    cdef void residual_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t i, n = self.K.n
        cdef const double* solution = &self.solution[0]
        for i in range(chunk * CHUNK, chunk_end(chunk, self.K.m)):
            self.residual[i] = self.neighbor_sum(n + i, solution) - self.d[i] * solution[n + i]
            self.residual[i] -= self.rhs[n + i]
            self.direction[n + i] = self.product[i] = 0

    cdef void direction_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t i, n = self.K.n
        for i in range(chunk * CHUNK, chunk_end(chunk, self.K.m)):
            self.direction[n + i] *= self.weight
            self.direction[n + i] += self.inverse[n + i] * self.residual[i]

    cdef void transpose_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(chunk * CHUNK, chunk_end(chunk, self.K.n)):
            self.direction[j] = self.neighbor_sum(j, &self.direction[0]) * self.inverse[j]

    cdef void multiply_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t i, n = self.K.n
        cdef double curvature = 0
        for i in range(chunk * CHUNK, chunk_end(chunk, self.K.m)):
            self.product[i] = self.neighbor_sum(n + i, &self.direction[0]) + self.d[i] * self.direction[n + i]
            curvature += self.product[i] * self.direction[n + i]
        self.sums[chunk, 0] = curvature

    cdef void move_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t i, n = self.K.n
        cdef double square = 0, largest = 0
        for i in range(chunk * CHUNK, chunk_end(chunk, self.K.m)):
            self.solution[n + i] += self.step * self.direction[n + i]
            self.residual[i] -= self.step * self.product[i]
            square += self.inverse[n + i] * self.residual[i] * self.residual[i]
            largest = max(largest, fabs(self.residual[i]))
        self.sums[chunk, 0], self.sums[chunk, 1] = square, largest


cdef void recover_task(void* solver, int chunk, int _thread) noexcept nogil:
    (<ConjugateGradient>solver).recover_chunk(chunk)


cdef void residual_task(void* solver, int chunk, int _thread) noexcept nogil:
    (<ConjugateGradient>solver).residual_chunk(chunk)


cdef void direction_task(void* solver, int chunk, int _thread) noexcept nogil:
    (<ConjugateGradient>solver).direction_chunk(chunk)


cdef void transpose_task(void* solver, int chunk, int _thread) noexcept nogil:
    (<ConjugateGradient>solver).transpose_chunk(chunk)


cdef void multiply_task(void* solver, int chunk, int _thread) noexcept nogil:
    (<ConjugateGradient>solver).multiply_chunk(chunk)


cdef void move_task(void* solver, int chunk, int _thread) noexcept nogil:
    (<ConjugateGradient>solver).move_chunk(chunk)
