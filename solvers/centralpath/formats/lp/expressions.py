"""A cursor over the text of an LP file, which parses sums of linear and quadratic terms."""

import re
from array import array
from typing import NamedTuple

from centralpath.formats.lp import syntax
from centralpath.formats.source import MAX_QUOTED_LENGTH, Source, quoted
from centralpath.model.checks import MAX_COEFFICIENT
from centralpath.model.errors import InputError


class LinearTerms(NamedTuple):
    columns: "array[int]"
    values: "array[float]"

    @classmethod
    def empty(cls) -> "LinearTerms":
        return cls(array("i"), array("d"))


def parse_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float("".join(text.split()).lower().replace("d", "e"))


def _check_backslashes(source: Source, text: str) -> None:
    """In East Asian code pages a character can end in a backslash byte, which would start a false comment."""
    if text.isascii() or not (found := syntax.LETTER_THEN_COMMENT.search(text)):
        return
    if found[1].encode() + b"\\" not in source.content and b"\0" not in source.content:  # not UTF-8 or UTF-16
        line = text.count("\n", 0, found.start()) + 1
        raise source.error(line, "a backslash may be a comment or part of a letter; save the file as UTF-8")


class LpCursor:
    """Reads from `position` up to `end`, the end of the section. Variables are numbered as they appear."""

    def __init__(self, source: Source) -> None:
        self.source = source
        text = source.text()
        _check_backslashes(source, text)
        self.title = title[1].strip() if (title := syntax.TITLE.match(text)) else ""
        self.text = syntax.COMMENT.sub("", text)
        self.position, self.end = 0, len(self.text)
        self.columns: dict[str, int] = {}
        self.products: list[tuple[int, int, float]] = []
        self._warned_of_arithmetic = False

    def accept(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.position, self.end):
            self.position = found.end()
        return found

    def expect(self, pattern: re.Pattern[str], what: str) -> re.Match[str]:
        if found := self.accept(pattern):
            return found
        raise self.syntax_error(what)

    def has_more(self) -> bool:
        self.accept(syntax.SPACE)
        return self.position < self.end

    def line(self) -> int:
        """Return the line number of the last word that was read."""
        return self.text[: self.position].rstrip().count("\n") + 1

    def error(self, message: str) -> InputError:
        return self.source.error(self.line(), message)

    def syntax_error(self, what: str) -> InputError:
        if not self.has_more():
            return self.error(f"expected {what}, but the section ends")
        found = self.text[self.position : self.position + MAX_QUOTED_LENGTH + 1].partition("\n")[0]
        self.position += 1
        return self.error(f"expected {what}, but found {quoted(found)}")

    def column(self, name: str) -> int:
        if name not in self.columns:
            if name.lower() in syntax.NON_FINITE_WORDS:
                raise self.error(f"{quoted(name)} can be neither a coefficient nor a variable")
            has_division = "/" in name and name.rpartition("/")[2][:1].isdigit()
            if (has_division or name.count("(") != name.count(")")) and not self._warned_of_arithmetic:
                self._warned_of_arithmetic = True
                self.source.warn(self.line(), f"{quoted(name)} is read as a name, not as arithmetic")
            self.columns[name] = len(self.columns)
        return self.columns[name]

    def read_sum(self, terms: LinearTerms, *, is_objective: bool = False) -> float:
        """Append linear terms to `terms` and quadratic ones to `self.products`, and return the constant."""
        constant, first = 0.0, True
        while found := syntax.TERM.match(self.text, self.position, self.end):
            signs, digits, name = found.groups()
            if not (signs or first):
                break
            first, self.position = False, found.end()
            if name:
                column = self.columns.get(name)
                terms.columns.append(self.column(name) if column is None else column)
                terms.values.append(self._coefficient(found))
            elif digits:
                constant += self._coefficient(found)
            elif self.text.startswith("[", self.position, self.end):
                self.position += 1
                if not is_objective:
                    raise self.error("quadratic constraints are not supported")
                self._quadratic_terms(self._coefficient(found))
            elif signs:
                raise self.syntax_error("a number or a variable after the sign")
        return constant

    def _quadratic_terms(self, sign: float) -> None:
        first = True
        while found := self.accept(syntax.PRODUCT):
            if not (found[1] or first):
                raise self.error("a sign is missing between two terms")
            pair = self.column(found[3]), self.column(found[4] or found[3])
            self.products.append((*pair, sign * self._coefficient(found)))
            first = False
        self.expect(syntax.QUADRATIC_END, "a term such as 3 x^2 or 3 x * y, or the closing '] / 2'")

    def _coefficient(self, term: re.Match[str]) -> float:
        signs, digits = term[1], term[2]
        try:
            value = float(digits) if digits else 1.0
        except ValueError:
            if not (term.end(2) < term.start(3) or syntax.FORTRAN_NUMBER.fullmatch(digits)):
                doubt = f"{quoted(digits)} may be one number, or a number and a variable"
                raise self.error(f"{doubt}; write E or add a space") from None
            value = parse_number(digits)
        if value > MAX_COEFFICIENT:
            raise self.error(f"the coefficient {quoted(digits)} must be at most {MAX_COEFFICIENT:g}")
        return -value if signs.count("-") % 2 else value
