"""Stores requests and results: inline in their database row if small, and otherwise in a separate file."""

import asyncio
import contextlib
import os
import re
import struct
import uuid
from collections.abc import Container, Iterable
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

from centralpath_server.parts import Parts

LENGTH_PREFIX = struct.Struct("<I")
# Up to this size, a row is faster than a file with its two syncs, and can be read on the event loop.
INLINE_BYTES = 256 << 10


class Payload(NamedTuple):
    """The location of a request or result. Both fields are None if it is empty."""

    file: str | None = None
    inline: bytes | None = None


class PayloadStore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    async def write(self, parts: Parts) -> Payload:
        """Store the parts. A file is synced before this returns, so no row refers to an incomplete file."""
        if sum(map(len, parts)) <= INLINE_BYTES:
            return Payload(inline=b"".join(LENGTH_PREFIX.pack(len(part)) + part for part in parts) or None)
        return Payload(file=await asyncio.to_thread(self._write_file, parts))

    async def read(self, payload: Payload) -> Parts:
        if payload.file is None:
            return inline_parts(payload)
        return await asyncio.to_thread(self._read_file, payload.file)

    def remove(self, files: Iterable[str | None]) -> None:
        for name in filter(None, files):
            with contextlib.suppress(OSError):  # the server tries again at its next start
                (self._folder / name).unlink()

    def remove_orphans(self, referenced: Container[str]) -> None:
        """Remove the files that no row refers to, which a crash can leave behind."""
        ours = (name for name in os.listdir(self._folder) if re.fullmatch("[0-9a-f]{32}", name))
        self.remove(name for name in ours if name not in referenced)

    def _write_file(self, parts: Parts) -> str:
        name = uuid.uuid4().hex
        try:
            with (self._folder / name).open("xb") as file:
                for part in parts:
                    file.write(LENGTH_PREFIX.pack(len(part)))
                    file.write(part)
                file.flush()
                os.fsync(file.fileno())
            sync_folder(self._folder)
        except OSError:
            self.remove([name])
            raise
        return name

    def _read_file(self, name: str) -> Parts:
        with (self._folder / name).open("rb") as file:
            return _split(file)


def inline_parts(payload: Payload) -> Parts:
    return _split(BytesIO(payload.inline or b""))


def sync_folder(folder: Path) -> None:
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def _split(stream: BinaryIO) -> Parts:
    parts = []
    while header := stream.read(LENGTH_PREFIX.size):
        length = int.from_bytes(header, "little")
        parts.append(stream.read(length))
        if len(header) < LENGTH_PREFIX.size or len(parts[-1]) < length:
            raise OSError("a stored request or result is cut short")
    return parts
