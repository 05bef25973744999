"""Stores requests and results: inline in their database row if small, and otherwise in a separate file."""

import contextlib
import fcntl
import os
import re
import struct
import uuid
import zlib
from collections.abc import Iterable, Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

from centralpath_server.parts import Parts

PAYLOADS = "payloads"
LENGTH_PREFIX = struct.Struct("<I")
# Up to this size, a row is faster than a file with its two syncs, and can be read on the event loop.
INLINE_BYTES = 256 << 10
# No CRC-32 has this value, so it marks a payload that is known to be lost.
LOST_CHECKSUM = -1


class Payload(NamedTuple):
    """The location of a request or result. The default is an empty one."""

    file: str | None = None
    checksum: int = 0
    inline: bytes | None = None

    @property
    def inline_bytes(self) -> int:
        return len(self.inline or b"")


class DamagedPayload(Exception):
    """Its message completes a sentence such as "the result ..."."""


def inline_payload(parts: Parts) -> Payload:
    content = b"".join(LENGTH_PREFIX.pack(len(part)) + part for part in parts)
    return Payload(None, zlib.crc32(content), content or None)


def checksum_of(parts: Parts) -> int:
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, zlib.crc32(LENGTH_PREFIX.pack(len(part)), checksum))
    return checksum


def is_payload_name(name: object) -> bool:
    return isinstance(name, str) and re.fullmatch("[0-9a-f]{32}", name) is not None


class PayloadStore:
    """Its methods block, except when they read an inline payload."""

    def __init__(self, data_folder: Path) -> None:
        self.folder = data_folder / PAYLOADS
        self._postponed: list[str] = []

    def write(self, parts: Parts) -> Payload:
        """Write a file. It is synced before this returns, so no row refers to an incomplete file."""
        name = uuid.uuid4().hex
        try:
            with (self.folder / name).open("xb") as file:
                for part in parts:
                    file.write(LENGTH_PREFIX.pack(len(part)))
                    file.write(part)
                file.flush()
                os.fsync(file.fileno())
            sync_path(self.folder)
        except OSError:
            (self.folder / name).unlink(missing_ok=True)
            raise
        return Payload(name, checksum_of(parts))

    def read(self, payload: Payload) -> Parts:
        """Raises `DamagedPayload` unless the content is exactly what was written."""
        parts = self.read_unchecked(payload)
        if checksum_of(parts) != payload.checksum:
            raise DamagedPayload("does not match its checksum")
        return parts

    def read_unchecked(self, payload: Payload) -> Parts:
        if payload.file is None:
            if not isinstance(content := payload.inline or b"", bytes):
                raise DamagedPayload("is damaged")
            return _split(BytesIO(content), len(content))
        try:
            with (self.folder / payload.file).open("rb") as file:
                return _split(file, os.fstat(file.fileno()).st_size)
        except OSError as error:
            raise DamagedPayload(f"cannot be read from the file {payload.file}: {error.strerror}") from None

    def names(self) -> set[str]:
        return set(filter(is_payload_name, os.listdir(self.folder))) if self.folder.is_dir() else set()

    def remove(self, files: Iterable[str | None]) -> None:
        """During a backup, this leaves the files for a later call."""
        self._postponed += filter(None, files)
        if not self._postponed:
            return
        with contextlib.suppress(OSError), self._locked(fcntl.LOCK_EX | fcntl.LOCK_NB):
            while self._postponed:
                (self.folder / self._postponed.pop()).unlink(missing_ok=True)

    def kept(self) -> contextlib.AbstractContextManager[None]:
        """Within this context, no process removes a file."""
        return self._locked(fcntl.LOCK_SH) if self.folder.is_dir() else contextlib.nullcontext()

    @contextlib.contextmanager
    def _locked(self, mode: int) -> Iterator[None]:
        handle = os.open(self.folder, os.O_RDONLY)
        try:
            fcntl.flock(handle, mode)
            yield
        finally:
            os.close(handle)


def sync_path(path: Path) -> None:
    """Sync a file, or a folder's list of names."""
    handle = os.open(path, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def _split(stream: BinaryIO, remaining: int) -> Parts:
    parts = []
    while remaining > 0:
        length = int.from_bytes(stream.read(LENGTH_PREFIX.size), "little")
        remaining -= LENGTH_PREFIX.size + length
        if remaining < 0:
            raise DamagedPayload("is cut short")
        parts.append(stream.read(length))
    return parts
