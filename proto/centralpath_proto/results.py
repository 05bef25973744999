"""Encodes and decodes progress and results (see result.proto)."""

import math
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model.result import Certificate, Progress, Residuals, Result, Statistics, Status, Violation
from centralpath.model.tables import Tables
from centralpath_proto.arrays import MESSAGE_BYTES, ChunkBuffer, Reader, Writer
from centralpath_proto.v1 import result_pb2
from centralpath_proto.v1.service_pb2 import GetJobResultResponse

# The field of `Column` for each kind of numpy dtype. Any other kind is sent as text.
_COLUMN_FIELDS = {"f": "numbers", "i": "integers", "u": "integers", "b": "flags"}
# A numpy string array pads every entry to the longest. Above this many characters, use an object array.
_MAX_PADDED_CHARACTERS = 1 << 26
_PROGRESS = tuple(field.name for field in fields(Progress))
_RESIDUALS = ("primal", "dual", "gap")
_SCALARS = ("objective", "iterations", "method", "local", "message", "warnings")
_STATISTICS = tuple(field.name for field in fields(Statistics) if field.name != "seconds")


def _pick(source: object, names: tuple[str, ...]) -> dict[str, Any]:
    """The named attributes, with repeated fields as tuples."""
    values = {name: getattr(source, name) for name in names}
    return values | {name: tuple(values[name]) for name in ("warnings", "fallbacks") if name in values}


def encode_status(status: Status) -> result_pb2.Status.ValueType:
    return result_pb2.Status.Value(f"STATUS_{status.name}")


def decode_status(status: result_pb2.Status.ValueType) -> Status:
    return Status[result_pb2.Status.Name(status).removeprefix("STATUS_")]


def encode_progress(progress: Progress) -> result_pb2.Progress:
    return result_pb2.Progress(**_pick(progress, _PROGRESS))


def decode_progress(message: result_pb2.Progress) -> Progress:
    return Progress(**_pick(message, _PROGRESS))


def encode_result(result: Result) -> Iterator[GetJobResultResponse]:
    """Yield the messages of a result: its chunks if it is large, and then the result itself."""
    phases = [result_pb2.Phase(name=name, seconds=time) for name, time in result.statistics.seconds.items()]
    message = result_pb2.Result(
        status=encode_status(result.status),
        residuals=result_pb2.Residuals(**_pick(result.residuals, _RESIDUALS)),
        statistics=result_pb2.Statistics(phases=phases, **_pick(result.statistics, _STATISTICS)),
        violation=_encode_violation(result.violation),
        **_pick(result, _SCALARS),
    )
    writer = Writer(message)
    for field in ("x", "y", "z"):
        writer.array(field, getattr(result, field))
    if result.certificate is not None:
        certificate = writer.at("certificate")
        for field in ("y", "z", "ray"):
            certificate.array(field, getattr(result.certificate, field))
    write_tables(result.tables, message, writer)
    if writer.nbytes <= MESSAGE_BYTES:
        writer.put_in_place()
    else:
        for batch in writer.chunks():
            yield GetJobResultResponse(chunks=batch)
    yield GetJobResultResponse(result=message)


def decode_result(message: result_pb2.Result, received: ChunkBuffer) -> Result:
    reader = Reader(message, received)
    seconds = {phase.name: phase.seconds for phase in message.statistics.phases}
    return Result(
        status=decode_status(message.status),
        x=reader.array("x"),
        y=reader.array("y"),
        z=reader.array("z"),
        residuals=Residuals(**_pick(message.residuals, _RESIDUALS)),
        certificate=_read_certificate(reader.at("certificate")) if message.HasField("certificate") else None,
        statistics=Statistics(seconds=seconds, **_pick(message.statistics, _STATISTICS)),
        tables=read_tables(message, reader),
        violation=_decode_violation(message.violation) if message.HasField("violation") else Violation(),
        **_pick(message, _SCALARS),
    )


def _encode_violation(violation: Violation) -> result_pb2.Violation | None:
    if math.isnan(violation.amount):
        return None
    return result_pb2.Violation(amount=violation.amount, row=violation.row, name=violation.name)


def _decode_violation(message: result_pb2.Violation) -> Violation:
    return Violation(message.amount, message.row if message.HasField("row") else None, message.name)


def _read_certificate(reader: Reader) -> Certificate:
    ray = reader.optional_array("ray")
    # A certificate of infeasibility always has both y and z, even if one of them is empty.
    return Certificate(reader.array("y"), reader.array("z")) if ray is None else Certificate(ray=ray)


def write_tables(tables: Tables, message: Any, writer: Writer) -> None:
    """Fill the `tables` field of a Result or Start message."""
    for index, (table_name, columns) in enumerate(tables.items()):
        table, table_writer = message.tables.add(name=table_name), writer.at("tables", index)
        for position, (name, values) in enumerate(columns.items()):
            field = _COLUMN_FIELDS.get(values.dtype.kind, "texts")
            table.columns.add(name=name, type=result_pb2.ColumnType.Value(f"COLUMN_TYPE_{field.upper()}"))
            if field == "texts":
                table_writer.at("columns", position).texts(field, [str(value) for value in values])
            else:
                table_writer.at("columns", position).array(field, values)


def read_tables(message: Any, reader: Reader) -> Tables:
    return {t.name: _read_table(t, reader.at("tables", index)) for index, t in enumerate(message.tables)}


def _read_table(table: result_pb2.Table, reader: Reader) -> dict[str, NDArray[Any]]:
    return {c.name: _read_column(c, reader.at("columns", index)) for index, c in enumerate(table.columns)}


def _read_column(column: result_pb2.Column, reader: Reader) -> NDArray[Any]:
    field = result_pb2.ColumnType.Name(column.type).removeprefix("COLUMN_TYPE_").lower()
    if field != "texts":
        return reader.array(field)
    texts = reader.texts(field)
    padded = len(texts) * max(map(len, texts), default=0)
    return np.array(texts, str if padded <= _MAX_PADDED_CHARACTERS else object)
