"""Reads the sections of an LP file."""

import re
from math import inf
from typing import Any

import numpy as np
import scipy.sparse as sp

from centralpath.formats.lp import syntax
from centralpath.formats.lp.expressions import LinearTerms, LpCursor, parse_number
from centralpath.formats.names import unique_name
from centralpath.formats.source import CONTINUOUS_ONLY, Source, quoted
from centralpath.model.checks import INFINITE_BOUND
from centralpath.model.errors import InputError
from centralpath.model.quadratic import LinearProgram, QuadraticProgram

_GivenBounds = tuple[float | None, float | None]  # lower and upper; None if the file does not give it


def read_lp(source: Source, *, relax_integers: bool) -> QuadraticProgram:
    return _LpReader(source, relax_integers).read()


class _LpReader:
    def __init__(self, source: Source, relax_integers: bool) -> None:
        self.cursor, self.relax_integers = LpCursor(source), relax_integers
        self.costs, self.offset = LinearTerms.empty(), 0.0
        self.entries, self.starts = LinearTerms.empty(), [0]
        self.rows: dict[str | int, int] = {}  # keyed by name, or by index if the row has no name
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.bound_positions: dict[int, int] = {}
        self.discrete: dict[str, list[int]] = {"integer": [], "binary": [], "semi": []}
        self.warned: set[str] = set()

    def read(self) -> QuadraticProgram:
        cursor = self.cursor
        if not cursor.has_more():
            raise cursor.source.error(None, "the file is empty")
        maximize = cursor.expect(syntax.OBJECTIVE, "Minimize or Maximize on its own")[1].lower() == "max"
        section = "objective"
        for header in syntax.SECTION.finditer(cursor.text, cursor.position):
            kind = str(header.lastgroup)
            keyword = header[kind]
            if kind == "rows" and section != "objective" and len(keyword.split()) == 1:
                continue  # this is a variable named "st", not the keyword
            cursor.end = header.start()
            self._section(section)
            cursor.position, cursor.end = header.end(), len(cursor.text)
            if section in self.discrete and keyword in cursor.columns:
                raise cursor.error(f"{quoted(keyword)} may be a section or a variable; rename the variable")
            if kind == "unsupported":
                raise cursor.error(f"section {quoted(keyword)} is not supported")
            if kind == "end":
                if cursor.has_more():
                    raise cursor.syntax_error("nothing after End")
                return self._problem(maximize)
            section = kind
        cursor.position = cursor.end
        raise cursor.error("the file ends without End on a line of its own, so it may be truncated")

    def _section(self, section: str) -> None:
        cursor = self.cursor
        if section == "objective":
            cursor.accept(syntax.LABEL)
            self.offset = cursor.read_sum(self.costs, is_objective=True)
            if cursor.has_more():
                raise cursor.syntax_error("a sign or Subject To")
        while cursor.has_more():
            if section == "rows":
                self._row()
            elif section == "bounds":
                self._bound()
            else:
                self._discrete_variable(section)

    def _warn_once(self, message: str, name: str) -> None:
        if message not in self.warned:
            self.warned.add(message)
            self.cursor.source.warn(self.cursor.line(), message.format(quoted(name)))

    def _row(self) -> None:
        cursor = self.cursor
        label, left = cursor.accept(syntax.LABEL), cursor.accept(syntax.LEFT_SIDE)
        name = label[1] if label else len(self.rows)
        if name in self.rows:
            raise cursor.error(f"row {quoted(str(name))} is declared twice")
        constant = cursor.read_sum(self.entries)
        right = cursor.expect(syntax.RIGHT_SIDE, "a sign, or one of <=, >= and = with a number after it")
        given_lower, given_upper = self._interval(left, right)
        lower = -inf if given_lower is None else given_lower - constant
        upper = inf if given_upper is None else given_upper - constant
        self._check_interval("the row", lower, upper)
        cursor.expect(syntax.ROW_END, "the row to end with one number (indicators are not supported)")
        if lower == -inf and self._completes_range(name) and self.row_lower[-1] <= upper:
            del self.entries.columns[self.starts[-1] :], self.entries.values[self.starts[-1] :]
            self.row_upper[-1] = upper
            return
        self.rows[name] = len(self.rows)
        self.starts.append(len(self.entries.values))
        self.row_lower.append(lower)
        self.row_upper.append(upper)

    def _completes_range(self, name: str | int) -> bool:
        """Whether the row just read repeats the previous row in order to give it an upper bound."""
        previous = len(self.rows) - 1
        if isinstance(name, int) or self.rows.get(name.removesuffix(syntax.UPPER_ROW_SUFFIX)) != previous:
            return False
        before, last = self.starts[-2:]
        return self.row_upper[-1] == inf and all(part[before:last] == part[last:] for part in self.entries)

    def _interval(self, left: re.Match[str] | None, right: re.Match[str] | None) -> _GivenBounds:
        """Return the lower and upper bound given by the relations on the left and on the right."""
        lower = upper = None
        if left:
            lower = None if ">" in left[2] else parse_number(left[1])
            upper = None if "<" in left[2] else parse_number(left[1])
        if right:
            if left and not any(sign in left[2] and sign in right[1] for sign in "<>"):
                raise self.cursor.error("two relations must be both <= or both >=")
            lower = lower if "<" in right[1] else parse_number(right[2])
            upper = upper if ">" in right[1] else parse_number(right[2])
        return lower, upper

    def _check_interval(self, what: str, lower: float, upper: float) -> None:
        if not (lower <= upper and lower < INFINITE_BOUND and upper > -INFINITE_BOUND):
            raise self.cursor.error(f"no finite value of {what} lies between its bounds {lower} and {upper}")

    def _variable(self) -> tuple[str, int]:
        name = self.cursor.expect(syntax.VARIABLE, "a variable")[1]
        if name not in self.cursor.columns:
            self._warn_once("variable {} is neither in the objective nor in a row", name)
        return name, self.cursor.column(name)

    def _bound(self) -> None:
        cursor = self.cursor
        left = cursor.accept(syntax.LEFT_SIDE)
        name, column = self._variable()
        if not left and cursor.accept(syntax.FREE):
            interval: _GivenBounds = -inf, inf
        elif (right := cursor.accept(syntax.RIGHT_SIDE)) or left:
            interval = self._interval(left, right)
        else:
            raise cursor.syntax_error(f"'free', or a relation and a number, after {quoted(name)}")
        self.bound_positions[column] = cursor.position
        for bounds, value in zip((self.lower, self.upper), interval, strict=True):
            if value is not None:
                if abs(earlier := bounds.get(column, value)) < INFINITE_BOUND and earlier != value:
                    self._warn_once("this line replaces an earlier bound on variable {}", name)
                bounds[column] = value

    def _discrete_variable(self, section: str) -> None:
        name, column = self._variable()
        if not self.relax_integers:
            kind = "semi-continuous" if section == "semi" else section
            raise self.cursor.error(f"variable {quoted(name)} is {kind}, {CONTINUOUS_ONLY}")
        self.discrete[section].append(column)

    def _column_bounds(self, names: list[str]) -> tuple[list[float], list[float]]:
        lower = [self.lower.get(column, 0.0) for column in range(len(names))]
        upper = [self.upper.get(column, inf) for column in range(len(names))]
        for column in self.discrete["binary"]:
            lower[column], upper[column] = max(lower[column], 0.0), min(upper[column], 1.0)
        for column in self.discrete["semi"]:
            lower[column], upper[column] = min(lower[column], 0.0), max(upper[column], 0.0)
        for column, position in self.bound_positions.items():
            self.cursor.position = position
            self._check_interval(f"variable {quoted(names[column])}", lower[column], upper[column])
        return lower, upper

    def _hessian(self, n: int) -> Any:
        if not self.cursor.products:
            return None
        first, second, values = map(np.array, zip(*self.cursor.products, strict=True))
        half = sp.coo_array((values / 2, (first, second)), shape=(n, n)).tocsr()
        return half + half.T

    def _problem(self, maximize: bool) -> QuadraticProgram:
        source, names = self.cursor.source, list(self.cursor.columns)
        lower, upper = self._column_bounds(names)
        rows = np.array(self.entries.values), np.array(self.entries.columns), np.array(self.starts)
        matrix = sp.csr_array(rows, shape=(len(self.rows), len(names)))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        hessian = self._hessian(len(names))
        row_names = [r if isinstance(r, str) else unique_name(f"c{r + 1}", self.rows) for r in self.rows]
        try:
            return (LinearProgram if hessian is None else QuadraticProgram)(
                c=np.bincount(np.array(self.costs.columns), np.array(self.costs.values), len(names)),
                A=matrix,
                row_lower=self.row_lower,
                row_upper=self.row_upper,
                lower=lower,
                upper=upper,
                Q=hessian,
                offset=self.offset,
                maximize=maximize,
                name=self.cursor.title,
                row_names=row_names,
                column_names=names,
            )
        except InputError as error:
            raise source.error(None, str(error)) from None
