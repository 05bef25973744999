"""Collects variables, constraints and an objective into a nonlinear program."""

from numbers import Integral
from typing import NamedTuple

import numpy as np

from centralpath.model import checks
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.expression import Comparison, Expression, as_term, variables
from centralpath.model.graph import MAX_EXPANDED_ENTRIES, ExpressionGraph
from centralpath.model.nonlinear import NonlinearProgram, open_bounds
from centralpath.model.operations import Op
from centralpath.model.terms import Term, flatten


class _Block(NamedTuple):
    """Variables or rows that were added together."""

    name: str
    lower: Floats
    upper: Floats


class Model:
    """A nonlinear program under construction. Variables and rows keep the order in which they are added.

    >>> model = Model()
    >>> x = model.variables(2, lower=0, start=1)
    >>> rows = model.constrain(x @ x <= 4)
    >>> model.maximize(np.log(x).sum())
    >>> problem = model.problem()
    """

    def __init__(self, name: str = "") -> None:
        self._name = _checked_name(name)
        self._identity = object()
        self._columns: list[_Block] = []
        self._starts: list[Floats] = []
        self._rows: list[_Block] = []
        self._bodies: list[Term] = []
        self._column_count = self._row_count = 0
        self._objective, self._maximize = as_term(0.0), False

    def variables(
        self, count: int, lower: object = None, upper: object = None, start: object = 0.0, *, name: str = ""
    ) -> Expression:
        """Add a vector of variables. They are free unless bounded; one number stands for all."""
        room = MAX_EXPANDED_ENTRIES - self._column_count
        if isinstance(count, bool) or not isinstance(count, Integral) or not 0 <= int(count) <= room:
            raise InputError(f"count must be a whole number from 0 to {room:,}, not {count!r}")
        block = _Block(_checked_name(name), *open_bounds(("lower", "upper"), lower, upper, count))
        self._starts.append(checks.finite_vector("start", start, count))
        self._columns.append(block)
        first, self._column_count = self._column_count, self._column_count + int(count)
        return variables(np.arange(first, self._column_count, dtype=np.int32).tobytes(), self._identity)

    def constrain(self, body: object, lower: object = None, upper: object = None, *, name: str = "") -> slice:
        """Add rows, as a comparison or as an expression with bounds. Returns their slice of `result.y`."""
        if isinstance(body, Comparison):
            if lower is not None or upper is not None:
                raise InputError("give a comparison or bounds, not both")
            return self.constrain(body.body, body.lower, body.upper, name=name)
        if lower is None and upper is None:
            raise InputError(f"constrain needs a comparison, or bounds, but got only {type(body).__name__}")
        term = self._own(body)
        block = _Block(_checked_name(name), *open_bounds(("lower", "upper"), lower, upper, term.size))
        self._rows.append(block)
        self._bodies.append(term)
        self._row_count += term.size
        return slice(self._row_count - term.size, self._row_count)

    def minimize(self, objective: object) -> None:
        """Set the objective, in place of any earlier one."""
        self._objective, self._maximize = self._scalar(objective), False

    def maximize(self, objective: object) -> None:
        """Set the objective, in place of any earlier one."""
        self._objective, self._maximize = self._scalar(objective), True

    def problem(self) -> NonlinearProgram:
        """The model as it now stands. Later changes to the model leave it alone."""
        rows = Term(Op.CONCATENATE, self._row_count, tuple(self._bodies))
        nodes, roots = flatten([self._objective, rows])
        return NonlinearProgram(
            ExpressionGraph(nodes, self._column_count, *roots),
            _joined(self._starts),
            _joined([block.lower for block in self._rows]),
            _joined([block.upper for block in self._rows]),
            _joined([block.lower for block in self._columns]),
            _joined([block.upper for block in self._columns]),
            self._maximize,
            name=self._name,
            row_names=_names(self._rows, "row"),
            column_names=_names(self._columns, "column"),
        )

    def _own(self, value: object) -> Term:
        term = as_term(value)
        if term.owner is not None and term.owner is not self._identity:
            raise InputError("the expression uses the variables of another model")
        return term

    def _scalar(self, objective: object) -> Term:
        term = self._own(objective)
        if term.size != 1:
            raise InputError(f"the objective has {term.size} entries, but must be one number; use sum()")
        return term


def _checked_name(name: object) -> str:
    if not isinstance(name, str):
        raise InputError(f"name must be a string, not {name!r}")
    return name


def _joined(parts: list[Floats]) -> Floats:
    return np.concatenate([np.zeros(0), *parts])


def _names(blocks: list[_Block], unnamed: str) -> list[str] | None:
    if not any(block.name for block in blocks):
        return None
    names: list[str] = []
    for name, lower, _ in blocks:
        if not name:
            names += [f"{unnamed} {k}" for k in range(len(names), len(names) + len(lower))]
        else:
            names += [name] if len(lower) == 1 else [f"{name}[{k}]" for k in range(len(lower))]
    return names
