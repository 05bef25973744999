"""Writes a problem to a file, in the format that its extension names."""

import bz2
import gzip
import lzma
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from centralpath.formats.lp.writer import lp_lines
from centralpath.formats.mps.writer import mps_lines
from centralpath.formats.source import COMPRESSED_SUFFIXES, format_suffix, quoted
from centralpath.model.errors import InputError
from centralpath.model.quadratic import QuadraticProgram

WRITERS: dict[str, Callable[[QuadraticProgram], Iterator[str]]] = {
    ".mps": mps_lines,
    ".qps": mps_lines,
    ".lp": lp_lines,
}
_COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": gzip.compress,
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
}


def write(problem: QuadraticProgram, path: str | os.PathLike[str]) -> None:
    """Write a linear or quadratic program as .mps, .qps or .lp, which .gz, .bz2 or .xz may follow.

    A name that repeats, or that the format cannot hold, is replaced with a `UserWarning`.
    """
    if not isinstance(problem, QuadraticProgram):
        raise InputError(f"only linear and quadratic programs can be written, not {type(problem).__name__}")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a string or a path, not {type(path).__name__}")
    file = Path(os.fsdecode(path))
    if (lines := WRITERS.get(format_suffix(file))) is None:
        raise InputError(
            f"cannot write {quoted(file.name)}: the name must end in one of {', '.join(WRITERS)}, "
            f"which one of {', '.join(COMPRESSED_SUFFIXES)} may follow"
        )
    # Made in full first, so that a refusal leaves an existing file as it was.
    content = ("\n".join(lines(problem)) + "\n").encode()
    try:
        file.write_bytes(_COMPRESSORS.get(file.suffix.lower(), bytes)(content))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {file}: {getattr(error, 'strerror', None) or error}") from None
