"""How a study's folder declares its contents. This module does not import numpy.

Each `__init__.py` below `centralpath.studies` may define a `MANIFEST`. It refers to code as "module:name",
relative to the folder, so that nothing is imported before it is needed. See docs/contributing/studies.md.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import Any, NamedTuple


class LazyReference(NamedTuple):
    """A module, or a name in it, that is imported on demand."""

    module: str
    name: str

    def load(self) -> Any:
        module = import_module(self.module)
        return getattr(module, self.name) if self.name else module


class StudyKind(NamedTuple):
    """The code for one subclass of `Study`. `Manifest.add_kind` describes the fields."""

    data: LazyReference
    solver: LazyReference
    view: LazyReference
    to_wire: LazyReference | None
    from_wire: LazyReference | None


class StudyFormat(NamedTuple):
    """A file format that `centralpath.read` accepts. `Manifest.add_format` describes the fields."""

    reader: LazyReference
    keywords: Sequence[str]
    signature: bytes
    marker: str


class Manifest:
    """The kinds of study, commands, file formats and public names of one folder."""

    def __init__(self, package: str) -> None:
        self._package = package
        self.kinds: dict[str, StudyKind] = {}
        self.commands: dict[str, LazyReference] = {}
        self.formats: dict[str, StudyFormat] = {}
        self.exports: dict[str, LazyReference] = {}

    def add_kind(
        self,
        name: str,
        data: str,
        solver: str = "solver:solve",
        view: str = "view:cards",
        to_wire: str = "",
        from_wire: str = "",
    ) -> None:
        """Declare a subclass of `Study`, and export it from `centralpath.studies`.

        Args:
            name: The class's `KIND`, which is also its field of `Problem.kind` in problem.proto.
            data: The class.
            solver: A function `(study, options, monitor, start)` that returns a `Result`.
            view: A function `(study, tables)` that yields the cards of an HTML report.
            to_wire: A function `(study)` that returns the message fields that are not simply attributes.
            from_wire: A function `(fields)` that returns the attributes that are not simply message fields.
        """
        hooks = (self._reference(hook) if hook else None for hook in (to_wire, from_wire))
        self.kinds[name] = StudyKind(*map(self._reference, (data, solver, view)), *hooks)
        self.export(data)

    def add_command(self, name: str, module: str = "command") -> None:
        """Declare the command `centralpath NAME`.

        The module defines `SUMMARY`, `add_flags(parser)` and `load(arguments)`, which returns the study. It
        may define `finish(arguments, study, result)`, which returns the result to print and export.
        `--help` imports the module, so it must import numpy and the rest of its folder inside functions only.
        """
        self.commands[name] = self._reference(module)

    def add_format(
        self, suffix: str, reader: str, keywords: Sequence[str] = (), signature: bytes = b"", marker: str = ""
    ) -> None:
        """Declare a file extension for `centralpath.read`.

        Args:
            suffix: The extension, in lower case and with its dot.
            reader: A function `(source, **keywords)` that returns the study.
            keywords: The arguments of `centralpath.read` that are passed on to the reader.
            signature: A regular expression that identifies the format on standard input.
            marker: If a problem has several files, text that only the main file's name contains.
        """
        self.formats[suffix] = StudyFormat(self._reference(reader), keywords, signature, marker)

    def export(self, *targets: str) -> None:
        """Make these classes and functions public names of `centralpath.studies`."""
        self.exports |= {reference.name: reference for reference in map(self._reference, targets)}

    def _reference(self, target: str) -> LazyReference:
        module, _, name = target.partition(":")
        return LazyReference(f"{self._package}.{module}", name)
