"""Reads a problem from a file, in the format that its extension names."""

import os
import re
from pathlib import Path
from typing import Protocol

from centralpath.formats.lp.reader import read_lp
from centralpath.formats.mps.reader import read_mps
from centralpath.formats.nl.reader import read_nl
from centralpath.formats.source import COMPRESSED_SUFFIXES, STANDARD_INPUT, Source, format_suffix, quoted
from centralpath.model.errors import InputError
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.quadratic import QuadraticProgram
from centralpath.studies.power_flow.data import OptimalPowerFlow
from centralpath.studies.power_flow.matpower.reader import read_matpower
from centralpath.studies.routing.data import RoadNetwork
from centralpath.studies.routing.tntp import read_tntp, trips_beside


class Reader(Protocol):
    def __call__(
        self, source: Source, *, relax_integers: bool
    ) -> QuadraticProgram | NonlinearProgram | OptimalPowerFlow: ...


READERS: dict[str, Reader] = {
    ".mps": read_mps,
    ".qps": read_mps,
    ".lp": read_lp,
    ".nl": read_nl,
    ".m": read_matpower,
}
ROADS = ".tntp"
# Standard input has no extension, so its format is told from what only that format has.
_NL_START = re.compile(rb"[gb][0-9 ]")
_SIGNS = {
    ".lp": re.compile(rb"\A(?:\s|\\.*+)*+(?:min|max)", re.IGNORECASE),
    ".mps": re.compile(rb"^[ \t]*+ROWS[ \t]*+$", re.IGNORECASE | re.MULTILINE),
    ".m": re.compile(rb"\.bus\s*+="),
    ".nl": re.compile(rb"\Ag[0-9 ]"),
}


def read(
    path: str | os.PathLike[str],
    *,
    relax_integers: bool = False,
    trips: str | os.PathLike[str] | None = None,
    toll_weight: float = 0.0,
    length_weight: float = 0.0,
) -> QuadraticProgram | NonlinearProgram | OptimalPowerFlow | RoadNetwork:
    """Read the problem in a file, which may be compressed with gzip, bzip2 or xz. "-" is standard input.

    A file with integer variables is refused, unless `relax_integers` asks for its continuous relaxation.
    `trips` and the weights are for road networks; see docs/studies/routing.md.
    Any fault raises `InputError`, which names the file and the line.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a string or a path, not {type(path).__name__}")
    file = Path(os.fsdecode(path))
    if format_suffix(file) == ROADS:
        source = Source.load(file)
        return read_tntp(source, trips_beside(file) if trips is None else trips, toll_weight, length_weight)
    if trips is not None or toll_weight or length_weight:
        raise InputError(f"trips, toll_weight and length_weight apply only to a {ROADS} file")
    if path == STANDARD_INPUT:
        source = Source.standard_input()
        return _reader_by_content(source)(source, relax_integers=relax_integers)
    return _reader_for(file)(Source.load(file), relax_integers=relax_integers)


def is_problem_file(file: Path) -> bool:
    """By its name. The other files of a road network belong to its _net file."""
    return format_suffix(file) in READERS or (format_suffix(file) == ROADS and "_net." in file.name)


def _reader_by_content(source: Source) -> Reader:
    if _NL_START.match(source.content):  # before any decoding, since it may be binary
        return read_nl
    text = source.utf8()
    for suffix, sign in _SIGNS.items():
        if sign.search(text):
            return READERS[suffix]
    raise source.error(None, "this is not an MPS, LP, NL or MATPOWER file" if text.strip() else "it is empty")


def _reader_for(file: Path) -> Reader:
    if reader := READERS.get(format_suffix(file)):
        return reader
    raise InputError(
        f"cannot tell the format of {quoted(file.name)}: the name must end in one of "
        f"{', '.join([*READERS, ROADS])}, which one of {', '.join(COMPRESSED_SUFFIXES)} may follow"
    )
