"""Reads the keys, counts and numbers after a .nl file's header, from a text or a binary file alike."""

cimport cython
from libc.math cimport INFINITY, fabs, isnan
from libc.string cimport memcpy

from centralpath.formats.words cimport parse_number, word_text

import sys

import numpy as np

from centralpath.formats.nl.header import HEADER_LINES
from centralpath.formats.source import quoted
from centralpath.model import checks
from centralpath.model.errors import EmptyBoundsError

cdef double MAX_COEFFICIENT = checks.MAX_COEFFICIENT
cdef double INFINITE_BOUND = checks.INFINITE_BOUND


cdef inline bint _is_blank(char character) noexcept:
    return character == c' ' or character == c'\t'


@cython.final
cdef class NlTokenizer:
    """In a text file each record is a line that starts with a key or with a list item's first number."""

    def __init__(self, bytes content not None, header, source):
        self.content, self.source = content, source
        self.binary = header.byte_order is not None
        self.swapped = self.binary and header.byte_order != sys.byteorder
        self.end = <const char*>content + len(content)
        self.at = <const char*>content + <Py_ssize_t>header.length
        self.line = HEADER_LINES
        if not self.binary:
            self.at -= 1  # step back to the header's last newline, which next_record consumes

    def error(self, message):
        if self.binary:
            return self.source.error(None, f"at byte {self.at - <const char*>self.content}: {message}")
        return self.source.error(self.line, message)

    cpdef int key(self) except -2:
        """Return the byte that starts the next record, or -1 at the end of the file."""
        self.next_record()
        if self.at == self.end:
            return -1
        self.at += 1
        return <unsigned char>self.at[-1]

    cpdef int count(self, str what, long long limit=2**31 - 1) except -1:
        """Read an integer in the range [0, limit)."""
        cdef int stored = 0
        cdef long long value = 0
        cdef Word word
        cdef Py_ssize_t k
        if self.binary:
            self.read_binary(&stored, 4)
            value = stored
        else:
            word = self.word(what)
            for k in range(word.length):
                if not c'0' <= word.start[k] <= c'9' or value >= 2**31:
                    raise self.error(f"expected {what}, but found {quoted(word_text(word))}")
                value = 10 * value + (word.start[k] - c'0')
        if not 0 <= value < limit:
            raise self.error(f"{value} is out of range for {what}, which must be below {limit}")
        return value

    cdef double real(self) except? -1:
        cdef double value = 0
        cdef Word word
        if self.binary:
            self.read_binary(&value, 8)
            if isnan(value):
                raise self.error("expected a number, but found NaN")
        else:
            word = self.word("a number")
            if not parse_number(word, &value):
                raise self.error(f"expected a number, but found {quoted(word_text(word))}")
        return value

    cdef double coefficient(self) except? -1:
        cdef double value = self.real()
        if fabs(value) > MAX_COEFFICIENT:
            raise self.error(f"the number {value} must be finite and at most {MAX_COEFFICIENT:g} in size")
        return value

    cpdef double integer(self, int size) except? -1:
        """Read a signed integer, which takes `size` bytes in a binary file."""
        cdef short narrow = 0
        cdef int wide = 0
        if not self.binary:
            return self.coefficient()
        if size == 2:
            self.read_binary(&narrow, 2)
            return narrow
        self.read_binary(&wide, 4)
        return wide

    def name(self):
        cdef Word word
        if self.binary:
            word.length = self.count("the length of a name", self.end - self.at - 3)
            word.start = self.at
            self.at += word.length
        else:
            word = self.word("a name")
        return word_text(word)

    def pairs(self, Py_ssize_t count, str what, long long limit):
        """Read records of an index and a number. Return the bytes of an int32 array and a float64 array."""
        if count > self.end - self.at:
            raise self.error(f"{count:,} entries are announced, more than the rest of the file can hold")
        cdef bytearray indices = bytearray(4 * count), numbers = bytearray(8 * count)
        cdef Py_ssize_t k
        for k in range(count):
            self.next_record()
            (<int*><char*>indices)[k] = self.count(what, limit)
            (<double*><char*>numbers)[k] = self.coefficient()
        return bytes(indices), bytes(numbers)

    def skip_pairs(self, int count, bint real):
        cdef int _
        for _ in range(count):
            self.next_record()
            self.count("an index")
            if real or not self.binary:
                self.real()
            else:
                self.integer(4)

    def skip_counts(self, int count):
        cdef int _
        for _ in range(count):
            self.next_record()
            self.count("a count")

    def bounds(self, Py_ssize_t count):
        cdef bytearray both = bytearray(16 * count)
        cdef double* values = <double*><char*>both
        cdef double lower, upper
        cdef Py_ssize_t k
        cdef int kind
        for k in range(count):
            kind = self.key()
            if kind == c'5':
                raise self.error("complementarity constraints are not supported")
            if not c'0' <= kind <= c'4':
                found = "the end of the file" if kind < 0 else quoted(chr(kind))
                raise self.error(f"expected a kind of bound, from 0 to 4, but found {found}")
            lower = self.real() if kind in (c'0', c'2', c'4') else -INFINITY
            upper = self.real() if kind in (c'0', c'1') else lower if kind == c'4' else INFINITY
            if lower > upper or lower >= INFINITE_BOUND or upper <= -INFINITE_BOUND:
                error = self.error(f"no finite value lies between the bounds {lower} and {upper}")
                raise EmptyBoundsError(str(error)) if lower > upper else error
            values[k], values[count + k] = lower, upper
        return tuple(np.frombuffer(both).reshape(2, count))

    cdef int next_record(self) except -1:
        """Skip the rest of the current line, which may hold only a comment, and any empty lines."""
        cdef bint line_ended = False
        while not self.binary and self.at < self.end:
            if self.at[0] == c'#':
                while self.at < self.end and self.at[0] != c'\n':
                    self.at += 1
            elif self.at[0] == c'\n':
                self.at += 1
                self.line += self.at < self.end
                line_ended = True
            elif _is_blank(self.at[0]):
                self.at += 1
            elif line_ended:
                break
            else:
                found = quoted(word_text(self.word("")))
                raise self.error(f"expected the end of the line, but found {found}")
        return 0

    cdef Word word(self, str what) except *:
        cdef Word word
        while self.at < self.end and _is_blank(self.at[0]):
            self.at += 1
        word.start = self.at
        while self.at < self.end and self.at[0] not in b" \t\n#":
            self.at += 1
        word.length = self.at - word.start
        if word.length == 0:
            raise self.error(f"expected {what}, but the {'file' if self.at == self.end else 'line'} ends")
        return word

    cdef int read_binary(self, void* value, int size) except -1:
        cdef int k
        if self.end - self.at < size:
            raise self.error("the file ends inside a number")
        if self.swapped:
            for k in range(size):
                (<char*>value)[k] = self.at[size - 1 - k]
        else:
            memcpy(value, self.at, size)
        self.at += size
        return 0
