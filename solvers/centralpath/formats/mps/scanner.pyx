# distutils: language = c++
"""Splits the data lines of an MPS file into name indices and values, which builder.py then interprets.

A line of either layout is first split into the six fields of the fixed layout:

    field     KIND  OWNER  NAME   VALUE  NAME2  VALUE2
    columns   2-3   5-12   15-22  25-38  40-47  50-
"""

cimport cython
from libc.math cimport NAN
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.string cimport memchr, memcpy
from libcpp.vector cimport vector

from centralpath.formats.words cimport Word, is_keyword, parse_number, words_equal, word_text

import secrets

import numpy as np

from centralpath.formats.mps.syntax import BOUND_KINDS, ENTRY, SECTIONS, MpsError
from centralpath.formats.source import quoted


cdef enum:
    KIND, OWNER, NAME, VALUE, NAME2, VALUE2, FIELDS

cdef enum:
    ABSENT = -1

cdef enum LineKind:
    ROW_LINES, COLUMN_LINES, RHS_LINES, BOUND_LINES, QUADRATIC_LINES

cdef dict LINE_KINDS = {
    "ROWS": ROW_LINES,
    "COLUMNS": COLUMN_LINES,
    "RHS": RHS_LINES,
    "RANGES": RHS_LINES,
    "BOUNDS": BOUND_LINES,
    "QUADOBJ": QUADRATIC_LINES,
    "QMATRIX": QUADRATIC_LINES,
    "QSECTION": QUADRATIC_LINES,
}

cdef int[FIELDS] FIELD_STARTS = [1, 4, 14, 24, 39, 49]
cdef int[FIELDS] FIELD_ENDS = [3, 12, 22, 38, 47, 2147483647]
cdef bytes BOUND_LETTERS = "".join(BOUND_KINDS).encode()
cdef Word BLANK = Word(b"", 0)
# The seed is random, so that a file cannot be crafted in which all the names collide.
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
cdef class NameTable:
    """A hash table that numbers names in order of appearance. It must not outlive the text."""

    cdef vector[Word] words
    cdef vector[Slot] slots

    def __cinit__(self):
        self.slots.assign(64, Slot(0, ABSENT))

    cdef inline Slot* slot_for(self, Word word, uint32_t code) noexcept:
        cdef size_t mask = self.slots.size() - 1, at = code & mask
        while self.slots[at].number != ABSENT:
            if self.slots[at].hash == code and words_equal(self.words[self.slots[at].number], word):
                break
            at = (at + 1) & mask
        return &self.slots[at]

    cdef inline int find(self, Word word) noexcept:
        return self.slot_for(word, hash_word(word)).number

    cdef int number(self, Word word) except -1:
        """Return the name's number, adding the name if it is new."""
        if 2 * self.words.size() > self.slots.size():
            self.grow()
        cdef uint32_t code = hash_word(word)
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
        return [word_text(word) for word in self.words]


cdef inline uint32_t hash_word(Word word) noexcept:
    cdef uint64_t state = HASH_SEED
    cdef Py_ssize_t k
    for k in range(word.length):
        state = (state ^ <unsigned char>word.start[k]) * 0x100000001b3ULL
    return ((state ^ (state >> 32)) * 0x9e3779b97f4a7c15ULL) >> 32


cdef inline bint is_space(char character) noexcept:
    return <unsigned char>character <= c' '


