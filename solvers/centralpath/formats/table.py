"""Reads a table from a CSV file, as spreadsheets write them. Ambiguous input is refused."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from centralpath.formats.source import FilePath, Source, as_path, quoted
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.study_checks import EntryError, FieldError

SEPARATORS = ",;\t|"
# The header must be within this many lines of the top; titles and notes may precede it.
HEADER_SEARCH_LINES = 50
# The relative tolerance for recognising a row of totals. It is loose because spreadsheets round numbers.
TOTAL_ROW_TOLERANCE = 1e-3

_TOTAL = re.compile(r"\b(totals?|sum|summe|gesamt|totale|totaal)\b", re.IGNORECASE)
_FRACTION = re.compile(r"[-+]?(?:\d+(?=[.,])|(?=[.,]\d))([.,])\d*(?:[eEdD][-+]?\d+)?")
_PLAIN_NUMBER = str.maketrans(",\N{MINUS SIGN}dD", ".-ee")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def is_total_label(cell: str) -> bool:
    return _TOTAL.fullmatch(cell.casefold().removeprefix("grand ").rstrip(":")) is not None


def column_key(name: str) -> str:
    """Normalise a column name, so that matching ignores case and treats spaces and hyphens as underscores."""
    return "_".join(name.casefold().replace("-", " ").replace("_", " ").split())


class CsvTable:
    """The cells under a header. Rows count from 0, and errors name the file, the line and the column."""

    def __init__(self, source: Source, required: Sequence[str], optional: Sequence[str] | None = ()) -> None:
        """The header is the first line with all `required` columns.

        A column that is neither required nor `optional` causes a warning, unless `optional` is None.
        """
        self.source = source
        self.name = Path(source.name).name.split(".")[0]
        lines = io.StringIO(source.text(), newline="\n").readlines()
        skipped, self._separator = _find_header(source, lines, required)
        (self._header_line, header), *rows = self._records(lines, skipped)
        self._lines = [line for line, _ in rows]
        self._cells = self._by_column(header, rows)
        self.columns = [name.strip() for name in header if name.strip()]
        self._may_end_in_total = len(rows) > 2 and any(map(_TOTAL.search, rows[-1][1]))
        if optional is not None:
            self._report_unused([*required, *optional])

    @classmethod
    def load(cls, path: FilePath, required: Sequence[str], optional: Sequence[str] | None = ()) -> "CsvTable":
        return cls(Source.load(as_path(path)), required, optional)

    def __len__(self) -> int:
        return len(self._lines)

    def has(self, column: str) -> bool:
        return column_key(column) in self._cells

    def texts(self, column: str, blank: str | None = None) -> list[str]:
        """Return the stripped cells. `blank` replaces empty cells or a missing column; None refuses them."""
        if not self.has(column):
            if blank is None:
                raise self.error(None, None, f"there is no column {quoted(column)}")
            return [blank] * len(self)
        cells = list(map(str.strip, self._cells[column_key(column)]))
        if not "".join(cells).isascii():  # make names that look alike compare equal
            cells = [unicodedata.normalize("NFC", cell).replace("\xa0", " ") for cell in cells]
        if "" not in cells:
            return cells
        if blank is None:
            raise self.error(cells.index(""), column, "the cell is empty")
        return [cell or blank for cell in cells]

    def numbers(self, column: str, blank: float | None = None) -> Floats:
        """Return the cells as numbers, which may be infinite. `blank` is as for `texts`."""
        values = self._numbers(column, blank)
        # A spreadsheet's SUM skips empty cells and "inf", which it treats as text.
        if self._may_end_in_total and len(summed := values[:-1][np.isfinite(values[:-1])]) > 1:
            total = summed.sum()
            if total and abs(values[-1] - total) <= TOTAL_ROW_TOLERANCE * abs(total):
                raise self.error(len(self) - 1, column, "this row is the total of the others; remove it")
        return values

    def _numbers(self, column: str, blank: float | None) -> Floats:
        cells = self.texts(column, None if blank is None else "")
        joined = "".join(cells)
        if "," in joined or ("." in joined and self._separator != ","):
            self._check_decimal_marks(column, cells)
        with suppress(ValueError):  # a fast path for the common case
            if "_" not in joined and not np.isnan(plain := np.fromiter(map(float, cells), float)).any():
                return plain
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            values[row] = blank if blank is not None and not cell else self._number(row, column, cell)
        return values

    def error(self, row: int | None, column: str | None, message: str) -> InputError:
        """Return an error that names the row's line, or the header's line if `row` is None."""
        line = self._header_line if row is None else self._lines[row]
        return self.source.error(line, message if column is None else f"column {quoted(column)}: {message}")

    @contextmanager
    def locate_errors(self, **columns: str) -> Iterator[None]:
        """Add the line and column to a study's validation error. `columns` maps fields to other names."""
        try:
            yield
        except FieldError as error:
            column = columns.get(error.field, error.field)
            if not self.has(column):
                raise
            if not isinstance(error, EntryError):
                raise self.error(None, column, str(error)) from None
            if error.index < len(self):
                raise self.error(error.index, column, f"the value {error.complaint}") from None
            raise

    def _records(self, lines: list[str], skipped: int) -> list[tuple[int, list[str]]]:
        reader = csv.reader(lines[skipped:], delimiter=self._separator, skipinitialspace=True, strict=True)
        records, line = [], skipped + 1
        try:
            for cells in reader:
                if any(map(str.strip, cells)):
                    records.append((line, cells))
                line = skipped + reader.line_num + 1
        except csv.Error as error:
            raise self.source.error(line, f"not valid CSV ({error}); check the quotation marks") from None
        return records

    def _by_column(self, header: list[str], rows: list[tuple[int, list[str]]]) -> dict[str, Sequence[str]]:
        keys = list(map(column_key, header))
        width = max(index for index, key in enumerate(keys) if key) + 1
        if not rows:
            raise self.error(None, None, "there are no rows under the header")
        for line, cells in rows:
            if len(cells) != width and (len(cells) < width or any(map(str.strip, cells[width:]))):
                message = f"the row has {len(cells)} cells, but the header has {width}"
                if any(name.count("[") > name.count("]") for name in header):
                    message += "; put a heading that contains a comma in double quotes"
                raise self.source.error(line, message)
        columns: dict[str, Sequence[str]] = {}
        transposed = zip(*(cells for _, cells in rows), strict=False)
        for name, key, column in zip(header, keys, transposed, strict=False):
            if key in columns:
                raise self.error(None, name, "the header has this name twice")
            if key:  # a column without a name is a row index or a margin
                columns[key] = column
        return columns

    def _report_unused(self, known: list[str]) -> None:
        keys = list(map(column_key, known))
        absent = [key for key in keys if key not in self._cells]
        unused = [name for name in self.columns if column_key(name) not in keys]
        for name in unused:
            # Refuse a likely misspelling, since ignoring it would replace the user's data with a default.
            if meant := get_close_matches(column_key(name)[:100], absent, 1, cutoff=0.8):
                raise self.error(None, name, f"no such column is known; is {quoted(meant[0])} meant?")
        if unused:
            listed = ", ".join(map(quoted, unused[:10]))
            self.source.warn(self._header_line, f"not used: {listed}; the columns are {', '.join(known)}")

    @cached_property
    def _unambiguous_marks(self) -> set[str]:
        """The decimal marks used by those numbers in the file where a thousands separator is impossible."""
        cells = (cell.strip() for column in self._cells.values() for cell in column)
        fractions = filter(None, map(_FRACTION.fullmatch, cells))
        return {found[1] for found in fractions if not _MAYBE_THOUSANDS.fullmatch(found[0])}

    def _check_decimal_marks(self, column: str, cells: list[str]) -> None:
        for row, cell in enumerate(cells):
            if _MAYBE_THOUSANDS.fullmatch(cell):
                mark, marks = cell[-4], self._unambiguous_marks
                customary = mark == ("," if self._separator == ";" else ".")
                if marks != {mark} and (marks or not customary):
                    doubt = f"in {quoted(cell)}, {mark!r} may mark decimals or thousands"
                    advice = "write numbers with one decimal mark and without separators of thousands"
                    raise self.error(row, column, f"{doubt}; {advice}")

    def _number(self, row: int, column: str, cell: str) -> float:
        try:
            value = float(cell.translate(_PLAIN_NUMBER))
        except ValueError:
            value = np.nan
        if value != value or "_" in cell:
            raise self.error(row, column, f"{quoted(cell)} is not a number")
        return value


def _find_header(source: Source, lines: list[str], required: Sequence[str]) -> tuple[int, str]:
    """Return the number of lines above the header, and the separator."""
    wanted = set(map(column_key, required))
    if not wanted or "" in wanted:
        raise InputError("the name of a column cannot be empty")
    candidates = []
    for index, line in enumerate(islice(lines, HEADER_SEARCH_LINES)):
        for separator in SEPARATORS:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                continue
            keys = set(map(column_key, cells)) - {""}
            candidates.append((len(wanted & keys), len(keys) > 1, -index, len(keys), separator, keys))
    if not candidates:
        raise source.error(None, "the file is empty or is not CSV")
    # A title may equal a column's name, so prefer a line with several cells to a line with one.
    *_, negated_index, _, separator, keys = max(candidates, key=lambda candidate: candidate[:4])
    skipped = -negated_index
    if missing := [name for name in required if column_key(name) not in keys]:
        raise source.error(skipped + 1, f"the header has no column {', '.join(map(quoted, missing[:10]))}")
    return skipped, separator
