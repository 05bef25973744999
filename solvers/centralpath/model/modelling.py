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


class _Block(NamedTuple):
    """The name, bounds and scales of the variables, or the rows, that one call added."""

    name: str
    lower: Floats
    upper: Floats
    scale: Floats | None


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
        self._columns: list[_Block] = []
        self._starts: list[Floats] = []
        self._rows: list[_Block] = []
        self._bodies: list[GraphNode] = []
        self._column_count = self._row_count = 0
        self._objective, self._maximize = as_node(0.0), False
        self._objective_scale: float | None = None

    def variables(
        self,
        count: int,
        lower: object = None,
        upper: object = None,
        start: object = 0.0,
        *,
        name: str = "",
        scale: object = None,
    ) -> Expression:
        """Add a vector of variables.

        Args:
            count: The number of variables.
            lower: The lower bounds, as a scalar or a vector. The default is none.
            upper: The upper bounds, as a scalar or a vector. The default is none.
            start: The starting values, as a scalar or a vector.
            name: The variables are called `name[0]`, `name[1]` and so on, or `name` if there is only one.
            scale: The typical magnitudes of the variables, as a scalar or a vector. By default, and for an
                entry of 0, the method chooses one.

        Returns:
            The new variables.

        Raises:
            InputError: If the count, the bounds, the starting values or the scales are invalid.
        """
        available = MAX_EXPANDED_ENTRIES - self._column_count
        if isinstance(count, bool) or not isinstance(count, Integral) or not 0 <= int(count) <= available:
            raise InputError(f"count must be a whole number from 0 to {available:,}, not {count!r}")
        block = _block(name, lower, upper, scale, count)
        self._starts.append(checks.finite_vector("start", start, count))
        self._columns.append(block)
        first, self._column_count = self._column_count, self._column_count + int(count)
        return variables(np.arange(first, self._column_count, dtype=np.int32).tobytes(), self._identity)

    def constrain(
        self,
        body: object,
        lower: object = None,
        upper: object = None,
        *,
        name: str = "",
        scale: object = None,
    ) -> slice:
        """Add constraints, one row for each entry of an expression.

        A constant side of a comparison becomes the row's bound, so the row's multiplier is the rate at which
        the objective changes with that constant. With expressions on both sides, the row is left minus right.

        Args:
            body: A comparison such as `x @ x <= 4`, or an expression to be bounded by `lower` and `upper`.
            lower: The lower bounds of an expression, as a scalar or a vector.
            upper: The upper bounds of an expression, as a scalar or a vector.
            name: The rows are called `name[0]`, `name[1]` and so on, or `name` if there is only one.
            scale: The typical magnitudes of the rows, as a scalar or a vector. By default, and for an entry
                of 0, the method chooses one.

        Returns:
            The slice of a result's `y` that holds the multipliers of these rows.

        Raises:
            InputError: If both a comparison and bounds are given, or neither, if the bounds or the scales
                are invalid, or if the expression belongs to another model.
        """
        if isinstance(body, Comparison):
            if lower is not None or upper is not None:
                raise InputError("give a comparison or bounds, not both")
            return self.constrain(body.body, body.lower, body.upper, name=name, scale=scale)
        if lower is None and upper is None:
            raise InputError(f"constrain needs a comparison, or bounds, but got only {type(body).__name__}")
        node = self._node_of(body)
        self._rows.append(_block(name, lower, upper, scale, node.size))
        self._bodies.append(node)
        self._row_count += node.size
        return slice(self._row_count - node.size, self._row_count)

    def minimize(self, objective: object, *, scale: float | None = None) -> None:
        """Set an objective to minimise, replacing any earlier objective.

        Args:
            objective: An expression with one entry, or a number.
            scale: The typical magnitude of the objective. By default, or if it is 0, the method chooses one.

        Raises:
            InputError: If the expression does not have exactly one entry or belongs to another model, or if
                the scale is invalid.
        """
        self._set_objective(objective, scale, maximize=False)

    def maximize(self, objective: object, *, scale: float | None = None) -> None:
        """Set an objective to maximise, replacing any earlier objective.

        Args:
            objective: An expression with one entry, or a number.
            scale: The typical magnitude of the objective. By default, or if it is 0, the method chooses one.

        Raises:
            InputError: If the expression does not have exactly one entry or belongs to another model, or if
                the scale is invalid.
        """
        self._set_objective(objective, scale, maximize=True)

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
            variable_scale=_scales(self._columns),
            row_scale=_scales(self._rows),
            objective_scale=self._objective_scale,
        )

    def _node_of(self, value: object) -> GraphNode:
        node = as_node(value)
        if node.owner is not None and node.owner is not self._identity:
            raise InputError("the expression uses the variables of another model")
        return node

    def _set_objective(self, objective: object, scale: float | None, *, maximize: bool) -> None:
        node = self._node_of(objective)
        if node.size != 1:
            raise InputError(f"the objective has {node.size} entries, but must be one number; use sum()")
        self._objective_scale = None if scale is None else checks.scale_number("scale", scale)
        self._objective, self._maximize = node, maximize


def _block(name: str, lower: object, upper: object, scale: object, length: int) -> _Block:
    checks.string("name", name)
    bounds = checks.bound_pair(("lower", "upper"), lower, upper, length)
    return _Block(name, *bounds, None if scale is None else checks.scale_vector("scale", scale, length))


def _concatenate(parts: list[Floats]) -> Floats:
    return np.concatenate([np.zeros(0), *parts])


def _bounds(blocks: list[_Block]) -> tuple[Floats, Floats]:
    return _concatenate([block.lower for block in blocks]), _concatenate([block.upper for block in blocks])


def _scales(blocks: list[_Block]) -> Floats | None:
    if all(block.scale is None for block in blocks):
        return None
    return _concatenate([np.zeros(len(each.lower)) if each.scale is None else each.scale for each in blocks])


def _names(blocks: list[_Block], default_prefix: str) -> list[str] | None:
    if not any(block.name for block in blocks):
        return None
    names: list[str] = []
    for name, lower, *_ in blocks:
        if not name:
            names += [f"{default_prefix} {k}" for k in range(len(names), len(names) + len(lower))]
        else:
            names += [name] if len(lower) == 1 else [f"{name}[{k}]" for k in range(len(lower))]
    return names
