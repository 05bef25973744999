"""Parses the assignments of literal data in a MATLAB file. Nothing is executed."""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from centralpath.formats.source import Source, quoted
from centralpath.model.arrays import Floats

_COMMENT = r"[%#][^\n]*+"
_CONTINUATION = r"\.\.\.[^\n]*+\n?"
_STRING = r"""'(?:[^'\n]++|'')*+'|"(?:[^"\n]++|"")*+\""""
_NUMBER = r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++)?|[Ii]nf|NaN|nan)"
_SPACE = rf"(?:[ \t]++|{_CONTINUATION})*+"
_REST = rf"(?:{_CONTINUATION}|{_STRING}|[^\n;%#])*+"

_SEPARATORS = re.compile(rf"(?:[\s;,]++|{_COMMENT})*+")
_TERMINATOR = re.compile(rf"{_SPACE}(?:[;,\n%#]|\Z)")
_HEADER = re.compile(rf"function\b{_SPACE}(\w++|\[[^\]]*+\]){_SPACE}={_SPACE}(\w++)(?:{_SPACE}\([^)\n]*+\))?")
_TARGET = re.compile(rf"([A-Za-z]\w*+(?:\.\w++)*+){_SPACE}=(?!=){_SPACE}")
_LITERAL = re.compile(
    rf"\[(?:[^\]%#.]++|{_COMMENT}|{_CONTINUATION}|\.)*+\]"
    rf"""|\{{(?:[^}}%#'"]++|{_COMMENT}|{_STRING})*+\}}|{_STRING}|{_NUMBER}""",
    re.ASCII,
)
# Unless a comment or continuation hides it, the first "]" closes a table, and is much faster to find.
_COMMENT_OR_CONTINUATION = re.compile(r"[%#]|\.\.\.")
_IGNORED_STATEMENT = re.compile(r"define_constants\b|\[[^\]]*+\]\s*+=\s*+idx_\w++|end(?:function)?\b")
_RETURN = re.compile(r"return\b")
_STATEMENT = re.compile(_REST)
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_ONE_NUMBER = re.compile(_NUMBER, re.ASCII)
_IGNORED = re.compile(f"{_COMMENT}|{_CONTINUATION}")
_TOKEN = re.compile(rf"{_COMMENT}|{_CONTINUATION}|([;\n])|((?:(?!\.\.\.)[^\s,;%#])++)")


class FieldAssignment(NamedTuple):
    field: str
    literal: str
    position: int  # The offset of the literal in the text.