@cython.final
cdef class MpsScanner:
    """Makes one pass over UTF-8 text in one layout, and raises `MpsError` for a line that does not fit it."""

    cdef readonly uint32_t line
    cdef readonly bint has_spaced_names  # whether any fixed field contained a space
    cdef bytes text
    cdef const char* rest
    cdef const char* end
    cdef bint fixed, in_integers
    cdef Word current
    cdef Word[FIELDS] words
    cdef Word[FIELDS] fields
    cdef int count  # the number of words on the line, capped at FIELDS + 1
    cdef int owner
    cdef NameTable rows, columns, sets
    cdef vector[Entry] entries

    def __cinit__(self, bytes text not None, bint fixed):
        self.text = text
        self.rest = self.text
        self.end = self.rest + len(text)
        self.fixed = fixed
        self.rows, self.columns, self.sets = NameTable(), NameTable(), NameTable()

    def names(self):
        """Return the names of the rows, of the columns and of the sets."""
        return self.rows.strings(), self.columns.strings(), self.sets.strings()

    def next_line(self):
        """Return the next line that is neither blank nor a comment, stripped, or None at the end."""
        return word_text(self.current).strip() if self.advance() else None

    def scan(self, str section):
        """Return a section's entries. The next header is left for `next_line` to read."""
        cdef LineKind line_kind = LINE_KINDS[section]
        self.entries.clear()
        self.owner = ABSENT
        while self.advance():
            if self.is_header():
                self.rest = self.current.start
                self.line -= 1
                break
            if line_kind == COLUMN_LINES and self.read_marker():
                continue
            if self.fixed:
                self.split_fixed()
            else:
                self.split_free(line_kind)
            if line_kind == ROW_LINES:
                self.read_row()
            elif line_kind == BOUND_LINES:
                self.read_bound()
            else:
                self.read_pairs(line_kind)
        found = np.empty(self.entries.size(), ENTRY)
        cdef unsigned char[::1] target = found.view(np.uint8)
        if self.entries.size():
            memcpy(&target[0], self.entries.data(), self.entries.size() * sizeof(Entry))
        return found

    cdef bint advance(self) noexcept:
        """Move to the next line that is neither blank nor a comment, and split it into words."""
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
        # An indented word that starts with a star is a name, unless the star stands alone.
        cdef Word first = self.words[0]
        return first.start[0] == c'*' and (first.start == self.current.start or first.length == 1)

    cdef inline bint is_header(self) except -1:
        """A name may equal a keyword and free MPS needs no indent, so the number of words also counts."""
        if self.count > 1 and (self.words[0].start != self.current.start or self.count in (3, 5)):
            return False
        if word_text(self.words[0]).upper() in SECTIONS:
            return True
        return self.count == 1 and self.words[0].start == self.current.start

    cdef inline bint starts_comment(self, Word word) noexcept:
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
                    if field in (NAME, NAME2) and self.starts_comment(self.fields[field]):
                        self.fields[field] = BLANK
                        return 0
                    field += 1
                if column < FIELD_STARTS[field]:
                    raise self.error(f"column {column + 1} must be blank in fixed MPS")
                word = &self.fields[field]
                if word.length == 0:
                    word.start = at
                elif word.start + word.length < at:
                    self.has_spaced_names = True
                word.length = at + 1 - word.start
            at += 1
        if field in (NAME, NAME2) and self.starts_comment(self.fields[field]):
            self.fields[field] = BLANK
        return 0

    cdef int split_free(self, LineKind kind) except -1:
        cdef int k, count = self.count, taken = 0, field = OWNER
        for k in range(2, min(count, FIELDS)):
            if self.starts_comment(self.words[k]):
                count = k
                break
        for k in range(FIELDS):
            self.fields[k] = BLANK
        if kind in (ROW_LINES, BOUND_LINES):
            self.fields[KIND] = self.words[0]
            taken = 1
        if (kind == RHS_LINES and count % 2 == 0) or (kind == BOUND_LINES and self.omits_set(count)):
            field = NAME
        if field + count - taken > FIELDS:
            raise self.error(f"too many fields in {self.quoted_line()}")
        for k in range(taken, count):
            self.fields[field + k - taken] = self.words[k]
        return 0

    cdef bint omits_set(self, int count) except -1:
        """Whether a bound omits its set. Three words may be TYPE SET COLUMN or TYPE COLUMN VALUE."""
        cdef double _value
        if count != 3:
            return count == 2
        if not parse_number(self.words[2], &_value):
            return self.columns.find(self.words[2]) == ABSENT and self.columns.find(self.words[1]) != ABSENT
        if self.columns.find(self.words[1]) == ABSENT:
            return False
        return needs_value(self.words[0]) or self.columns.find(self.words[2]) == ABSENT

    cdef bint read_marker(self) except -1:
        cdef Word last
        if not 3 <= self.count <= FIELDS or not is_keyword(self.words[self.count - 2], b"'MARKER'"):
            return False
        last = self.words[self.count - 1]
        if not is_keyword(last, b"'INTORG'") and not is_keyword(last, b"'INTEND'"):
            raise self.error(f"the marker {quoted(word_text(last))} is not supported")
        self.in_integers = is_keyword(last, b"'INTORG'")
        return True

    cdef int read_row(self) except -1:
        cdef Word kind = self.fields[KIND], name = self.fields[OWNER]
        cdef int known = self.rows.words.size()
        if name.length == 0 or not self.blank_from(NAME):
            raise self.error(f"expected a row's type and name, but found {self.quoted_line()}")
        if kind.length != 1 or kind.start[0] not in b"NELGnelg":
            raise self.error(f"the row type must be N, E, L or G, not {quoted(word_text(kind))}")
        if self.rows.number(name) < known:
            raise self.error(f"row {quoted(word_text(name))} is declared twice")
        self.entries.push_back(Entry(0.0, 0, known, kind.start[0] & ~32, self.line))
        return 0

    cdef int read_pairs(self, LineKind line_kind) except -1:
        """Read a column or a set, then one or two names, each with a value."""
        cdef int field, name
        cdef double value
        if self.fields[KIND].length or not self.fields[NAME].length:
            raise self.error(f"expected names and values, but found {self.quoted_line()}")
        if line_kind == RHS_LINES:
            self.read_set()
        else:
            self.read_column(line_kind)
        for field in range(NAME, NAME2 if self.blank_from(NAME2) else FIELDS, 2):
            if line_kind == QUADRATIC_LINES:
                name = self.column_number(self.fields[field])
            else:
                name = self.rows.find(self.fields[field])
                if name == ABSENT:
                    raise self.error(
                        f"row {quoted(word_text(self.fields[field]))} is not in ROWS: {self.quoted_line()}"
                    )
            value = self.value(field + 1)
            self.entries.push_back(Entry(value, self.owner, name, self.in_integers, self.line))
        return 0

    cdef int read_column(self, LineKind line_kind) except -1:
        cdef Word name = self.fields[OWNER]
        if self.owner != ABSENT and (name.length == 0 or words_equal(name, self.columns.words[self.owner])):
            return 0
        if line_kind == COLUMN_LINES and name.length:
            self.owner = self.columns.number(name)
        else:
            self.owner = self.column_number(name)
        return 0

    cdef int read_set(self) except -1:
        if self.owner == ABSENT or self.fields[OWNER].length:
            self.owner = self.sets.number(self.fields[OWNER])
        return 0

    cdef int read_bound(self) except -1:
        cdef int kind = bound_kind(self.fields[KIND])
        cdef double value = NAN
        if kind == ABSENT:
            shown = quoted(word_text(self.fields[KIND]))
            raise self.error(f"the bound type must be one of {', '.join(BOUND_KINDS)}, not {shown}")
        if not self.blank_from(NAME2):
            raise self.error(f"too many fields in {self.quoted_line()}")
        if self.fields[VALUE].length or needs_value(self.fields[KIND]):
            value = self.value(VALUE)
        self.read_set()
        cdef int column = self.column_number(self.fields[NAME])
        self.entries.push_back(Entry(value, self.owner, column, kind, self.line))
        return 0

    cdef int column_number(self, Word name) except -1:
        if name.length == 0:
            raise self.error(f"a column's name is missing from {self.quoted_line()}")
        cdef int column = self.columns.find(name)
        if column == ABSENT:
            raise self.error(f"column {quoted(word_text(name))} is not in COLUMNS")
        return column

    cdef inline double value(self, int field) except? -1.0:
        cdef double number = 0.0
        if self.fields[field].length == 0:
            raise self.error(f"a value is missing from {self.quoted_line()}")
        if not parse_number(self.fields[field], &number):
            raise self.error(f"{quoted(word_text(self.fields[field]))} is not a number")
        return number

    cdef inline bint blank_from(self, int first) noexcept:
        cdef int field
        for field in range(first, FIELDS):
            if self.fields[field].length:
                return False
        return True

    cdef str quoted_line(self):
        return quoted(" ".join(word_text(self.current).split(None, FIELDS)))

    cdef object error(self, str message):
        return MpsError(self.line, message)


cdef int bound_kind(Word word) noexcept:
    """Return the index of a bound type in BOUND_KINDS, or ABSENT."""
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
