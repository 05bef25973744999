"""Nonlinear programs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from centralpath.model import checks
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.graph import ExpressionGraph


@dataclass(frozen=True, eq=False)
class Callbacks:
    """The functions of a `NonlinearProgram`, given as Python callables.

    A problem with callbacks can be solved only in the calling process; a client refuses to send it. Where a
    function is undefined, it may return NaN or infinity, or raise `ArithmeticError` or a domain error from
    `math`. The solver then takes a shorter step.

    A matrix may be dense or in any scipy format. It is treated as dense unless it has a sparsity pattern: a
    pair of vectors `(rows, columns)` that lists the entries that can be nonzero. With a pattern, the callback
    may also return just the values of those entries, in the same order.

    Attributes:
        objective: `objective(x)` returns `f(x)`.
        gradient: `gradient(x)` returns the gradient of `f`.
        constraints: `constraints(x)` returns the vector `g(x)`. Omit it if there are only bounds.
        jacobian: `jacobian(x)` returns the Jacobian of `g`, with one row for each constraint.
        hessian: `hessian(x, objective_weight, row_weights)` returns the full symmetric Hessian of
            `objective_weight * f + row_weights'g`. Without it, the Hessian is estimated from gradients.
        jacobian_pattern: The sparsity pattern of the Jacobian.
        hessian_pattern: The sparsity pattern of the Hessian. It may list one triangle or both.

    Raises:
        InputError: If a function is not callable, or only one of `constraints` and `jacobian` is given.

    Example:
        Find the point of the unit disc that is nearest to (2, 0).

        >>> from centralpath import Callbacks, NonlinearProgram, solve
        >>> functions = Callbacks(
        ...     objective=lambda x: (x[0] - 2) ** 2 + x[1] ** 2,
        ...     gradient=lambda x: [2 * (x[0] - 2), 2 * x[1]],
        ...     constraints=lambda x: [x @ x],
        ...     jacobian=lambda x: [2 * x],
        ... )
        >>> result = solve(NonlinearProgram(functions, start=[0, 1], row_upper=[1]))
        >>> round(result.objective, 5)
        1.0
    """

    objective: Callable[[Floats], object]
    gradient: Callable[[Floats], object]
    constraints: Callable[[Floats], object] | None = None
    jacobian: Callable[[Floats], object] | None = None
    hessian: Callable[[Floats, float, Floats], object] | None = None
    jacobian_pattern: tuple[object, object] | None = None
    hessian_pattern: tuple[object, object] | None = None

    def __post_init__(self) -> None:
        optional = ("constraints", "jacobian", "hessian")
        for field in ("objective", "gradient", *optional):
            function = getattr(self, field)
            if not callable(function) and not (function is None and field in optional):
                raise InputError(f"{field} must be a function, not {type(function).__name__}")
        if (self.constraints is None) != (self.jacobian is None):
            raise InputError("constraints and jacobian must be given together")


@dataclass(frozen=True, init=False, eq=False, repr=False)
class NonlinearProgram:
    """A problem with a smooth objective and smooth constraints.

    Minimise `f(x)` subject to `row_lower <= g(x) <= row_upper` and `lower <= x <= upper`.

    `Model.problem` and `read` build one from expressions. Call the constructor to build one from `Callbacks`.
    A scalar may be given for a vector of bounds, and a bound of 1e20 or more in absolute value is infinite.
    The problem keeps a read-only copy of each argument, as an attribute of the same name. Use
    `dataclasses.replace` to make a copy with other bounds or another starting point.

    Args:
        functions: `f` and `g`. With `Callbacks` that include constraints, `row_lower` or `row_upper` must be
            a vector, because its length gives the number of rows.
        start: The starting point. With `Callbacks` it is required, because its length gives the number of
            variables. Otherwise the default is zero.
        row_lower: Lower bounds of the rows. The default is none.
        row_upper: Upper bounds of the rows. The default is none.
        lower: Lower bounds of the variables. The default is none, unlike in a `LinearProgram`.
        upper: Upper bounds of the variables. The default is none.
        maximize: Whether to maximise the objective instead.
        name: The problem's name, for output.
        row_names: A name for each row.
        column_names: A name for each variable.
        variable_scale: The typical magnitude of each variable in your units, as a scalar or a vector. The
            method divides by it. An entry of 0, like the default, leaves the choice to the method.
        row_scale: The typical magnitude of each row, in the same form.
        objective_scale: The typical magnitude of the objective, or 0 to leave the choice to the method.

    Raises:
        InputError: If lengths disagree, the start is not finite, a lower bound exceeds its upper bound, or a
            scale is negative or not finite.

    Example:
        >>> from dataclasses import replace
        >>> from centralpath import Callbacks, NonlinearProgram, solve
        >>> functions = Callbacks(objective=lambda x: (x[0] - 3) ** 2, gradient=lambda x: 2 * (x - 3))
        >>> problem = NonlinearProgram(functions, start=[0])
        >>> solve(problem).x.round(5).tolist()
        [3.0]
        >>> solve(replace(problem, upper=2)).x.round(5).tolist()
        [2.0]
    """

    functions: ExpressionGraph | Callbacks
    start: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    maximize: bool
    name: str
    row_names: tuple[str, ...] | None
    column_names: tuple[str, ...] | None
    variable_scale: Floats | None
    row_scale: Floats | None
    objective_scale: float | None

    def __init__(
        self,
        functions: ExpressionGraph | Callbacks,
        start: object = None,
        row_lower: object = None,
        row_upper: object = None,
        lower: object = None,
        upper: object = None,
        maximize: bool = False,
        *,
        name: str = "",
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
        variable_scale: object = None,
        row_scale: object = None,
        objective_scale: float | None = None,
    ) -> None:
        if isinstance(functions, ExpressionGraph):
            point = checks.finite_vector("start", 0.0 if start is None else start, functions.variables)
            m = functions.row_count
        elif isinstance(functions, Callbacks):
            if start is None:
                raise InputError("callbacks need a start, whose length gives the number of variables")
            point = checks.finite_vector("start", start)
            m = _callback_row_count(functions, row_lower, row_upper)
        else:
            raise InputError(f"functions must be Callbacks, not {type(functions).__name__}; or use a Model")
        bounds = (row_lower, row_upper), (lower, upper)
        fields = checks.program_fields((m, len(point)), *bounds, maximize, name, row_names, column_names)
        for field, scale, size in ("variable_scale", variable_scale, len(point)), ("row_scale", row_scale, m):
            fields[field] = None if scale is None else checks.scale_vector(field, scale, size)
        if objective_scale is not None:
            objective_scale = checks.scale_number("objective_scale", objective_scale)
        vars(self).update(fields, functions=functions, start=point, objective_scale=objective_scale)

    def __repr__(self) -> str:
        return f"<NonlinearProgram {self.name!r}: {len(self.row_lower)} rows, {len(self.lower)} columns>"


def _callback_row_count(functions: Callbacks, row_lower: object, row_upper: object) -> int:
    if functions.constraints is None:
        return 0
    for bound in (row_lower, row_upper):
        if (array := np.asarray(bound, object)).ndim:
            return array.size
    raise InputError("with a constraints callback, row_lower or row_upper must have one entry for each row")
