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
    """A problem's functions as Python code, for a solve in this process.

    `jacobian(x)` and `hessian(x, objective_weight, row_weights)` return a dense or scipy matrix; the Hessian
    is the full symmetric one of `objective_weight * f + row_weights'g`. A pattern is a pair of vectors
    `(rows, columns)` that lists the entries that can be nonzero; with one, the callback may also return just
    those entries, in that order. A Hessian's pattern lists one triangle or both. Without a pattern the matrix
    counts as dense. Without `hessian` the method estimates it from gradients.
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
    """Minimise `f(x)` with `row_lower <= g(x) <= row_upper` and `lower <= x <= upper`, from `start`.

    `Model` and `read` make one from expressions; `NonlinearProgram(Callbacks(...), start)` from Python code,
    where the row bounds tell how many rows there are. Bounds default to none, and one number stands for a
    whole vector. `dataclasses.replace` makes a problem with other bounds or another start.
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
    ) -> None:
        if isinstance(functions, ExpressionGraph):
            point = checks.finite_vector("start", 0.0 if start is None else start, functions.variables)
            m = functions.row_count
        elif isinstance(functions, Callbacks):
            if start is None:
                raise InputError("callbacks need a start, which also tells how many variables there are")
            point = checks.finite_vector("start", start)
            m = _callback_rows(functions, row_lower, row_upper)
        else:
            raise InputError(f"functions must be Callbacks, not {type(functions).__name__}; or use a Model")
        if not isinstance(maximize, bool | np.bool_):
            raise InputError(f"maximize must be True or False, not {maximize!r}")
        if not isinstance(name, str):
            raise InputError(f"name must be a string, not {name!r}")
        rows = checks.name_list("row_names", row_names, m)
        columns = checks.name_list("column_names", column_names, len(point))
        row_bounds = open_bounds(("row_lower", "row_upper"), row_lower, row_upper, m, rows)
        bounds = open_bounds(("lower", "upper"), lower, upper, len(point), columns)
        vars(self).update(
            functions=functions,
            start=point,
            row_lower=row_bounds[0],
            row_upper=row_bounds[1],
            lower=bounds[0],
            upper=bounds[1],
            maximize=bool(maximize),
            name=name,
            row_names=rows,
            column_names=columns,
        )

    def __repr__(self) -> str:
        return f"<NonlinearProgram {self.name!r}: {len(self.row_lower)} rows, {len(self.lower)} columns>"


def open_bounds(
    fields: tuple[str, str], lower: object, upper: object, length: int, names: tuple[str, ...] | None = None
) -> tuple[Floats, Floats]:
    """Checked bounds, where None is no bound."""
    low, high = -np.inf if lower is None else lower, np.inf if upper is None else upper
    return checks.bound_pair(fields, low, high, length, names)


def _callback_rows(functions: Callbacks, row_lower: object, row_upper: object) -> int:
    if functions.constraints is None:
        return 0
    for bound in (row_lower, row_upper):
        if (array := np.asarray(bound, object)).ndim:
            return array.size
    raise InputError("with a constraints callback, row_lower or row_upper must have one entry for each row")
