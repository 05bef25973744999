# distutils: language = c++
"""Splits the data lines of an MPS file into numbered names and values. What they mean is decided later.

A line of either layout is first brought to the six fields of the fixed one:

    field     KIND  OWNER  NAME   VALUE  NAME2  VALUE2
    columns   2-3   5-12   15-22  25-38  40-47  50-
"""

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memchr, memcpy
from libcpp.vector cimport vector

from centralpath.formats.words cimport Word, is_keyword, parse_number, same, spelled

import secrets

import numpy as np

from centralpath.formats.mps.syntax import BOUND_KINDS, ENTRY, SECTIONS, Fault
from centralpath.formats.source import quoted


cdef enum:
    KIND, OWNER, NAME, VALUE, NAME2, VALUE2, FIELDS

cdef enum:
    ABSENT = -1

cdef enum Shape:
    ROW_LINES, COLUMN_LINES, SIDE_LINES, BOUND_LINES, QUADRATIC_LINES

cdef dict SHAPES = {
    "ROWS": ROW_LINES,
    "COLUMNS": COLUMN_LINES,
    "RHS": SIDE_LINES,
    "RANGES": SIDE_LINES,
    "BOUNDS": BOUND_LINES,
    "QUADOBJ": QUADRATIC_LINES,
    "QMATRIX": QUADRATIC_LINES,
    "QSECTION": QUADRATIC_LINES,
}

cdef int[FIELDS] FIELD_STARTS = [1, 4, 14, 24, 39, 49]
cdef int[FIELDS] FIELD_ENDS = [3, 12, 22, 38, 47, 2147483647]
cdef bytes BOUND_LETTERS = "".join(BOUND_KINDS).encode()
cdef Word BLANK = Word(b"", 0)
# Random, so that no file can be made whose names all collide.
cdef uint64_t HASH_SEED = secrets.randbits(64)

cdef struct Entry:  # laid out as syntax.ENTRY
    double value
    int32_t owner
    int32_t name
    int32_t kind
    uint32_t line

cdef struct Slot:
    uint32_t hash
    int32_t number


@cython.final
cdef class Names:
    """Numbers names in order of appearance. It points into the text, which must outlive it."""

    cdef vector[Word] words
    cdef vector[Slot] slots

    def __cinit__(self):
        self.slots.assign(64, Slot(0, ABSENT))

    cdef inline Slot* slot_for(self, Word word, uint32_t code) noexcept:
        cdef size_t mask = self.slots.size() - 1, at = code & mask
        while self.slots[at].number != ABSENT:
            if self.slots[at].hash == code and same(self.words[self.slots[at].number], word):
                break
            at = (at + 1) & mask
        return &self.slots[at]

    cdef inline int find(self, Word word) noexcept:
        return self.slot_for(word, hashed(word)).number

    cdef int number(self, Word word) except -1:
        """The number of a name, which is added if it is new."""
        if 2 * self.words.size() > self.slots.size():
            self.grow()
        cdef uint32_t code = hashed(word)
        cdef Slot* slot = self.slot_for(word, code)
        if slot.number == ABSENT:
            slot[0] = Slot(code, self.words.size())
            self.words.push_back(word)
        return slot.number

    cdef int grow(self) except -1:
        cdef vector[Slot] old
        old.swap(self.slots)
        self.slots.assign(4 * old.size(), Slot(0, ABSENT))
        for slot in old:
            if slot.number != ABSENT:
                self.slot_for(self.words[slot.number], slot.hash)[0] = slot
        return 0

    cdef list strings(self):
        return [spelled(word) for word in self.words]


cdef inline uint32_t hashed(Word word) noexcept:
    cdef uint64_t state = HASH_SEED
    cdef Py_ssize_t k
    for k in range(word.length):
        state = (state ^ <unsigned char>word.start[k]) * 0x100000001b3ULL
    return ((state ^ (state >> 32)) * 0x9e3779b97f4a7c15ULL) >> 32


cdef inline bint is_space(char letter) noexcept:
    return <unsigned char>letter <= c' '


