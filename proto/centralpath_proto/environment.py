"""Parses boolean environment variables, in the same way for the clients and the server."""

import os

from centralpath.model.errors import InputError

_TRUE_WORDS = ("1", "true", "yes", "on")
_FALSE_WORDS = ("0", "false", "no", "off")


def switch(variable: str) -> bool | None:
    """The value of a boolean environment variable, or None if it is unset or empty."""
    value = os.environ.get(variable, "").strip()
    return parse_switch(variable, value) if value else None


def parse_switch(name: str, value: str) -> bool:
    if value.lower() not in _TRUE_WORDS + _FALSE_WORDS:
        raise InputError(f"{name} must be true or false, not {value!r}")
    return value.lower() in _TRUE_WORDS
