"""Every public class and function, by its full name."""

from importlib import import_module

from centralpath.model import result
from tests.compatibility.interface import MODULES, RESULT_PARTS

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in map(import_module, MODULES)
    for name in module.__all__
} | {f"{result.__name__}.{name}": getattr(result, name) for name in RESULT_PARTS}
