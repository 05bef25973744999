"""Moves arrays into and out of a message's repeated fields, in place or as chunks (see chunk.proto).

A codec sets scalar fields on the message itself, and passes every array through a `Writer` or a `Reader`. The
element type comes from the field's declaration, so a new message needs no change here.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message
from numpy.typing import NDArray

from centralpath.model.errors import InputError
from centralpath_proto.v1.chunk_pb2 import Chunk

# A quarter of gRPC's default limit on message size. Larger messages are no faster.
MESSAGE_BYTES = 1 << 20
# The overhead counted for each chunk besides its path and data, so that many short arrays also fit.
CHUNK_FRAMING_BYTES = 16
END_OF_TEXT = b"\xff"

_DTYPES: dict[int, np.dtype[Any]] = {
    FieldDescriptor.TYPE_DOUBLE: np.dtype("<f8"),
    FieldDescriptor.TYPE_INT32: np.dtype("<i4"),
    FieldDescriptor.TYPE_INT64: np.dtype("<i8"),
    FieldDescriptor.TYPE_BOOL: np.dtype("?"),
}


def _dtype(message: Message, field: str) -> np.dtype[Any]:
    return _DTYPES[message.DESCRIPTOR.fields_by_name[field].type]


def _child(message: Message, field: str, index: int | None) -> tuple[Message, str]:
    if index is None:
        return getattr(message, field), f"{field}."
    return getattr(message, field)[index], f"{field}.{index}."


class Writer:
    """Collects the arrays of a message and its submessages. Nothing is copied until they are sent."""

    def __init__(self, message: Message) -> None:
        self._message = message
        self._prefix = ""
        self._raw: dict[str, memoryview] = {}
        self._values: list[tuple[Any, NDArray[Any] | Sequence[str]]] = []

    def at(self, field: str, index: int | None = None) -> "Writer":
        """The writer for a submessage or an existing element of a repeated one. Marks the field as set."""
        message, step = _child(self._message, field, index)
        message.SetInParent()
        child = Writer(message)
        child._prefix, child._raw, child._values = self._prefix + step, self._raw, self._values
        return child

    def array(self, field: str, values: NDArray[Any] | None) -> None:
        if values is not None and values.size:
            flat = np.ascontiguousarray(values, _dtype(self._message, field)).ravel()
            self._add(field, flat, flat.view(np.uint8).data)

    def texts(self, field: str, values: Sequence[str] | None) -> None:
        if values:
            try:
                raw = END_OF_TEXT.join(map(str.encode, values)) + END_OF_TEXT
            except UnicodeEncodeError as error:
                raise InputError(f"{field} holds {error.object!r}, which is not valid Unicode") from None
            self._add(field, values, memoryview(raw))

    def _add(self, field: str, values: NDArray[Any] | Sequence[str], raw: memoryview) -> None:
        self._raw[self._prefix + field] = raw
        self._values.append((getattr(self._message, field), values))

    @property
    def nbytes(self) -> int:
        return sum(map(len, self._raw.values()))

    def put_in_place(self) -> None:
        """Store the arrays in their own fields, instead of calling `chunks`."""
        for target, values in self._values:
            target.extend(values.tolist() if isinstance(values, np.ndarray) else values)

    def chunks(self) -> Iterator[list[Chunk]]:
        """Yield the arrays as lists of chunks, one list for each message. There is always at least one."""
        batch: list[Chunk] = []
        space = MESSAGE_BYTES
        for path, rest in self._raw.items():
            while len(rest):
                if space <= 0:
                    yield batch
                    batch, space = [], MESSAGE_BYTES
                piece, rest = rest[:space], rest[space:]
                batch.append(Chunk(field=path, data=bytes(piece)))
                space -= len(piece) + len(path) + CHUNK_FRAMING_BYTES
        yield batch


class ChunkBuffer:
    """The chunks received in one call, joined by field."""

    def __init__(self) -> None:
        self.fields: dict[str, bytearray] = {}
        self.nbytes = 0

    def add(self, chunks: Iterable[Chunk]) -> None:
        for chunk in chunks:
            data = chunk.data
            self.fields.setdefault(chunk.field, bytearray()).extend(data)
            self.nbytes += len(data)


class Reader:
    """Reads the arrays of a message, whether they were sent in place or as chunks. Read each only once."""

    def __init__(self, message: Message, received: ChunkBuffer, prefix: str = "") -> None:
        self._message = message
        self._received = received
        self._prefix = prefix

    def at(self, field: str, index: int | None = None) -> "Reader":
        """The reader for a submessage, or for an element of a repeated one."""
        message, step = _child(self._message, field, index)
        return Reader(message, self._received, self._prefix + step)

    def array(self, field: str) -> NDArray[Any]:
        """The field's numbers; empty if none were sent."""
        dtype = _dtype(self._message, field)
        raw = self._take(field)
        if raw is None:
            return np.array(getattr(self._message, field), dtype)
        if len(raw) % dtype.itemsize:
            size = f"{len(raw)} bytes, which is not a multiple of {dtype.itemsize}"
            raise InputError(f"the chunks of {self._prefix}{field} hold {size}")
        return np.frombuffer(raw, np.uint8) != 0 if dtype.kind == "b" else np.frombuffer(raw, dtype)

    def optional_array(self, field: str) -> NDArray[Any] | None:
        values = self.array(field)
        return values if len(values) else None

    def texts(self, field: str) -> list[str]:
        raw = self._take(field)
        if raw is None:
            return list(getattr(self._message, field))
        *texts, rest = bytes(raw).split(END_OF_TEXT)
        if rest:
            raise InputError(f"the chunks of {self._prefix}{field} must end each string with the byte 0xFF")
        try:
            return list(map(bytes.decode, texts))
        except UnicodeDecodeError:
            raise InputError(f"the chunks of {self._prefix}{field} are not valid UTF-8") from None

    def _take(self, field: str) -> bytearray | None:
        raw = self._received.fields.pop(self._prefix + field, None)
        if raw is not None and len(getattr(self._message, field)):
            raise InputError(f"{self._prefix}{field} is given both in place and in chunks")
        return raw
