"""Lets a package load each of its public names on first use."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def loader(namespace: dict[str, Any], homes: dict[str, str]) -> Callable[[str], object]:
    """A package's `__getattr__`. `homes` gives each name's module, within `centralpath`."""

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {namespace['__name__']!r} has no attribute {name!r}")
        value = namespace[name] = getattr(import_module(f"centralpath.{homes[name]}"), name)
        return value

    return load
