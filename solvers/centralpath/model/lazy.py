"""Lets a package load each of its public names on first use."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def loader(namespace: dict[str, Any], modules: dict[str, str]) -> Callable[[str], object]:
    """Return a package's `__getattr__`. `modules` maps each name to its module, relative to `centralpath`."""

    def load(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module {namespace['__name__']!r} has no attribute {name!r}")
        value = namespace[name] = getattr(import_module(f"centralpath.{modules[name]}"), name)
        return value

    return load
