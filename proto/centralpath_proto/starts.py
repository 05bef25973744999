"""Encodes and decodes warm starts (see `Start` in options.proto)."""

from types import SimpleNamespace
from typing import Any

from centralpath.model.errors import InputError
from centralpath.model.start import BasisStart, HasPoint, Start
from centralpath.model.study import StudyStart
from centralpath_proto.arrays import Reader, Writer
from centralpath_proto.results import read_tables, write_tables
from centralpath_proto.v1.result_pb2 import COLUMN_TYPE_UNSPECIFIED, ColumnType


def write_start(start: Start | StudyStart, message: Any, writer: Writer) -> None:
    for field in Start._fields:
        writer.array(field, getattr(start, field))
    if isinstance(start, StudyStart | BasisStart):
        write_tables(start.tables, message, writer)


def read_start(message: Any, reader: Reader) -> HasPoint:
    """The start as it was sent. The caller must still validate it against the problem."""
    types = set(ColumnType.values()) - {COLUMN_TYPE_UNSPECIFIED}
    if any(column.type not in types for table in message.tables for column in table.columns):
        raise InputError("each column of start.tables must have a type")
    y, z = reader.optional_array("y"), reader.optional_array("z")
    return SimpleNamespace(x=reader.array("x"), y=y, z=z, tables=read_tables(message, reader))
