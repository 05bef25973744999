"""Writes the LP format, in the part of it that other solvers read too."""

import re
from collections.abc import Iterable, Iterator
from math import inf

import scipy.sparse as sp

from centralpath.formats.lp.syntax import UPPER_HALF
from centralpath.formats.names import Names, names_for
from centralpath.model.quadratic import QuadraticProgram

# Old readers cut a line at 255 characters, and a name too.
LINE_WIDTH = 100
LONGEST_NAME = 255 - len(UPPER_HALF)
# Readers that use strtod take the start of "inflow" or "nano" for a number.
_NAME = re.compile(r"""(?!(?i:inf|nan))(?![\d.,])[\w!"#$%&(),.?@`'{}|~]+""")
_KEYWORD = re.compile(
    r"(min|max)(imi[sz]e|imum)?|subject|such|s\.t\.?|st\.?|bounds?|free|gen(erals?)?|integers?"
    r"|bin(ary|aries)?|semis?|sos[12]?|pwl(obj)?|end|.*[\xb2\xb7\xd7].*",
    re.IGNORECASE,
)


def lp_lines(problem: QuadraticProgram) -> Iterator[str]:
    names = names_for(problem, _fits)
    if names.problem:
        yield f"\\ Problem name: {names.problem}"
    yield "Maximize" if problem.maximize else "Minimize"
    yield from _wrapped(names.objective, _objective(problem, names.columns))
    yield "Subject To"
    yield from _rows(problem, names)
    yield "Bounds"
    for name, lower, upper in zip(names.columns, problem.lower.tolist(), problem.upper.tolist(), strict=True):
        if lower == upper:
            yield f" {name} = {lower}"
        elif upper < inf:
            yield f" {lower} <= {name} <= {upper}"
        elif lower:
            yield f" {name} free" if lower == -inf else f" {name} >= {lower}"
    yield "End"


def _fits(name: str) -> bool:
    return (
        len(name) <= LONGEST_NAME
        and _NAME.fullmatch(name) is not None
        and not (_KEYWORD.fullmatch(name) or name.endswith(UPPER_HALF))
        and name.count("(") == name.count(")")
    )


def _objective(problem: QuadraticProgram, columns: list[str]) -> Iterator[str]:
    # Costs of zero too, since variables are numbered as they appear.
    yield from (f"{cost:+} {name}" for cost, name in zip(problem.c.tolist(), columns, strict=True))
    if problem.Q is not None and problem.Q.nnz:
        triangle = sp.triu(problem.Q).tocoo()
        yield "+ ["
        for i, j, value in zip(
            triangle.row.tolist(), triangle.col.tolist(), triangle.data.tolist(), strict=True
        ):
            yield f"{value:+} {columns[i]}^2" if i == j else f"{2 * value:+} {columns[i]} * {columns[j]}"
        yield "]/2"
    if problem.offset:
        yield f"{problem.offset:+}"


def _rows(problem: QuadraticProgram, names: Names) -> Iterator[str]:
    starts, columns, values = problem.A.indptr.tolist(), problem.A.indices.tolist(), problem.A.data.tolist()
    nothing = [f"0 {name}" for name in names.columns[:1]]
    bounds = zip(names.rows, problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True)
    for row, (name, lower, upper) in enumerate(bounds):
        entries = range(starts[row], starts[row + 1])
        terms = [f"{values[k]:+} {names.columns[columns[k]]}" for k in entries] or nothing
        if lower == -inf:
            yield from _wrapped(name, [*terms, f"<= {upper}" if upper < inf else "<= 1e+30"])
            continue
        yield from _wrapped(name, [*terms, f"= {lower}" if lower == upper else f">= {lower}"])
        if lower < upper < inf:
            yield from _wrapped(name + UPPER_HALF, [*terms, f"<= {upper}"])


def _wrapped(label: str, terms: Iterable[str]) -> Iterator[str]:
    line = f" {label}:"
    for term in terms:
        if len(line) + len(term) >= LINE_WIDTH:
            yield line
            line = " "
        line += f" {term}"
    yield line
