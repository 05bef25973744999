"""Compares and parses the words of a text without copying them, for the compiled scanners."""

from cpython.conversion cimport PyOS_string_to_double
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcmp, strlen


cdef struct Word:
    const char* start
    Py_ssize_t length


cdef inline str word_text(Word word):
    return word.start[:word.length].decode("utf-8", "replace") if word.length else ""


cdef inline bint words_equal(Word a, Word b) noexcept:
    return a.length == b.length and memcmp(a.start, b.start, a.length) == 0


cdef inline bint is_keyword(Word word, const char* keyword) noexcept:
    """Whether the word equals the upper-case keyword, ignoring case."""
    cdef Py_ssize_t k
    cdef char character
    if word.length != <Py_ssize_t>strlen(keyword):
        return False
    for k in range(word.length):
        character = word.start[k]
        if (character - 32 if c'a' <= character <= c'z' else character) != keyword[k]:
            return False
    return True


cdef inline int parse_number(Word word, double* value) except -1:
    """Set the correctly rounded value and return 1, or return 0 if the word is not a number.

    Fortran's D exponents, `inf` and `infinity` are numbers; NaN is not.
    """
    cdef const char* at = word.start
    cdef const char* end = word.start + word.length
    cdef uint64_t mantissa = 0
    cdef Py_ssize_t digits = 0, decimals = 0, exponent = 0, _k
    cdef bint past_point = False, negative_exponent = False
    cdef double sign = 1.0, power = 1.0
    if at < end and at[0] in b"+-":
        sign = -1.0 if at[0] == c'-' else 1.0
        at += 1
    cdef Word magnitude = Word(at, end - at)
    while at < end:
        if c'0' <= at[0] <= c'9':
            mantissa = 10 * mantissa + (at[0] - c'0')
            digits += 1
            decimals += past_point
        elif at[0] == c'.' and not past_point:
            past_point = True
        else:
            break
        at += 1
    if digits == 0:
        value[0] = sign * INFINITY
        return is_keyword(magnitude, b"INF") or is_keyword(magnitude, b"INFINITY")
    if at < end:
        if at[0] not in b"eEdD":
            return 0
        at += 1
        if at < end and at[0] in b"+-":
            negative_exponent = at[0] == c'-'
            at += 1
        if at == end:
            return 0
        while at < end:
            if not c'0' <= at[0] <= c'9':
                return 0
            exponent = min(10 * exponent + (at[0] - c'0'), <Py_ssize_t>1 << 40)
            at += 1
    exponent = (-exponent if negative_exponent else exponent) - decimals
    # Integers up to 2^53 and powers of ten up to 1e22 are exact, so one operation rounds correctly.
    if digits <= 19 and mantissa <= <uint64_t>1 << 53 and -22 <= exponent <= 22:
        for _k in range(-exponent if exponent < 0 else exponent):
            power *= 10.0
        value[0] = sign * (mantissa / power if exponent < 0 else mantissa * power)
    else:
        value[0] = _parse_long_number(word)
    return 1


cdef inline double _parse_long_number(Word word) except? -1.0:
    cdef bytearray copy = bytearray(word.start[:word.length])
    cdef char* characters = copy
    cdef Py_ssize_t k
    for k in range(word.length):
        if characters[k] in b"dD":
            characters[k] = c'e'
    return PyOS_string_to_double(characters, NULL, NULL)
