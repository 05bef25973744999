"""Vector operations without temporary arrays. They avoid BLAS, whose threads would change the rounding."""

from libc.math cimport fabs

from centralpath.linalg.platform cimport load, quad, broadcast, sum_lanes


def dot(const double[::1] a, const double[::1] b):
    cdef Py_ssize_t n = min(a.shape[0], b.shape[0])
    cdef quad even = broadcast(0), odd = broadcast(0)
    cdef Py_ssize_t i, vectorized = n - n % 8
    cdef double rest = 0
    for i in range(0, vectorized, 8):
        even += load(&a[i]) * load(&b[i])
        odd += load(&a[i + 4]) * load(&b[i + 4])
    for i in range(vectorized, n):
        rest += a[i] * b[i]
    return sum_lanes(even + odd) + rest


def add_scaled(double[::1] target, double factor, const double[::1] vector):
    """target += factor * vector"""
    cdef Py_ssize_t i
    for i in range(min(target.shape[0], vector.shape[0])):
        target[i] += factor * vector[i]


def norm_inf(const double[::1] vector):
    """The largest absolute entry."""
    cdef Py_ssize_t i
    cdef double size = 0
    for i in range(vector.shape[0]):
        size = max(size, fabs(vector[i]))
    return size