class MatpowerScript:
    """A parsed case file. `assignments` lists the values that it gives to the fields of the case."""

    def __init__(self, source: Source) -> None:
        self._source, self._text = source, _without_block_comments(source.text())
        self.name, self._prefix = "", "mpc."
        self.assignments = list(self._assignments())

    @property
    def returns_tables(self) -> bool:
        """Whether the function returns the tables separately, as version 1 of the format does."""
        return not self._prefix

    def line(self, position: int) -> int:
        return self._text.count("\n", 0, position) + 1

    def line_of_row(self, table: FieldAssignment, row: int) -> int:
        starts = (position for k, (position, _) in enumerate(self._rows(table)) if k == row)
        return self.line(next(starts, table.position))

    def matrix(self, table: FieldAssignment) -> Floats:
        body = _body(table)
        if "%" in body or "#" in body or "..." in body:
            body = _IGNORED.sub(" ", body)
        body = body.replace(";", "\n").replace(",", " ")
        if body.isspace() or not body:
            return np.zeros((0, 0))
        try:
            return np.loadtxt(io.StringIO(body), ndmin=2, comments=None)
        except ValueError:
            return self._matrix_by_entry(table)

    def _matrix_by_entry(self, table: FieldAssignment) -> Floats:
        """Parse a table entry by entry. This is slow, but it finds the line of an error."""
        rows: list[list[float]] = []
        for position, words in self._rows(table):
            if invalid := next((word for word in words if not _ONE_NUMBER.fullmatch(word)), None):
                message = f"{quoted(invalid)} in {table.field} is not a plain number"
                raise self._source.error(self.line(position), f"{message}; expressions are not evaluated")
            if rows and len(words) != len(rows[0]):
                message = f"this row of {table.field} has {len(words)} entries"
                raise self._source.error(self.line(position), f"{message}, but the first has {len(rows[0])}")
            rows.append([float(word.lower().replace("d", "e")) for word in words])
        return np.array(rows, ndmin=2)

    def _rows(self, table: FieldAssignment) -> Iterator[tuple[int, list[str]]]:
        start, words = 0, list[str]()
        for token in _TOKEN.finditer(_body(table) + "\n;"):
            if token[2]:
                start = start if words else table.position + 1 + token.start()
                words.append(token[2])
            elif token[1] and words:
                yield start, words
                words = []

    def _assignments(self) -> Iterator[FieldAssignment]:
        text, position = self._text, self._next_statement(0)
        if header := _HEADER.match(text, position):
            self.name, self._prefix = header[2], "" if header[1].startswith("[") else header[1] + "."
            position = header.end()
        while (position := self._next_statement(position)) < len(text) and not _RETURN.match(text, position):
            if ignored := _IGNORED_STATEMENT.match(text, position):
                position = ignored.end()
            elif not (target := _TARGET.match(text, position)) or target[1] + "." == self._prefix:
                raise self._unsupported_statement(position)
            elif end := self._end_of_literal(target.end()):
                if target[1].startswith(self._prefix):
                    field = target[1].removeprefix(self._prefix)
                    yield FieldAssignment(field, text[target.end() : end], target.end())
                position = end
            elif target[1].startswith(self._prefix) or self._statement(position).count("=") > 1:
                # It computes a field of the case, or a second statement follows a comma.
                raise self._unsupported_statement(position)
            else:  # A local variable can be skipped, since any statement that uses it is rejected.
                position += len(self._statement(position))

    def _end_of_literal(self, start: int) -> int | None:
        text = self._text
        end = text.find("]", start) + 1 if text.startswith("[", start) else 0
        if not end or _COMMENT_OR_CONTINUATION.search(text, max(text.rfind("\n", start, end), start), end):
            literal = _LITERAL.match(text, start)
            end = literal.end() if literal else 0
        if text.startswith(("[", "{"), start) and not end:
            raise self._source.error(self.line(start), "this bracket is never closed; is the file cut short?")
        return end if end and _TERMINATOR.match(text, end) else None

    def _next_statement(self, position: int) -> int:
        separators = _SEPARATORS.match(self._text, position)
        return separators.end() if separators else position

    def _statement(self, position: int) -> str:
        statement = _STATEMENT.match(self._text, position)
        return statement[0] if statement else ""

    def _unsupported_statement(self, position: int) -> Exception:
        return self._source.error(
            self.line(position),
            f"the MATLAB statement {quoted(self._statement(position).strip())} is not plain data, and "
            "statements are not run; to get a file without any, use MATPOWER's loadcase and savecase",
        )


def is_plain_assignment(field: str, literal: str) -> bool:
    return bool(_TARGET.fullmatch(f"mpc.{field}=") and _LITERAL.fullmatch(literal))


def _body(table: FieldAssignment) -> str:
    return table.literal[1:-1] if table.literal.startswith("[") else table.literal


def _without_block_comments(text: str) -> str:
    """Remove block comments, keeping the line numbers unchanged."""
    if "%{" not in text and "#{" not in text:
        return text
    kept, depth, start = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if depth == 0:
                kept.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth > 0 and (depth := depth - 1) == 0:
            kept.append("\n" * text.count("\n", start, mark.end()))
            start = mark.end()
    return "".join(kept) + ("" if depth else text[start:])
