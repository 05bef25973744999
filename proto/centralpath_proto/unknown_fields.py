"""Finds fields that a newer client has set, and that this release would otherwise ignore."""

from typing import Any

from google.protobuf.message import Message
from google.protobuf.unknown_fields import UnknownFieldSet


def discard_unknown_fields(message: Message) -> bool:
    """Returns whether there were any, at any depth. This is much quicker than finding one."""
    size = message.ByteSize()
    message.DiscardUnknownFields()
    return message.ByteSize() != size


def first_unknown_field(message: Any, path: str = "") -> str | None:
    """Describe where the first is, as in "problem.quadratic has field number 99"."""
    if len(unknown := UnknownFieldSet(message)):
        return f"{path or message.DESCRIPTOR.name} has field number {unknown[0].field_number}"
    for field, value in message.ListFields():
        if field.message_type is not None:
            for child in value if field.is_repeated else [value]:
                if found := first_unknown_field(child, f"{path}.{field.name}".lstrip(".")):
                    return found
    return None
