"""Reads the ten lines of text at the start of every .nl file."""

import sys
from dataclasses import dataclass

from centralpath.formats.source import Source, quoted

HEADER_LINES = 10
# The minimum number of counts on each line after the first. Later versions of the format add more.
_MIN_COUNTS_PER_LINE = (3, 2, 2, 2, 2, 2, 2, 2, 5)
_BYTE_ORDERS = {0: sys.byteorder, 1: "little", 2: "big"}
_MAX_LINE_BYTES = 10_000  # far longer than any real header line, including its comment
_MAX_COUNT_DIGITS = 10  # enough for any 32-bit count


@dataclass(frozen=True)
class NlHeader:
    variables: int
    rows: int
    objectives: int
    nonlinear_rows: int
    defined_variables: int
    integer_variables: int
    linear_entries: int  # in the J segments
    objective_entries: int  # in the G segments
    byte_order: str | None  # None for text
    length: int  # in bytes


def read_header(source: Source) -> tuple[NlHeader, bytes]:
    """Return the header and the whole content, which is converted to UTF-8 unless the file is binary."""
    content = source.content if source.content.startswith(b"b") else source.utf8()
    if not content.startswith((b"g", b"b")):
        raise source.error(1, "this is not a .nl file, which starts with 'g' (text) or 'b' (binary)")
    *lines, _ = content[: HEADER_LINES * _MAX_LINE_BYTES].split(b"\n", HEADER_LINES)
    if len(lines) < HEADER_LINES:
        raise source.error(len(lines) + 1, f"the file ends inside its header of {HEADER_LINES} lines")
    sizes, nonlinear, _, _, machine, discrete, entries, _, defined = (
        _counts(lines[k], minimum, k + 1, source) for k, minimum in enumerate(_MIN_COUNTS_PER_LINE, 1)
    )
    # Each item takes at least one byte. This check stops a short file from causing a large allocation.
    for line, count in ((2, sum(sizes[:3])), (10, sum(defined))):
        if count > len(content):
            raise source.error(line, f"the header counts {count:,} items, more than the file can hold")
    if any(sizes[5:6]):
        raise source.error(2, "logical constraints are not supported")
    if any(nonlinear[2:4]):
        raise source.error(3, "complementarity constraints are not supported")
    arithmetic = machine[2] if len(machine) > 2 else 0
    if content.startswith(b"b") and arithmetic not in _BYTE_ORDERS:
        raise source.error(6, f"the numbers are not IEEE (arithmetic {arithmetic}); write the file as text")
    header = NlHeader(
        variables=sizes[0],
        rows=sizes[1],
        objectives=sizes[2],
        nonlinear_rows=nonlinear[0],
        defined_variables=sum(defined),
        integer_variables=sum(discrete),
        linear_entries=entries[0],
        objective_entries=entries[1],
        byte_order=_BYTE_ORDERS[arithmetic] if content.startswith(b"b") else None,
        length=sum(len(line) + 1 for line in lines),
    )
    return header, content


def _counts(line: bytes, minimum: int, number: int, source: Source) -> list[int]:
    words = line.partition(b"#")[0].split()
    if len(words) < minimum or not all(word.isdigit() and len(word) <= _MAX_COUNT_DIGITS for word in words):
        found = quoted(line.decode(errors="replace"))
        raise source.error(number, f"expected at least {minimum} counts in the header, but found {found}")
    return list(map(int, words))