@cython.final
cdef class Scanner:
    """One pass over UTF-8 text in one layout. Whatever does not fit raises `Fault`."""

    cdef readonly uint32_t line
    cdef readonly bint spaced_names  # whether a fixed field held a space
    cdef bytes text
    cdef const char* rest
    cdef const char* end
    cdef bint fixed, in_integers
    cdef Word current
    cdef Word[FIELDS] words
    cdef Word[FIELDS] fields
    cdef int count  # of the words on the line; one more than FIELDS stands for any excess
    cdef int owner
    cdef Names rows, columns, sets
    cdef vector[Entry] entries

    def __cinit__(self, bytes text not None, bint fixed):
        self.text = text
        self.rest = self.text
        self.end = self.rest + len(text)
        self.fixed = fixed
        self.rows, self.columns, self.sets = Names(), Names(), Names()

    def row_names(self):
        return self.rows.strings()

    def column_names(self):
        return self.columns.strings()

    def set_names(self):
        return self.sets.strings()

    def next_line(self):
        """The next line that is neither blank nor a comment, stripped; None at the end of the text."""
        return spelled(self.current).strip() if self.advance() else None

    def scan(self, str section):
        """The entries of a section, up to the next header, which is left for `next_line`."""
        cdef Shape shape = SHAPES[section]
        self.entries.clear()
        self.owner = ABSENT
        while self.advance():
            if self.is_header():
                self.rest = self.current.start
                self.line -= 1
                break
            if shape == COLUMN_LINES and self.take_marker():
                continue
            if self.fixed:
                self.split_fixed()
            else:
                self.split_free(shape)
            if shape == ROW_LINES:
                self.take_row()
            elif shape == BOUND_LINES:
                self.take_bound()
            else:
                self.take_pairs(shape)
        found = np.empty(self.entries.size(), ENTRY)
        cdef unsigned char[::1] target = found.view(np.uint8)
        if self.entries.size():
            memcpy(&target[0], self.entries.data(), self.entries.size() * sizeof(Entry))
        return found

    cdef bint advance(self) noexcept:
        """Move to the next line that says something, and split it into words."""
        cdef const char* at
        cdef const char* stop
        cdef const char* start
        while self.rest < self.end:
            at = self.rest
            stop = <const char*>memchr(at, c'\n', self.end - at)
            self.rest = self.end if stop == NULL else stop + 1
            if stop == NULL:
                stop = self.end
            self.line += 1
            self.current = Word(at, stop - at)
            self.count = 0
            while at < stop and self.count <= FIELDS:
                if is_space(at[0]):
                    at += 1
                    continue
                start = at
                while at < stop and not is_space(at[0]):
                    at += 1
                if self.count < FIELDS:
                    self.words[self.count] = Word(start, at - start)
                self.count += 1
            if self.count and not self.is_comment():
                return True
        return False

    cdef inline bint is_comment(self) noexcept:
        # Indented, a star with more letters after it may begin a name.
        cdef Word first = self.words[0]
        return first.start[0] == c'*' and (first.start == self.current.start or first.length == 1)

    cdef inline bint is_header(self) except -1:
        """Names may be keywords and free data need no indent, so the number of words decides too."""
        if self.count > 1 and (self.words[0].start != self.current.start or self.count in (3, 5)):
            return False
        if spelled(self.words[0]).upper() in SECTIONS:
            return True
        return self.count == 1 and self.words[0].start == self.current.start

    cdef inline bint starts_remark(self, Word word) noexcept:
        if word.length == 0 or word.start[0] != c'$':
            return False
        return self.rows.find(word) == ABSENT and self.columns.find(word) == ABSENT

    cdef int split_fixed(self) except -1:
        cdef const char* at = self.current.start
        cdef const char* stop = at + self.current.length
        cdef Py_ssize_t column = -1
        cdef int field
        cdef Word* word
        for field in range(FIELDS):
            self.fields[field] = BLANK
        field = 0
        while at < stop:
            column += (at[0] & 0xC0) != 0x80  # columns count characters, not bytes
            if not is_space(at[0]):
                while field < VALUE2 and column >= FIELD_ENDS[field]:
                    if field in (NAME, NAME2) and self.starts_remark(self.fields[field]):
                        self.fields[field] = BLANK
                        return 0
                    field += 1
                if column < FIELD_STARTS[field]:
                    raise self.fault(f"column {column + 1} must be blank in fixed MPS")
                word = &self.fields[field]
                if word.length == 0:
                    word.start = at
                elif word.start + word.length < at:
                    self.spaced_names = True
                word.length = at + 1 - word.start
            at += 1
        if field in (NAME, NAME2) and self.starts_remark(self.fields[field]):
            self.fields[field] = BLANK
        return 0

    cdef int split_free(self, Shape shape) except -1:
        cdef int k, count = self.count, taken = 0, field = OWNER
        for k in range(2, min(count, FIELDS)):
            if self.starts_remark(self.words[k]):
                count = k
                break
        for k in range(FIELDS):
            self.fields[k] = BLANK
        if shape in (ROW_LINES, BOUND_LINES):
            self.fields[KIND] = self.words[0]
            taken = 1
        if (shape == SIDE_LINES and count % 2 == 0) or (shape == BOUND_LINES and self.lacks_set(count)):
            field = NAME
        if field + count - taken > FIELDS:
            raise self.fault(f"too many fields in {self.shown_line()}")
        for k in range(taken, count):
            self.fields[field + k - taken] = self.words[k]
        return 0

    cdef bint lacks_set(self, int count) except -1:
        """Whether a free bound leaves out its set. A type may have a set and column, or column and value."""
        cdef double _value
        if count != 3:
            return count == 2
        if not parse_number(self.words[2], &_value):
            return self.columns.find(self.words[2]) == ABSENT and self.columns.find(self.words[1]) != ABSENT
        if self.columns.find(self.words[1]) == ABSENT:
            return False
        return needs_value(self.words[0]) or self.columns.find(self.words[2]) == ABSENT

    cdef bint take_marker(self) except -1:
        cdef Word last
        if not 3 <= self.count <= FIELDS or not is_keyword(self.words[self.count - 2], b"'MARKER'"):
            return False
        last = self.words[self.count - 1]
        if not is_keyword(last, b"'INTORG'") and not is_keyword(last, b"'INTEND'"):
            raise self.fault(f"the marker {quoted(spelled(last))} is not supported")
        self.in_integers = is_keyword(last, b"'INTORG'")
        return True

    cdef int take_row(self) except -1:
        cdef Word kind = self.fields[KIND], name = self.fields[OWNER]
        cdef int known = self.rows.words.size()
        if name.length == 0 or not self.blank_from(NAME):
            raise self.fault(f"expected a row's type and name, but found {self.shown_line()}")
        if kind.length != 1 or kind.start[0] not in b"NELGnelg":
            raise self.fault(f"the row type must be N, E, L or G, not {quoted(spelled(kind))}")
        if self.rows.number(name) < known:
            raise self.fault(f"row {quoted(spelled(name))} is declared twice")
        self.entries.push_back(Entry(0.0, 0, known, kind.start[0] & ~32, self.line))
        return 0

    cdef int take_pairs(self, Shape shape) except -1:
        """A column or a set, then one or two names, each with a value."""
        cdef int field, name
        cdef double value
        if self.fields[KIND].length or not self.fields[NAME].length:
            raise self.fault(f"expected names and values, but found {self.shown_line()}")
        if shape == SIDE_LINES:
            self.take_set()
        else:
            self.take_column(shape)
        for field in range(NAME, NAME2 if self.blank_from(NAME2) else FIELDS, 2):
            if shape == QUADRATIC_LINES:
                name = self.column_number(self.fields[field])
            else:
                name = self.rows.find(self.fields[field])
                if name == ABSENT:
                    raise self.fault(
                        f"row {quoted(spelled(self.fields[field]))} is not in ROWS: {self.shown_line()}"
                    )
            value = self.value(field + 1)
            self.entries.push_back(Entry(value, self.owner, name, self.in_integers, self.line))
        return 0

    cdef int take_column(self, Shape shape) except -1:
        cdef Word name = self.fields[OWNER]
        if self.owner != ABSENT and (name.length == 0 or same(name, self.columns.words[self.owner])):
            return 0
        if shape == COLUMN_LINES and name.length:
            self.owner = self.columns.number(name)
        else:
            self.owner = self.column_number(name)
        return 0

    cdef int take_set(self) except -1:
        if self.owner == ABSENT or self.fields[OWNER].length:
            self.owner = self.sets.number(self.fields[OWNER])
        return 0

    cdef int take_bound(self) except -1:
        cdef int kind = bound_kind(self.fields[KIND])
        cdef double value = NAN
        if kind == ABSENT:
            shown = quoted(spelled(self.fields[KIND]))
            raise self.fault(f"the bound type must be one of {', '.join(BOUND_KINDS)}, not {shown}")
        if not self.blank_from(NAME2):
            raise self.fault(f"too many fields in {self.shown_line()}")
        if self.fields[VALUE].length or needs_value(self.fields[KIND]):
            value = self.value(VALUE)
        self.take_set()
        cdef int column = self.column_number(self.fields[NAME])
        self.entries.push_back(Entry(value, self.owner, column, kind, self.line))
        return 0

    cdef int column_number(self, Word name) except -1:
        if name.length == 0:
            raise self.fault(f"a column's name is missing from {self.shown_line()}")
        cdef int column = self.columns.find(name)
        if column == ABSENT:
            raise self.fault(f"column {quoted(spelled(name))} is not in COLUMNS")
        return column

    cdef inline double value(self, int field) except? -1.0:
        cdef double number = 0.0
        if self.fields[field].length == 0:
            raise self.fault(f"a value is missing from {self.shown_line()}")
        if not parse_number(self.fields[field], &number):
            raise self.fault(f"{quoted(spelled(self.fields[field]))} is not a number")
        return number

    cdef inline bint blank_from(self, int first) noexcept:
        cdef int field
        for field in range(first, FIELDS):
            if self.fields[field].length:
                return False
        return True

    cdef str shown_line(self):
        return quoted(" ".join(spelled(self.current).split(None, FIELDS)))

    cdef object fault(self, str message):
        return Fault(self.line, message)


cdef int bound_kind(Word word) noexcept:
    """The place of a bound type in BOUND_KINDS."""
    cdef const char* letters = BOUND_LETTERS
    cdef int kind = 0
    while word.length == 2 and letters[2 * kind]:
        if word.start[0] & ~32 == letters[2 * kind] and word.start[1] & ~32 == letters[2 * kind + 1]:
            return kind
        kind += 1
    return ABSENT


cdef int LAST_KIND_WITH_VALUE = BOUND_KINDS.index("UI")


cdef inline bint needs_value(Word kind) noexcept:
    return bound_kind(kind) <= LAST_KIND_WITH_VALUE
