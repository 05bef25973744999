"""Requests and results as bytes: in their row if small, and in a file of their own if not."""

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

from centralpath_server.executors.base import Parts

LENGTH = struct.Struct("<I")
# Up to here, a row is quicker than a file and its two syncs, and can be read on the event loop.
INLINE_BYTES = 256 << 10


class Payload(NamedTuple):
    """Both fields are None if there is nothing."""

    file: str | None = None
    inline: bytes | None = None


class Payloads:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    async def write(self, parts: Parts) -> Payload:
        """A file is safe on disk on return, so a row never names one that is not whole."""
        if sum(map(len, parts)) <= INLINE_BYTES:
            return Payload(inline=b"".join(LENGTH.pack(len(part)) + part for part in parts) or None)
        return Payload(file=await asyncio.to_thread(self._write_file, parts))

    async def read(self, payload: Payload) -> Parts:
        if payload.file is None:
            return inline_parts(payload)
        return await asyncio.to_thread(self._read_file, payload.file)

    def remove(self, files: Iterable[str | None]) -> None:
        for name in filter(None, files):
            with contextlib.suppress(OSError):  # the next start tries again
                (self._folder / name).unlink()

    def remove_all_but(self, named: Container[str]) -> None:
        """A crash can leave a file whose row was never written, or is gone."""
        ours = (name for name in os.listdir(self._folder) if re.fullmatch("[0-9a-f]{32}", name))
        self.remove(name for name in ours if name not in named)

    def _write_file(self, parts: Parts) -> str:
        name = uuid.uuid4().hex
        try:
            with (self._folder / name).open("xb") as file:
                for part in parts:
                    file.write(LENGTH.pack(len(part)))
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
    while header := stream.read(LENGTH.size):
        length = int.from_bytes(header, "little")
        parts.append(stream.read(length))
        if len(header) < LENGTH.size or len(parts[-1]) < length:
            raise OSError("a stored request or result is cut short")
    return parts
