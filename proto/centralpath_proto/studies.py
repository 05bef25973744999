"""The codec for every case study, driven by the message's descriptor and the study's dataclass fields.

A message field is copied to and from the attribute of the same name. Where the two differ in shape, the
study's manifest names a `to_wire` or a `from_wire` function. Those see plain Python values:

| field | value |
|---|---|
| scalar | the value; None, or absent from the mapping, if an `optional` field is not set |
| repeated number | an array |
| repeated string | a list of strings |
| `Matrix` | a dense or CSR array when written, and a function `(rows, columns)` when read |
| other message | a mapping of its fields, or a list of mappings if it is repeated |
"""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from functools import partial
from typing import Any

import numpy as np

from centralpath.model.errors import InputError
from centralpath.model.study import Study
from centralpath.studies.manifest import StudyKind
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.matrix import read_matrix, write_matrix


class StudyCodec:
    """Encodes and decodes one kind of study. It implements `requests.ProblemCodec`."""

    def __init__(self, kind: StudyKind) -> None:
        self.MODEL: Any = kind.data.load()
        self._to_wire: Any = kind.to_wire.load() if kind.to_wire else lambda study: {}
        self._from_wire: Any = kind.from_wire.load() if kind.from_wire else lambda received: {}

    def write(self, problem: Study, message: Any, writer: Writer) -> None:
        """Write the plain attributes in the message's order, and then the fields from `to_wire`."""
        converted = self._to_wire(problem)
        for field in sorted(message.DESCRIPTOR.fields, key=lambda field: field.name in converted):
            _write_field(converted if field.name in converted else problem, field, message, writer)

    def read(self, message: Any, reader: Reader, name: str) -> Any:
        received = _read_message(message, reader)
        # Protobuf cannot tell an empty list from a missing one, so an empty list selects the default.
        sent = {key: v for key, v in received.items() if not isinstance(v, list | np.ndarray) or len(v)}
        sent |= {"name": name, **self._from_wire(received)}
        arguments = {}
        for field in fields(self.MODEL):
            if field.name in sent:
                arguments[field.name] = sent[field.name]
            elif field.init and field.default is field.default_factory is MISSING:
                raise InputError(f"{message.DESCRIPTOR.name}.{field.name} must be given")
        return self.MODEL(**arguments)

    def shape(self, problem: Study) -> tuple[int, int]:
        return problem.shape()


def _write_message(source: object, message: Any, writer: Writer) -> None:
    for field in message.DESCRIPTOR.fields:
        _write_field(source, field, message, writer)


def _write_field(source: object, field: Any, message: Any, writer: Writer) -> None:
    name = field.name
    if (value := source[name] if isinstance(source, Mapping) else getattr(source, name)) is None:
        return
    if field.message_type is None:
        if not field.is_repeated:
            setattr(message, name, value)
        elif field.type == field.TYPE_STRING:
            writer.texts(name, value.astype(str).tolist() if isinstance(value, np.ndarray) else value)
        else:
            writer.array(name, np.asarray(value))
    elif field.is_repeated:
        for index, item in enumerate(value):
            _write_message(item, getattr(message, name).add(), writer.at(name, index))
    elif field.message_type.name != "Matrix":
        _write_message(value, getattr(message, name), writer.at(name))
    elif isinstance(value, np.ndarray):
        writer.at(name).array("dense", value)
    else:
        write_matrix(writer.at(name), value)


def _read_message(message: Any, reader: Reader) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for field in message.DESCRIPTOR.fields:
        name, value = field.name, getattr(message, field.name)
        if field.message_type is None:
            if field.is_repeated:
                values[name] = reader.texts(name) if field.type == field.TYPE_STRING else reader.array(name)
            elif not field.has_presence or message.HasField(name):
                values[name] = value
        elif field.is_repeated:
            values[name] = [_read_message(item, reader.at(name, index)) for index, item in enumerate(value)]
        elif field.message_type.name == "Matrix":
            values[name] = partial(_read_matrix, reader.at(name), name)
        else:
            values[name] = _read_message(value, reader.at(name))
    return values


def _read_matrix(reader: Reader, name: str, rows: int, columns: int | None) -> object:
    """Read a `Matrix`, which does not carry its own shape.

    Returns None if the matrix is missing, or if it is sparse and the number of columns is unknown.
    """
    if columns is not None:
        return read_matrix(reader, name, columns, rows)
    if any(len(reader.array(field)) for field in ("indptr", "indices", "data", "rows")):
        return None
    dense = reader.array("dense")
    if not rows or len(dense) % rows:
        raise InputError(f"{name}.dense has {len(dense)} values, which is not {rows} equal rows")
    return dense.reshape(rows, len(dense) // rows)
