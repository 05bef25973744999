"""One module for each study's command. Importing one loads no numpy, so that `--help` is instant.

A module has `SUMMARY`, `add_flags(command)` and `load(arguments)`, which returns the study. It may have
`finish(arguments, study, result)`, which can write files, and returns the result to show and export.
"""

from importlib import import_module
from types import ModuleType

COMMANDS = (
    "power-flow",
    "routing",
    "production",
    "regression",
    "classification",
    "sizing",
)


def module_of(command: str) -> ModuleType:
    return import_module(f"centralpath_cli.studies.{command.replace('-', '_')}")
