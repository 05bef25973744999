"""The ten lines of text that open every .nl file."""

import sys
from dataclasses import dataclass

from centralpath.formats.source import Source, quoted

LINES = 10
# How many numbers each line after the first must have; later versions of the format add more.
_LEAST_NUMBERS = (3, 2, 2, 2, 2, 2, 2, 2, 5)
_BYTE_ORDERS = {0: sys.byteorder, 1: "little", 2: "big"}
_LONGEST_LINE = 10_000  # far above any real one, comment included
_MOST_DIGITS = 10  # those of a 32-bit count


@dataclass(frozen=True)
class Header:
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


def read_header(content: bytes, source: Source) -> Header:
    if not content.startswith((b"g", b"b")):
        raise source.error(1, "this is not a .nl file, which starts with 'g' (text) or 'b' (binary)")
    *lines, _ = content[: LINES * _LONGEST_LINE].split(b"\n", LINES)
    if len(lines) < LINES:
        raise source.error(len(lines) + 1, f"the file ends inside its header of {LINES} lines")
    sizes, nonlinear, _, _, machine, discrete, entries, _, defined = (
        _numbers(lines[k], least, k + 1, source) for k, least in enumerate(_LEAST_NUMBERS, 1)
    )
    # Each of these takes at least a byte, so a short file cannot claim much memory.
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
    return Header(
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


def _numbers(line: bytes, least: int, number: int, source: Source) -> list[int]:
    words = line.partition(b"#")[0].split()
    if len(words) < least or not all(word.isdigit() and len(word) <= _MOST_DIGITS for word in words):
        found = quoted(line.decode(errors="replace"))
        raise source.error(number, f"expected at least {least} counts in the header, but found {found}")
    return list(map(int, words))
