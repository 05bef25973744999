"""Reads a road network and its trips from files in the TNTP format."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from centralpath.formats.source import FilePath, Source, as_path, quoted
from centralpath.model.arrays import Floats
from centralpath.model.checks import finite_number
from centralpath.model.errors import InputError
from centralpath.model.study_checks import EntryError
from centralpath.studies.routing.data import RoadNetwork

LINK_COLUMNS = ("tail", "head", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll")
REQUIRED_LINK_COLUMNS = 7
TRIP_FIELDS = ("origin", "destination", "demand")
# Published totals are rounded to as few as six digits.
TOTAL_TRIPS_TOLERANCE = 1e-5

_COMMENT = re.compile(r"~.*")
_TAG = re.compile(r"^[^\S\n]*<([^<>\n]*)>(.*)", re.MULTILINE)
_ORIGIN = re.compile(r"origin[^\S\n]*(\S*)", re.IGNORECASE)


def read_tntp(
    source: Source, path: Path, trips: FilePath | None, toll_weight: float, length_weight: float
) -> RoadNetwork:
    """Read the network in `source`, which was loaded from `path`. The weights price tolls and lengths."""
    if not isinstance(trips, str | os.PathLike | None):
        raise InputError(f"trips must be a string or a path, not {type(trips).__name__}")
    trips = _default_trips_path(path) if trips is None else as_path(trips)
    given = {"toll": toll_weight, "length": length_weight}
    weights = {column: finite_number(f"{column}_weight", weight) for column, weight in given.items()}
    net = _TntpFile(source)
    for tag, column in (("TOLL FACTOR", "toll"), ("DISTANCE FACTOR", "length")):
        if (factor := net.number(tag)) and not weights[column]:
            message = f"<{tag}> is not applied; to apply it, set {column}_weight={factor:g}"
            source.warn(net.tags[tag][0], message)
    lines, links = _read_links(net, [column for column, weight in weights.items() if weight])
    with np.errstate(all="ignore"):
        fixed_cost = sum(weight * links.pop(column) for column, weight in weights.items() if weight)
    table = _TripTable(_TntpFile(Source.load(trips)))
    try:
        study = RoadNetwork(
            name=Path(source.name).name.split(".")[0].removesuffix("_net"),
            fixed_cost=fixed_cost,
            first_thru_node=net.count("FIRST THRU NODE") or 0,
            **links,  # type: ignore[arg-type]
            **table.columns,
        )
    except EntryError as error:
        if error.field in TRIP_FIELDS:
            raise table.error(error) from None
        field = "the weighted toll and length" if error.field == "fixed_cost" else error.field
        raise source.error(lines[error.index], f"{field} {error.complaint}") from None
    table.check_total()
    return study


def _default_trips_path(network: Path) -> Path:
    """Return X_trips.tntp for X_net.tntp, following the naming of the Transportation Networks collection."""
    if "_trips." in network.name and "_net." not in network.name:
        raise InputError(f"{quoted(network.name)} is named as a file of trips; give the network's file first")
    start, found, end = network.name.rpartition("_net.")
    trips = network.with_name(f"{start}_trips.{end}")
    if not (found and os.path.exists(trips)):
        raise InputError(f"{quoted(network.name)} needs its file of trips: name it with trips= or --trips")
    return trips


class _TntpFile:
    """The metadata `tags` of a file, and its `body` without tags and comments but with the same lines."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.tags: dict[str, tuple[int, str]] = {}
        self._text = _COMMENT.sub("", source.text())
        self._line, self._counted = 1, 0
        self.body = _TAG.sub(self._record_tag, self._text)
        if not self.tags:
            raise source.error(None, "this is not a TNTP file: it has no tag such as <NUMBER OF ZONES>")

    def _record_tag(self, match: re.Match[str]) -> str:
        self._line += self._text.count("\n", self._counted, match.start())
        self._counted = match.start()
        tag, value = " ".join(match[1].upper().replace("_", " ").split()), match[2].strip()
        if self.tags.setdefault(tag, (self._line, value))[1] != value and tag == "FIRST THRU NODE":
            raise self.source.error(self._line, f"<{tag}> is given twice")
        return ""

    def number(self, tag: str) -> float | None:
        if tag not in self.tags:
            return None
        line, value = self.tags[tag]
        if not np.isfinite(number := _number(value)):
            raise self.source.error(line, f"<{tag}> is {quoted(value)}, which is not a number")
        return number

    def count(self, tag: str) -> int | None:
        if (number := self.number(tag)) is None:
            return None
        if not (number.is_integer() and 0 <= number < 2**53):
            raise self.source.error(self.tags[tag][0], f"<{tag}> must be a whole number, zero or more")
        return int(number)

    def error_at(self, position: int, message: str) -> InputError:
        return self.source.error(self.body.count("\n", 0, position) + 1, message)


