"""Copies and scales entries from the caller's problem to the reduced one."""

from libc.math cimport isfinite


cdef inline int check_output(Py_ssize_t needed, Py_ssize_t length) except -1:
    if length < needed:
        raise ValueError(f"the output buffer has length {length}, but {needed} is needed")


def gather(const double[::1] source, const int[::1] index, const double[::1] scale, double[::1] out):
    """out = scale * source[index]. Returns whether all of it is finite."""
    cdef Py_ssize_t k
    cdef bint finite = True
    check_output(index.shape[0], out.shape[0])
    with nogil:
        for k in range(index.shape[0]):
            out[k] = scale[k] * source[index[k]]
            finite &= isfinite(out[k]) != 0
    return finite


def gather_finite(const double[::1] source, const int[::1] index, double[::1] out):
    """out = source[index], with zero in place of entries that are not finite."""
    cdef Py_ssize_t k
    check_output(index.shape[0], out.shape[0])
    with nogil:
        for k in range(index.shape[0]):
            out[k] = source[index[k]] if isfinite(source[index[k]]) else 0


def add_entries(
    const double[::1] source, const int[::1] index, const double[::1] scale, const int[::1] place,
    double[::1] out,
):
    """out[place] += scale * source[index], where places may repeat."""
    cdef Py_ssize_t k
    with nogil:
        for k in range(index.shape[0]):
            out[place[k]] += scale[k] * source[index[k]]


def row_maxima(const int[::1] indptr, const double[::1] entries, double[::1] out):
    """The largest absolute value in each row."""
    cdef Py_ssize_t i, p
    for i in range(out.shape[0]):
        out[i] = 0
        for p in range(indptr[i], indptr[i + 1]):
            out[i] = max(out[i], abs(entries[p]))
