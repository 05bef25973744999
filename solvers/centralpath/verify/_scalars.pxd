"""The operations of the checks on single numbers. A NaN is passed on, so that it fails every test."""

from libc.math cimport INFINITY, fabs, isfinite, isinf, isnan


cdef inline double lesser(double a, double b) noexcept nogil:
    return a if a < b or isnan(a) else b


cdef inline double greater(double a, double b) noexcept nogil:
    return a if a > b or isnan(a) else b


cdef inline double finite_part(double value) noexcept nogil:
    return value if isfinite(value) else 0


cdef inline double relative(double error, double scale) noexcept nogil:
    """An error of zero stays zero even if its scale is zero."""
    return 0 if error == 0 else fabs(error / scale)


cdef inline double beyond(double value, double rounding) noexcept nogil:
    """The value moved towards zero by its rounding error, unless that is undefined."""
    if not isfinite(rounding):
        return value
    return 0 if fabs(value) <= rounding else value - (rounding if value > 0 else -rounding)


cdef inline double violation(double value, double lower, double upper) noexcept nogil:
    return greater(greater(lower - value, value - upper), 0)


cdef inline double smaller_nonzero(double a, double b) noexcept nogil:
    """The smaller absolute value, not counting zeros. It is infinite if both are zero."""
    return lesser(INFINITY if a == 0 else fabs(a), INFINITY if b == 0 else fabs(b))


cdef inline double priced_bound(double* multiplier, double lower, double upper) noexcept nogil:
    """The bound that the multiplier's sign selects. Both become zero if that bound is infinite."""
    cdef double bound = lower if multiplier[0] > 0 else upper
    if isnan(multiplier[0]) or (multiplier[0] != 0 and not isinf(bound)):
        return bound
    multiplier[0] = 0
    return 0
