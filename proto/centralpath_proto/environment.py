"""Parses boolean environment variables, in the same way for the clients and the server."""

import os

from centralpath.model.errors import InputError

_SWITCHES = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(
    ("0", "false", "no", "off"), False
)


def switch(variable: str) -> bool | None:
    """The value of a boolean environment variable, or None if it is unset or empty."""
    value = os.environ.get(variable, "").strip()
    return parse_switch(variable, value) if value else None


def parse_switch(name: str, value: str) -> bool:
    if value.lower() not in _SWITCHES:
        raise InputError(f"{name} must be true or false, not {value!r}")
    return _SWITCHES[value.lower()]
