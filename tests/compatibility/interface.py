"""Describes the public interface as JSON data, and lists what a later version has broken.

At a release, run `python -m tests.compatibility.interface > tests/compatibility/released/interface.json`.
"""

import argparse
import dataclasses
import enum
import inspect
import json
from importlib import import_module

from centralpath_cli.arguments import parser

MODULES = (
    "centralpath",
    "centralpath.generators",
    "centralpath.studies",
    "centralpath_client",
    "centralpath_client.cvxpy",
    "centralpath_client.scipy",
)
# Classes that users receive as fields of a result, and never import.
RESULT_PARTS = ("Certificate", "Residuals", "Statistics", "Violation")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
REQUIRED = "(required)"


def describe():
    """A flat mapping from each public name, command and flag to its description."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            found |= _describe_object(f"{module.__name__}.{name}", getattr(module, name))
    for name in RESULT_PARTS:
        found |= _describe_object(f"result.{name}", getattr(import_module("centralpath.model.result"), name))
    for field in dataclasses.fields(import_module("centralpath.model.options").Options):
        found[f"option {field.name}"] = {"default": repr(field.default)}
    return found | _describe_command("$ centralpath", parser())


def _describe_object(name, value):
    if isinstance(value, enum.EnumType):
        return {f"{name}.{member.name}": {"value": member.value} for member in value}
    found = {name: _describe_call(value)}
    if inspect.isclass(value):
        for base in reversed([base for base in value.__mro__ if base.__module__.startswith("centralpath")]):
            for member in [*vars(base).get("__annotations__", ()), *vars(base)]:
                attribute = getattr(value, member, None)
                is_operator = member.endswith("__") and inspect.isfunction(attribute)
                if member not in ("__init__", "__post_init__") and (is_operator or member[0] != "_"):
                    found[f"{name}.{member}"] = _describe_call(attribute)
    return found


def _describe_call(value):
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):  # not callable, or built in
        return {}
    return {
        "coroutine": inspect.iscoroutinefunction(value),
        "parameters": [
            [p.name, p.kind.name, REQUIRED if p.default is p.empty else repr(p.default)] for p in parameters
        ],
    }


def _describe_command(name, command):
    found, position = {name: {}}, 0
    for action in command._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, subcommand in action.choices.items():
                found |= _describe_command(f"{name} {word}", subcommand)
            continue
        position += not action.option_strings
        for flag in action.option_strings or [f"<{position}>"]:
            found[f"{name} {flag}"] = {
                "nargs": action.nargs,
                "default": repr(action.default),
                "required": action.required,
                "choices": sorted(action.choices or ()),
            }
    return found


def breaks(released, current):
    """A message for each change that could stop a program written against `released`."""
    for name, old in released.items():
        if (new := current.get(name)) is None:
            yield f"{name} is gone"
            continue
        for key, value in old.items():
            if key == "parameters":
                yield from (f"{name}: {cause}" for cause in _parameter_breaks(value, new.get(key, [])))
            elif key == "default" and old.get("required"):
                continue  # it was never used
            elif not (set(value) <= set(new[key]) if key == "choices" else value == new.get(key)):
                yield f"{name}: {key} was {value!r} and is {new.get(key)!r}"
    for name, new in current.items():
        if name not in released and new.get("required") and name.rpartition(" ")[0] in released:
            yield f"{name} is new and required"


def _parameter_breaks(old, new):
    for position, parameter in enumerate(old):
        name, kind, _ = parameter
        if kind.startswith("VAR_"):
            is_kept = any(other[1] == kind for other in new)
        else:
            is_kept = parameter in (new[position : position + 1] if kind in POSITIONAL else new)
        if not is_kept:
            yield f"parameter {name} was removed, moved or changed"
    for name, kind, default in new:
        if default == REQUIRED and not kind.startswith("VAR_") and all(name != other[0] for other in old):
            yield f"parameter {name} is new and required"


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in sorted(describe().items()))
    print("{\n" + ",\n".join(lines) + "\n}")
