"""Bounds and costs that track their rounding errors, so that every tolerance can be relative."""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, isfinite


cdef extern from *:
    # A sum this small, relative to its terms, is zero. That allows some tens of roundings.
    const double ROUNDING_TOLERANCE "1e-14"
    # Bounds that cross by this little, relative to their terms, count as equal. Files hold about 12 digits.
    const double CONFLICT_TOLERANCE "1e-10"


cdef struct Tracked:
    double value
    double largest  # the largest absolute term that was added to it directly
    double error  # a bound on its rounding error, including the errors of those terms


cdef inline Tracked exact(double value) noexcept nogil:
    return Tracked(value, fabs(value) if isfinite(value) else 0, 0)


cdef inline Tracked multiplied_by(Tracked number, double factor) noexcept nogil:
    cdef Tracked result = exact(number.value * factor)
    result.error = number.error * fabs(factor) + DBL_EPSILON * result.largest
    return result


cdef inline Tracked divided_by(Tracked number, double divisor) noexcept nogil:
    """A change of units, so `largest` is scaled along with the value."""
    number.value /= divisor
    number.largest /= fabs(divisor)
    number.error = number.error / fabs(divisor) + DBL_EPSILON * number.largest
    return number


cdef inline void subtract(Tracked* total, Tracked term) noexcept nogil:
    total.value -= term.value
    total.largest = max(total.largest, term.largest)
    total.error += term.error + DBL_EPSILON * total.largest
    if fabs(total.value) <= ROUNDING_TOLERANCE * total.largest:
        total.error += fabs(total.value)
        total.value = 0


cdef inline bint at_least(Tracked left, Tracked right) noexcept nogil:
    """Whether left >= right, up to rounding."""
    return left.value >= right.value - ROUNDING_TOLERANCE * max(left.largest, right.largest)


cdef inline bint exceeds(Tracked left, Tracked right) noexcept nogil:
    """Whether left > right by more than errors in the data and rounding can explain."""
    cdef double margin = CONFLICT_TOLERANCE * max(left.largest, right.largest)
    return left.value > right.value + margin + left.error + right.error


cdef inline Tracked negated(Tracked number) noexcept nogil:
    number.value = -number.value
    return number
