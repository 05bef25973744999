"""Reads a problem from a file, choosing the format by the file's extension."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from centralpath.formats.lp.reader import read_lp
from centralpath.formats.mps.reader import read_mps
from centralpath.formats.nl.reader import read_nl
from centralpath.formats.source import (
    COMPRESSED_SUFFIXES,
    STANDARD_INPUT,
    Source,
    as_path,
    format_suffix,
    quoted,
)
from centralpath.model.errors import InputError
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.study import Study
from centralpath.studies.registry import STUDY_FORMATS

READERS: dict[str, Callable[..., QuadraticProgram | NonlinearProgram]] = {
    ".mps": read_mps,
    ".qps": read_mps,
    ".lp": read_lp,
    ".nl": read_nl,
}
SUFFIXES = (*READERS, *STUDY_FORMATS)
# Standard input has no extension, so its format is identified by text that only that format contains.
_NL_START = re.compile(rb"[gb][0-9 ]")
_SIGNATURES = {
    ".lp": rb"(?i)\A(?:\s|\\.*+)*+(?:min|max)",
    ".mps": rb"(?im)^[ \t]*+ROWS[ \t]*+$",
    **{suffix: entry.signature for suffix, entry in STUDY_FORMATS.items() if entry.signature},
    ".nl": rb"\Ag[0-9 ]",
}


def read(
    path: str | os.PathLike[str],
    *,
    relax_integers: bool = False,
    trips: str | os.PathLike[str] | None = None,
    toll_weight: float = 0.0,
    length_weight: float = 0.0,
) -> QuadraticProgram | NonlinearProgram | Study:
    """Read the problem in a file.

    The extension selects the format: `.mps`, `.qps`, `.lp`, `.nl`, `.m` (MATPOWER) or `.tntp` (a road
    network). The file may be compressed with gzip, bzip2 or xz.

    Args:
        path: The file, or `"-"` for standard input, whose format is detected from its content.
        relax_integers: Read integer variables as continuous. Otherwise a file that has any is rejected.
        trips: The trips file of a road network. The default for `X_net.tntp` is `X_trips.tntp`.
        toll_weight: For a road network, the cost of one unit of toll.
        length_weight: For a road network, the cost of one unit of length.

    Returns:
        A linear, quadratic or nonlinear program, an `OptimalPowerFlow` or a `RoadNetwork`.

    Raises:
        InputError: The file cannot be read or is not valid. The message names the file and the line.

    Example:
        >>> import centralpath
        >>> centralpath.read("examples/studies/valley.m")
        <OptimalPowerFlow 'valley': AC model, buses 7, generators 5, branches 9>
    """
    file = as_path(path)
    suffix = format_suffix(file)
    keywords = {"trips": trips, "toll_weight": toll_weight, "length_weight": length_weight}
    accepted = STUDY_FORMATS[suffix].keywords if suffix in STUDY_FORMATS else ()
    if "trips" not in accepted and (trips is not None or toll_weight or length_weight):
        raise InputError("trips, toll_weight and length_weight apply only to a .tntp file")
    if path == STANDARD_INPUT:
        source = Source.standard_input()
        suffix = _detect_format(source)
    elif suffix in SUFFIXES:
        source = Source.load(file)
    else:
        raise InputError(
            f"cannot tell the format of {quoted(file.name)}: the name must end in one of "
            f"{', '.join(SUFFIXES)}, optionally followed by one of {', '.join(COMPRESSED_SUFFIXES)}"
        )
    if suffix in READERS:
        return READERS[suffix](source, relax_integers=relax_integers)
    reader: Callable[..., Study] = STUDY_FORMATS[suffix].reader.load()
    return reader(source, **{name: file if name == "path" else keywords[name] for name in accepted})


def is_problem_file(file: Path) -> bool:
    """Return whether the name is that of a problem, or of the main file of a problem that has several."""
    suffix = format_suffix(file)
    return suffix in READERS or (suffix in STUDY_FORMATS and STUDY_FORMATS[suffix].marker in file.name)


def _detect_format(source: Source) -> str:
    if _NL_START.match(source.content):  # Test this before decoding, because an NL file may be binary.
        return ".nl"
    text = source.utf8()
    for suffix, signature in _SIGNATURES.items():
        if re.search(signature, text):
            return suffix
    raise source.error(None, "this is not an MPS, LP, NL or MATPOWER file" if text.strip() else "it is empty")
