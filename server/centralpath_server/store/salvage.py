"""Reads the records in the leaf pages of an SQLite file directly, as https://sqlite.org/fileformat.html says.

SQLite needs the header and every page above a row to reach it, so one bad page can hide a whole table. Its
own recovery extension is not available from Python.
"""

import contextlib
import os
import struct
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from centralpath_server.store.format import PAGE_BYTES, WAL

TABLE_LEAF, LEAF_HEADER_BYTES = 13, 8
WAL_HEADER_BYTES, FRAME_HEADER = 32, struct.Struct(">II8s8x")
# A record up to the first size is stored whole in its leaf. A larger one keeps at least the second there.
MAX_LOCAL_BYTES, MIN_LOCAL_BYTES = PAGE_BYTES - 35, (PAGE_BYTES - 12) * 32 // 255 - 23
OVERFLOW_BYTES = PAGE_BYTES - 4
INTEGER_BYTES = (0, 1, 2, 3, 4, 6, 8)


def salvaged_records(path: Path, *, with_log: bool) -> Iterator[list[Any]]:
    """Yield the columns of every row of every table, with its key in the first. They may be damaged."""
    with contextlib.ExitStack() as stack:
        pages = _Pages(stack, path, with_log)
        for number in pages.numbers():
            if (page := pages.read(number))[0] == TABLE_LEAF:
                cells = min(int.from_bytes(page[3:5]), (PAGE_BYTES - LEAF_HEADER_BYTES) // 2)
                for offset in struct.unpack_from(f">{cells}H", page, LEAF_HEADER_BYTES):
                    with contextlib.suppress(IndexError, ValueError, struct.error):
                        yield _record(pages, page, offset)


class _Pages:
    """The latest version of each page. One that cannot be read is all zeros."""

    def __init__(self, stack: contextlib.ExitStack, path: Path, with_log: bool) -> None:
        def opened(file: Path) -> tuple[int, int]:
            if not file.exists():
                return -1, 0
            return stack.enter_context(file.open("rb")).fileno(), file.stat().st_size

        self._file, size = opened(path)
        self._count, self._logged = -(-size // PAGE_BYTES), dict[int, int]()
        if with_log:
            self._log, log_size = opened(path.with_name(path.name + WAL))
            self._index_log(log_size)
        self.nbytes = (self._count + len(self._logged)) * PAGE_BYTES

    def _index_log(self, size: int) -> None:
        """Frames with another salt than the first ones are left over from before the last checkpoint."""
        offsets = range(WAL_HEADER_BYTES, size - PAGE_BYTES, FRAME_HEADER.size + PAGE_BYTES)
        frames = [FRAME_HEADER.unpack(_read(self._log, offset, FRAME_HEADER.size)) for offset in offsets]
        salts = [_read(self._log, 16, 8), *(salt for _, _, salt in frames)]
        current = next((a for a, b in pairwise(salts) if a == b and any(a)), None)
        uncommitted = {}
        for offset, (number, is_commit, salt) in zip(offsets, frames, strict=True):
            if salt == current:
                uncommitted[number] = offset + FRAME_HEADER.size
                if is_commit:
                    self._logged |= uncommitted
                    uncommitted = {}
        self._logged = uncommitted | self._logged

    def numbers(self) -> list[int]:
        return sorted({*range(1, self._count + 1), *self._logged})

    def read(self, number: int) -> bytes:
        if number in self._logged:
            return _read(self._log, self._logged[number], PAGE_BYTES)
        return _read(self._file, (number - 1) * PAGE_BYTES, PAGE_BYTES)


def _read(file: int, offset: int, size: int) -> bytes:
    try:
        return os.pread(file, size, offset).ljust(size, b"\0")
    except OSError:
        return bytes(size)


def _record(pages: _Pages, page: bytes, offset: int) -> list[Any]:
    size, offset = _varint(page, offset)
    key, offset = _varint(page, offset)
    if size > pages.nbytes + (1 << 24):  # the end of the file may be missing
        raise ValueError("the record is larger than the file")
    local = size if size <= MAX_LOCAL_BYTES else MIN_LOCAL_BYTES + (size - MIN_LOCAL_BYTES) % OVERFLOW_BYTES
    local = local if local <= MAX_LOCAL_BYTES else MIN_LOCAL_BYTES
    pieces, pointer = [page[offset : offset + local]], page[offset + local : offset + local + 4]
    for _ in range(local, size, OVERFLOW_BYTES):
        overflow = pages.read(int.from_bytes(pointer))
        pointer = overflow[:4]
        pieces.append(overflow[4:])
    return [key, *list(_columns(b"".join(pieces)))[1:]]


def _columns(record: bytes) -> Iterator[Any]:
    header_end, position = _varint(record, 0)
    start = header_end
    while position < min(header_end, MIN_LOCAL_BYTES):
        kind, position = _varint(record, position)
        size = INTEGER_BYTES[kind] if kind < 7 else 8 if kind == 7 else max(kind - 12, 0) // 2
        content, start = record[start : start + size], start + size
        if kind >= 12:
            yield content.decode() if kind % 2 else content
        elif kind >= 7:
            yield struct.unpack(">d", content)[0] if kind == 7 else kind - 8
        else:
            yield int.from_bytes(content, signed=True) if kind else None


def _varint(content: bytes, position: int) -> tuple[int, int]:
    value = 0
    for k in range(position, position + 8):
        value = value << 7 | content[k] & 0x7F
        if content[k] < 0x80:
            return value, k + 1
    return value << 8 | content[position + 8], position + 9
