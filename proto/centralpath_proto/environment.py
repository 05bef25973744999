"""Environment variables, read alike by the clients and the server."""

import os

from centralpath.model.errors import InputError

_SWITCHES = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(
    ("0", "false", "no", "off"), False
)


def switch(variable: str) -> bool | None:
    """None if the variable is unset or empty."""
    value = os.environ.get(variable, "").strip()
    return parse_switch(variable, value) if value else None


def parse_switch(name: str, value: str) -> bool:
    if value.lower() not in _SWITCHES:
        raise InputError(f"{name} must be true or false, not {value!r}")
    return _SWITCHES[value.lower()]
