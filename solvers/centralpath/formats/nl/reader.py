"""Reads the segments of a .nl file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from centralpath.formats.nl.expressions import ExpressionReader
from centralpath.formats.nl.header import NlHeader, read_header
from centralpath.formats.nl.tokens import NlTokenizer
from centralpath.formats.source import COMPRESSED_SUFFIXES, RELAXATION_HINT, Source, quoted
from centralpath.model.arrays import Floats, offsets_from_lengths
from centralpath.model.errors import InputError
from centralpath.model.graph import MAX_NODES, ExpressionGraph
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.operations import Op

_REAL_SUFFIX = 4  # this bit of a suffix's kind is set if its values are real rather than integer
_ORDERED_SET_SUFFIXES = ("sosno", "sos")
_ZERO = np.zeros(1).tobytes()

_LinearPart = tuple[bytes, bytes]  # int32 columns and float64 coefficients


def read_nl(source: Source, *, relax_integers: bool) -> NonlinearProgram:
    header, content = read_header(source)
    if header.integer_variables and not relax_integers:
        raise source.error(7, f"{header.integer_variables:,} of the variables are integer; {RELAXATION_HINT}")
    if header.defined_variables > MAX_NODES or header.variables > MAX_NODES:
        raise source.error(None, f"there are more than {MAX_NODES:,} variables, which is the limit")
    segments = _SegmentReader(NlTokenizer(content, header, source), header, relax_integers)
    segments.read_all()
    if header.objectives > 1:
        source.warn(2, f"there are {header.objectives} objectives; only the first is used")
    file = Path(source.name)
    file = file.with_suffix("") if file.suffix.lower() in COMPRESSED_SUFFIXES else file
    names: dict[str, Any] = {"name": file.stem}
    names["row_names"] = _names(file.with_suffix(".row"), header.rows, header.objectives)
    names["column_names"] = _names(file.with_suffix(".col"), header.variables, 0)
    (row_lower, row_upper), (lower, upper) = (segments.bounds.get(key, (None, None)) for key in "rb")
    bounds = row_lower, row_upper, lower, upper
    try:
        return NonlinearProgram(segments.graph(), segments.start, *bounds, segments.maximize, **names)
    except InputError as error:
        raise source.error(None, str(error)) from None


def _names(file: Path, count: int, max_extra: int) -> list[str] | None:
    """Read a .row or .col file, if it exists. A .row file may list the objectives' names after the rows'."""
    if not file.is_file():
        return None
    source = Source.load(file)
    names = [name for line in source.text().split("\n") if (name := line.strip())]
    if not count <= len(names) <= count + max_extra:
        source.warn(None, f"it has {len(names)} names where the model needs {count}, so they are not used")
        return None
    return names[:count]


class _SegmentReader:
    """Segments may come in any order, except that a defined variable must precede its uses."""

    def __init__(self, tokens: NlTokenizer, header: NlHeader, relax_integers: bool) -> None:
        self._tokens, self._header, self._relax_integers = tokens, header, relax_integers
        self._expressions = ExpressionReader(tokens, header.variables, header.defined_variables)
        # Keyed by the number of the row or objective.
        self._row_nodes: dict[int, int] = {}
        self._objective_nodes: dict[int, int] = {}
        self._row_terms: dict[int, _LinearPart] = {}
        self._objective_terms: dict[int, _LinearPart] = {}
        self.bounds: dict[str, tuple[Floats, Floats]] = {}
        self.start = np.zeros(header.variables)
        self.maximize = False

    def read_all(self) -> None:
        tokens, header = self._tokens, self._header
        readers: dict[str, Callable[[], None]] = {
            "C": self._row,
            "O": self._objective,
            "V": self._definition,
            "J": lambda: self._linear_part(self._row_terms, "a row's number", header.rows),
            "G": lambda: self._linear_part(self._objective_terms, "an objective's number", header.objectives),
            "r": lambda: self._bounds("r", header.rows),
            "b": lambda: self._bounds("b", header.variables),
            "x": self._start,
            "d": lambda: tokens.skip_pairs(tokens.count("a count"), True),
            "k": lambda: tokens.skip_counts(tokens.count("a count")),
            "S": self._suffix,
            "F": self._function,
        }
        while (key := tokens.key()) >= 0:
            if (reader := readers.get(chr(key))) is None:
                raise tokens.error(f"expected the start of a segment, but found {quoted(chr(key))}")
            reader()
        if missing := self._missing():
            raise tokens.error(f"the file ends without {missing}; it may be truncated")

    def graph(self) -> ExpressionGraph:
        add, n, m = self._expressions.add, self._header.variables, self._header.rows
        zero = add(Op.CONSTANT, numbers=_ZERO)
        x = add(Op.VARIABLE, indices=np.arange(n, dtype=np.int32).tobytes())

        def functions(count: int, nodes: dict[int, int], terms: dict[int, _LinearPart]) -> int:
            linear = [terms.get(k, (b"", b"")) for k in range(count)]
            starts = offsets_from_lengths(len(columns) // 4 for columns, _ in linear).tobytes()
            indices = b"".join([starts, *(columns for columns, _ in linear)])
            product = add(Op.MATRIX, [x], indices, b"".join(numbers for _, numbers in linear))
            return add(Op.ADD, [add(Op.CONCATENATE, [nodes.get(k, zero) for k in range(count)]), product])

        objective = functions(1, self._objective_nodes, self._objective_terms)
        rows = functions(m, self._row_nodes, self._row_terms)
        return ExpressionGraph(self._expressions.nodes(), n, objective, rows)

    def _missing(self) -> str | None:
        header = self._header
        for key, count, what in (("r", header.rows, "rows"), ("b", header.variables, "variables")):
            if count and key not in self.bounds:
                return f"the bounds of the {what} (segment {key})"
        if header.objectives and 0 not in self._objective_nodes:
            return "the objective (segment O0)"
        for row in range(min(header.nonlinear_rows, header.rows)):
            if row not in self._row_nodes:
                return f"the expression of row {row} (segment C{row})"
        for key, terms, declared in (
            ("J", self._row_terms, header.linear_entries),
            ("G", self._objective_terms, header.objective_entries),
        ):
            if (found := sum(len(columns) for columns, _ in terms.values()) // 4) < declared:
                return f"{declared - found:,} of the entries that the header counts for the {key} segments"
        return None

    def _unseen_number(self, seen: dict[int, int] | dict[int, _LinearPart], what: str, limit: int) -> int:
        number = self._tokens.count(what, limit)
        if number in seen:
            raise self._tokens.error("this segment repeats an earlier one")
        return number

    def _row(self) -> None:
        row = self._unseen_number(self._row_nodes, "a row's number", self._header.rows)
        self._row_nodes[row] = self._expressions.expression()

    def _objective(self) -> None:
        number = self._unseen_number(self._objective_nodes, "an objective's number", self._header.objectives)
        sense = self._tokens.count("an objective's sense", 2)
        if number == 0:
            self.maximize = sense == 1
        self._objective_nodes[number] = self._expressions.expression()

    def _definition(self) -> None:
        count, header = self._tokens.count, self._header
        variable = count("a defined variable's number", header.variables + header.defined_variables)
        linear_terms, _ = count("the number of linear terms"), count("the place of use")
        self._expressions.define(variable, linear_terms)

    def _linear_part(self, terms: dict[int, _LinearPart], what: str, limit: int) -> None:
        number = self._unseen_number(terms, what, limit)
        terms[number] = self._variable_values()

    def _variable_values(self) -> _LinearPart:
        count = self._tokens.count("a count")
        return self._tokens.pairs(count, "a variable's number", self._header.variables)

    def _bounds(self, key: str, count: int) -> None:
        if key in self.bounds:
            raise self._tokens.error("this segment repeats an earlier one")
        self.bounds[key] = self._tokens.bounds(count)

    def _start(self) -> None:
        variables, values = self._variable_values()
        self.start[np.frombuffer(variables, np.int32)] = np.frombuffer(values)

    def _suffix(self) -> None:
        kind, count = self._tokens.count("a suffix's kind"), self._tokens.count("a count")
        if self._tokens.name() in _ORDERED_SET_SUFFIXES and count and not self._relax_integers:
            raise self._tokens.error(f"the file has special ordered sets (SOS); {RELAXATION_HINT}")
        self._tokens.skip_pairs(count, bool(kind & _REAL_SUFFIX))

    def _function(self) -> None:
        for _ in ("number", "kind", "arguments"):
            self._tokens.integer(4)
        raise self._tokens.error(f"the imported function {quoted(self._tokens.name())} is not supported")