def _number(word: str) -> float:
    try:
        return np.nan if "_" in word else float(word.lower().replace("d", "e"))  # Fortran writes 1D3.
    except ValueError:
        return np.nan


def _numbers(words: Sequence[str]) -> Floats:
    """Parse the words, giving NaN for each that is not a number."""
    with suppress(ValueError):
        if "_" not in "".join(words):
            return np.fromiter(map(float, words), np.float64, len(words))
    return np.array([_number(word) for word in words])


def _read_links(net: _TntpFile, weighted: list[str]) -> tuple[list[int], dict[str, Floats]]:
    """Return the line number of each link, and the columns that the model uses."""
    source, rows, lines = net.source, [], []
    if origin := _ORIGIN.search(net.body):
        raise net.error_at(origin.start(), "this is a file of trips, where the network's is expected")
    for number, line in enumerate(net.body.split("\n"), 1):
        for record in line.split(";"):
            if words := record.split():
                rows.append(words)
                lines.append(number)
    if not rows:
        raise source.error(None, "there are no links")
    needed = LINK_COLUMNS if "toll" in weighted else LINK_COLUMNS[:REQUIRED_LINK_COLUMNS]
    for number, words in zip(lines, rows, strict=True):
        if len(words) < len(needed):
            raise source.error(number, f"a link needs {', '.join(needed)}; this has {len(words)} values")
        if len(words) != len(rows[0]):
            raise source.error(number, f"this link has {len(words)} values, but the first has {len(rows[0])}")
    columns = {}
    for name, column in zip(needed, zip(*rows, strict=True), strict=False):
        if name in weighted or name not in ("length", "speed", "toll"):
            columns[name] = _numbers(column)
            if (invalid := np.isnan(columns[name])).any():
                bad = int(np.argmax(invalid))
                raise source.error(lines[bad], f"{name} is {quoted(column[bad])}, which is not a number")
    if (stated := net.count("NUMBER OF LINKS")) not in (None, len(rows)):
        line_of_tag = net.tags["NUMBER OF LINKS"][0]
        message = f"<NUMBER OF LINKS> is {stated}, but the file has {len(rows)}"
        if stated is not None and stated > len(rows):
            raise source.error(line_of_tag, f"{message}; is it cut short?")
        source.warn(line_of_tag, f"{message}; all are used")
    return lines, columns


class _TripTable:
    """The trips, which come in blocks of `Origin N` followed by entries `destination : trips;`."""

    def __init__(self, file: _TntpFile) -> None:
        self._file, body = file, file.body
        self._origins = list(_ORIGIN.finditer(body))
        ends = [*(match.start() for match in self._origins), len(body)]
        if stray := re.search(r"\S", body[: ends[0]]):
            raise file.error_at(stray.start(), "in a file of trips, 'Origin' must follow the tags")
        if not self._origins:
            raise file.source.error(None, "there are no trips")
        blocks = [self._block(match, end) for match, end in zip(self._origins, ends[1:], strict=True)]
        self._sizes = [block.shape[1] for block in blocks]
        self.columns = dict(zip(TRIP_FIELDS, np.concatenate(blocks, axis=1), strict=True))

    def _block(self, heading: re.Match[str], end: int) -> Floats:
        if np.isnan(origin := _number(heading[1])):
            raise self._file.error_at(heading.start(), f"the origin {quoted(heading[1])} is not a number")
        text = self._file.body[heading.end() : end]
        if (entries := _entries(text)) is not None:
            return np.vstack([np.full(entries.shape[1], origin), entries])
        bad = next(part for part in re.finditer(r"[^;\s][^;\n]*", text) if _entries(part[0]) is None)
        message = f"{quoted(bad[0].strip())} is not of the form 'destination : trips;'"
        raise self._file.error_at(heading.end() + bad.start(), message)

    def error(self, error: EntryError) -> InputError:
        if error.field == "origin":
            place = self._origins[np.searchsorted(np.cumsum(self._sizes), error.index, "right")]
        else:
            place = next(islice(re.finditer(":", self._file.body), error.index, None))
        return self._file.error_at(place.start(), f"{error.field} {error.complaint}")

    def check_total(self) -> None:
        stated, total = self._file.number("TOTAL OD FLOW"), self.columns["demand"].sum()
        if stated is not None and abs(stated - total) > TOTAL_TRIPS_TOLERANCE * total:
            message = f"<TOTAL OD FLOW> is {stated:.10g}, but the trips add up to {total:.10g}"
            self._file.source.warn(self._file.tags["TOTAL OD FLOW"][0], message)


def _entries(text: str) -> Floats | None:
    """Return a row of destinations and a row of trips, or None if the text is malformed."""
    words = text.replace(";", " ").replace(":", " : ").split()
    if len(words) % 3 or words[1::3].count(":") != len(words) // 3:
        return None
    entries = np.array([_numbers(words[::3]), _numbers(words[2::3])])
    return None if np.isnan(entries).any() else entries
