"""Lets a package import each of its public names on first use."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy_package(
    namespace: dict[str, Any], modules: dict[str, str]
) -> tuple[list[str], Callable[[str], object], Callable[[], list[str]]]:
    """Return a package's `__all__`, `__getattr__` and `__dir__`. `modules` maps each name to its module."""

    def load(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module {namespace['__name__']!r} has no attribute {name!r}")
        value = namespace[name] = getattr(import_module(modules[name]), name)
        return value

    return sorted(modules), load, lambda: sorted(modules)
