"""Uses the registry in `model/methods.py` to select a method, load it, and report the options it ignores."""

from dataclasses import fields
from functools import cache
from importlib import import_module
from typing import Any

from centralpath.driver.classification import ClassifiedProblem
from centralpath.driver.convexity import required_shape
from centralpath.model.errors import InputError
from centralpath.model.methods import COMMON_OPTIONS, METHODS, Method, ProblemClass
from centralpath.model.options import Options
from centralpath.model.result import Result, with_warnings

# `auto` selects the first of these that accepts the problem.
DEFAULT_METHODS = (METHODS["mehrotra"], METHODS["barrier"])
_DEFAULTS = {field.name: field.default for field in fields(Options) if field.name not in COMMON_OPTIONS}


def select_method(name: str, problem: ClassifiedProblem) -> Method:
    """The method of this name, or the default for "auto". Raises `InputError` if it does not apply."""
    if name != "auto" and problem.is_in(METHODS[name].suits):
        return METHODS[name]
    default = next(method for method in DEFAULT_METHODS if problem.is_in(method.suits))
    if name == "auto":
        return default
    message = f"method {name!r} needs {METHODS[name].suits}; use {default.name!r}"
    if problem.quadratic is not None and METHODS[name].suits is ProblemClass.CONVEX_QUADRATIC:
        message = f"Q is not {required_shape(problem.quadratic)}: {message}"
    raise InputError(message)


@cache
def load(reference: str) -> Any:
    """Import the `entry` or the `algorithm` of a method."""
    module, name = reference.split(":")
    return getattr(import_module(f"centralpath.{module}"), name)


def with_option_warnings(result: Result, options: Options, has_start: bool = False) -> Result:
    """Add a warning for each option that the caller changed and that no method that ran reads."""
    changed = {name: value for name in _DEFAULTS if (value := getattr(options, name)) != _DEFAULTS[name]}
    # After a fallback, the result's method is not the one that was requested.
    ran = {options.method, result.method} & METHODS.keys()
    read = {name for method in ran for name in METHODS[method].options}
    warnings = []
    for name in [*changed, *["start"] * has_start]:
        if name not in read:
            option = f"{name}={changed[name]!r}" if name in changed else name
            readers = ", ".join(method.name for method in METHODS.values() if name in method.options)
            unused = f"option {option} is not used by method {result.method!r}"
            warnings.append(f"{unused}; {name} is read by {readers}")
    return with_warnings(result, warnings)
