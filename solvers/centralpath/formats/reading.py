"""Reads a problem from a file, in the format that its extension names."""

import os
from pathlib import Path
from typing import Protocol

from centralpath.formats.mps.reader import read_mps
from centralpath.formats.nl.reader import read_nl
from centralpath.formats.source import COMPRESSED_SUFFIXES, Source, quoted
from centralpath.model.errors import InputError
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.quadratic import QuadraticProgram


class Reader(Protocol):
    def __call__(self, source: Source, *, relax_integers: bool) -> QuadraticProgram | NonlinearProgram: ...


READERS: dict[str, Reader] = {
    ".mps": read_mps,
    ".qps": read_mps,
    ".nl": read_nl,
}


def read(
    path: str | os.PathLike[str], *, relax_integers: bool = False
) -> QuadraticProgram | NonlinearProgram:
    """Read the problem in a file, which may be compressed with gzip, bzip2 or xz.

    A file with integer variables is refused, unless `relax_integers` asks for its continuous relaxation.
    Any fault raises `InputError`, which names the file and the line.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a string or a path, not {type(path).__name__}")
    file = Path(os.fsdecode(path))
    return _reader_for(file)(Source.load(file), relax_integers=relax_integers)


def _reader_for(file: Path) -> Reader:
    plain = Path(file.stem) if file.suffix.lower() in COMPRESSED_SUFFIXES else file
    if reader := READERS.get(plain.suffix.lower()):
        return reader
    raise InputError(
        f"cannot tell the format of {quoted(file.name)}: the name must end in one of {', '.join(READERS)}, "
        f"which one of {', '.join(COMPRESSED_SUFFIXES)} may follow"
    )
