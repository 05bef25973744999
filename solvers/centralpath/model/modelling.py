"""Collects variables, constraints and an objective into a nonlinear program."""

from numbers import Integral
from typing import NamedTuple

import numpy as np

from centralpath.model import checks
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.expression import Comparison, Expression, as_node, variables
from centralpath.model.graph import MAX_EXPANDED_ENTRIES, ExpressionGraph
from centralpath.model.graph_nodes import GraphNode, flatten
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.operations import Op


class _BoundBlock(NamedTuple):
    """The name and bounds of the variables, or the rows, that one call added."""

    name: str
    lower: Floats
    upper: Floats


class Model:
    """Builds a `NonlinearProgram` from algebraic expressions, with exact sparse derivatives.

    Variables and rows keep the order in which they are added. Without an objective, a solve looks for any
    feasible point.

    Args:
        name: The problem's name, for output.

    Example:
        >>> import numpy as np
        >>> from centralpath import Model, solve
        >>> model = Model()
        >>> x = model.variables(2, lower=0, start=1)
        >>> disc = model.constrain(x @ x <= 8)
        >>> model.maximize(np.log(x).sum())
        >>> result = solve(model.problem())
        >>> x.value(result.x).round(5).tolist(), result.y[disc].round(5).tolist()
        ([2.0, 2.0], [0.125])
    """

    def __init__(self, name: str = "") -> None:
        self._name = checks.string("name", name)
        self._identity = object()
        self._columns: list[_BoundBlock] = []
        self._starts: list[Floats] = []
        self._rows: list[_BoundBlock] = []
        self._bodies: list[GraphNode] = []
        self._column_count = self._row_count = 0
        self._objective, self._maximize = as_node(0.0), False

    def variables(
        self, count: int, lower: object = None, upper: object = None, start: object = 0.0, *, name: str = ""
    ) -> Expression:
        """Add a vector of variables.

        Args:
            count: The number of variables.
            lower: The lower bounds, as a scalar or a vector. The default is none.
            upper: The upper bounds, as a scalar or a vector. The default is none.
            start: The starting values, as a scalar or a vector.
            name: The variables are called `name[0]`, `name[1]` and so on, or `name` if there is only one.

        Returns:
            The new variables.

        Raises:
            InputError: If the count, the bounds or the starting values are invalid.
        """
        available = MAX_EXPANDED_ENTRIES - self._column_count
        if isinstance(count, bool) or not isinstance(count, Integral) or not 0 <= int(count) <= available:
            raise InputError(f"count must be a whole number from 0 to {available:,}, not {count!r}")
        block = _bound_block(name, lower, upper, count)
        self._starts.append(checks.finite_vector("start", start, count))
        self._columns.append(block)
        first, self._column_count = self._column_count, self._column_count + int(count)
        return variables(np.arange(first, self._column_count, dtype=np.int32).tobytes(), self._identity)

    def constrain(self, body: object, lower: object = None, upper: object = None, *, name: str = "") -> slice:
        """Add constraints, one row for each entry of an expression.

        A constant side of a comparison becomes the row's bound, so the row's multiplier is the rate at which
        the objective changes with that constant. With expressions on both sides, the row is left minus right.

        Args:
            body: A comparison such as `x @ x <= 4`, or an expression to be bounded by `lower` and `upper`.
            lower: The lower bounds of an expression, as a scalar or a vector.
            upper: The upper bounds of an expression, as a scalar or a vector.
            name: The rows are called `name[0]`, `name[1]` and so on, or `name` if there is only one.

        Returns:
            The slice of a result's `y` that holds the multipliers of these rows.

        Raises:
            InputError: If both a comparison and bounds are given, or neither, if the bounds are invalid, or
                if the expression belongs to another model.
        """
        if isinstance(body, Comparison):
            if lower is not None or upper is not None:
                raise InputError("give a comparison or bounds, not both")
            return self.constrain(body.body, body.lower, body.upper, name=name)
        if lower is None and upper is None:
            raise InputError(f"constrain needs a comparison, or bounds, but got only {type(body).__name__}")
        node = self._node_of(body)
        self._rows.append(_bound_block(name, lower, upper, node.size))
        self._bodies.append(node)
        self._row_count += node.size
        return slice(self._row_count - node.size, self._row_count)

    def minimize(self, objective: object) -> None:
        """Set an objective to minimise, replacing any earlier objective.

        Args:
            objective: An expression with one entry, or a number.

        Raises:
            InputError: If the expression does not have exactly one entry, or belongs to another model.
        """
        self._objective, self._maximize = self._scalar_node_of(objective), False

    def maximize(self, objective: object) -> None:
        """Set an objective to maximise, replacing any earlier objective.

        Args:
            objective: An expression with one entry, or a number.

        Raises:
            InputError: If the expression does not have exactly one entry, or belongs to another model.
        """
        self._objective, self._maximize = self._scalar_node_of(objective), True

    def problem(self) -> NonlinearProgram:
        """Build the problem from what has been added so far.

        Returns:
            A problem that later changes to the model do not affect.

        Raises:
            InputError: If the expressions exceed a size limit.
        """
        rows = GraphNode(Op.CONCATENATE, self._row_count, tuple(self._bodies))
        nodes, roots = flatten([self._objective, rows])
        return NonlinearProgram(
            ExpressionGraph(nodes, self._column_count, *roots),
            _concatenate(self._starts),
            *_bounds(self._rows),
            *_bounds(self._columns),
            self._maximize,
            name=self._name,
            row_names=_names(self._rows, "row"),
            column_names=_names(self._columns, "column"),
        )

    def _node_of(self, value: object) -> GraphNode:
        node = as_node(value)
        if node.owner is not None and node.owner is not self._identity:
            raise InputError("the expression uses the variables of another model")
        return node

    def _scalar_node_of(self, objective: object) -> GraphNode:
        node = self._node_of(objective)
        if node.size != 1:
            raise InputError(f"the objective has {node.size} entries, but must be one number; use sum()")
        return node


def _bound_block(name: str, lower: object, upper: object, length: int) -> _BoundBlock:
    checks.string("name", name)
    return _BoundBlock(name, *checks.bound_pair(("lower", "upper"), lower, upper, length))


def _concatenate(parts: list[Floats]) -> Floats:
    return np.concatenate([np.zeros(0), *parts])


def _bounds(blocks: list[_BoundBlock]) -> tuple[Floats, Floats]:
    return _concatenate([block.lower for block in blocks]), _concatenate([block.upper for block in blocks])


def _names(blocks: list[_BoundBlock], default_prefix: str) -> list[str] | None:
    if not any(block.name for block in blocks):
        return None
    names: list[str] = []
    for name, lower, _ in blocks:
        if not name:
            names += [f"{default_prefix} {k}" for k in range(len(names), len(names) + len(lower))]
        else:
            names += [name] if len(lower) == 1 else [f"{name}[{k}]" for k in range(len(lower))]
    return names
