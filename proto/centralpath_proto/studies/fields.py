"""Moves the numbers, strings and lists of a message to and from attributes of the same names."""

from dataclasses import MISSING, fields
from typing import Any, TypeVar

from google.protobuf.descriptor import FieldDescriptor

from centralpath.model.errors import InputError
from centralpath.model.study import Study
from centralpath_proto.arrays import Reader, Writer

Data = TypeVar("Data")


def shape(problem: Study) -> tuple[int, int]:
    return problem.shape()


def write_fields(source: object, message: Any, writer: Writer) -> None:
    """Fields that are messages are left to the caller, and an attribute that is None is not sent."""
    for field in _plain_fields(message):
        if (value := getattr(source, field.name)) is None:
            continue
        if not field.is_repeated:
            setattr(message, field.name, value)
        elif field.type == FieldDescriptor.TYPE_STRING:
            writer.texts(field.name, value)
        else:
            writer.array(field.name, value)


def read_fields(
    model: type[Data], message: Any, reader: Reader, may_be_empty: tuple[str, ...] = (), /, **others: object
) -> Data:
    """A dataclass from the fields that were sent, and `others`. Single fields must be `optional`.

    An empty list counts as not sent, unless it is named in `may_be_empty`.
    """
    given, known = dict(others), {field.name for field in fields(model)}  # type: ignore[arg-type]
    for field in _plain_fields(message):
        if field.name in others or field.name not in known:
            continue
        if field.is_repeated:
            is_text = field.type == FieldDescriptor.TYPE_STRING
            values = reader.texts(field.name) if is_text else reader.array(field.name)
            if len(values) or field.name in may_be_empty:
                given[field.name] = values
        elif message.HasField(field.name):
            given[field.name] = getattr(message, field.name)
    for needed in fields(model):  # type: ignore[arg-type]
        if needed.init and needed.name not in given and needed.default is needed.default_factory is MISSING:
            raise InputError(f"{message.DESCRIPTOR.name}.{needed.name} must be given")
    return model(**given)


def _plain_fields(message: Any) -> list[Any]:
    return [field for field in message.DESCRIPTOR.fields if field.type != FieldDescriptor.TYPE_MESSAGE]
