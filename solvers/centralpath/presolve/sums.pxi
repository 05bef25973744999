# Bounds and costs that remember how they were summed, so that every tolerance can be relative.

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite

# A sum this small beside its terms is zero: some tens of roundings.
cdef double ROUNDING = 1e-14
# Bounds that cross by this little beside their terms only touch: files hold about twelve digits.
cdef double CONFLICT = 1e-10


cdef struct Sum:
    double value
    double largest  # of the terms summed directly into it
    double noise  # bounds its rounding error, with what those terms inherited


cdef inline Sum exact(double value) noexcept nogil:
    cdef Sum result
    result.value, result.largest, result.noise = value, fabs(value) if isfinite(value) else 0, 0
    return result


cdef inline Sum times(Sum given, double factor) noexcept nogil:
    cdef Sum result = exact(given.value * factor)
    result.noise = given.noise * fabs(factor) + DBL_EPSILON * result.largest
    return result


cdef inline Sum over(Sum given, double divisor) noexcept nogil:
    """The same bound in other units, so it keeps its terms."""
    given.value /= divisor
    given.largest /= fabs(divisor)
    given.noise = given.noise / fabs(divisor) + DBL_EPSILON * given.largest
    return given


cdef inline void subtract(Sum* total, Sum term) noexcept nogil:
    total.value -= term.value
    total.largest = max(total.largest, term.largest)
    total.noise += term.noise + DBL_EPSILON * total.largest
    if fabs(total.value) <= ROUNDING * total.largest:
        total.noise += fabs(total.value)
        total.value = 0


cdef inline bint reaches(Sum left, Sum right) noexcept nogil:
    """Whether left >= right, but for rounding."""
    return left.value >= right.value - ROUNDING * max(left.largest, right.largest)


cdef inline bint exceeds(Sum left, Sum right) noexcept nogil:
    """Whether left > right beyond doubt."""
    return left.value > right.value + CONFLICT * max(left.largest, right.largest) + left.noise + right.noise
