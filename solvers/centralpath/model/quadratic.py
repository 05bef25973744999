"""Linear and quadratic programs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from centralpath.model import checks
from centralpath.model.arrays import Csr, Floats
from centralpath.model.errors import InputError

# Q = F'F computed in single precision is symmetric to about this, relative to the entries around it.
SYMMETRY_TOLERANCE = 1e-6


class QuadraticData(NamedTuple):
    """A checked program as the solver passes it on: always a minimisation, and Q is empty for an LP."""

    c: Floats
    A: Csr
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    Q: Csr
    offset: float


@dataclass(frozen=True, init=False, eq=False, repr=False)
class QuadraticProgram:
    """Minimise `x'Qx/2 + c'x + offset` with `row_lower <= Ax <= row_upper` and `lower <= x <= upper`.

    `Q` is the full symmetric matrix. Matrices may be dense or in any scipy format; one number stands for a
    whole vector of bounds. `lower` defaults to 0, and the other bounds to none. The problem keeps read-only
    copies of its data. `dataclasses.replace` makes a changed problem.
    """

    c: Floats
    A: "sp.csr_array[np.float64]"
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    Q: "sp.csr_array[np.float64] | None"
    offset: float
    maximize: bool
    name: str
    row_names: tuple[str, ...] | None
    column_names: tuple[str, ...] | None

    def __init__(
        self,
        c: object = None,
        A: object = None,
        row_lower: object = None,
        row_upper: object = None,
        lower: object = None,
        upper: object = None,
        Q: object = None,
        offset: float = 0.0,
        maximize: bool = False,
        *,
        name: str = "",
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
    ) -> None:
        cost = None if c is None else checks.finite_vector("c", c)
        n = None if cost is None else len(cost)
        matrix = None if A is None else checks.finite_matrix("A", A, n)
        hessian = None if Q is None else checks.finite_matrix("Q", Q)
        if n is None:
            n = next((given.shape[1] for given in (matrix, hessian) if given is not None), 0)
        if matrix is None:
            matrix = checks.finite_matrix("A", [], n)
        m = matrix.shape[0]
        if not isinstance(maximize, bool | np.bool_):
            raise InputError(f"maximize must be True or False, not {maximize!r}")
        if not isinstance(name, str):
            raise InputError(f"name must be a string, not {name!r}")
        rows = checks.name_list("row_names", row_names, m)
        columns = checks.name_list("column_names", column_names, n)
        row_bounds = checks.bound_pair(
            ("row_lower", "row_upper"), _given(row_lower, -np.inf), _given(row_upper, np.inf), m, rows
        )
        bounds = checks.bound_pair(("lower", "upper"), _given(lower, 0.0), _given(upper, np.inf), n, columns)
        vars(self).update(
            c=checks.finite_vector("c", 0.0, n) if cost is None else cost,
            A=matrix,
            row_lower=row_bounds[0],
            row_upper=row_bounds[1],
            lower=bounds[0],
            upper=bounds[1],
            Q=None if hessian is None else _symmetric(hessian, n),
            offset=checks.finite_number("offset", offset),
            maximize=bool(maximize),
            name=name,
            row_names=rows,
            column_names=columns,
        )

    def __repr__(self) -> str:
        m, n = self.A.shape
        return f"<{type(self).__name__} {self.name!r}: {m} rows, {n} columns, {self.A.nnz} nonzeros>"


class LinearProgram(QuadraticProgram):
    """A `QuadraticProgram` without `Q`."""

    def __init__(
        self,
        c: object = None,
        A: object = None,
        row_lower: object = None,
        row_upper: object = None,
        lower: object = None,
        upper: object = None,
        offset: float = 0.0,
        maximize: bool = False,
        *,
        Q: None = None,
        **names: Any,
    ) -> None:
        # Q is accepted only so that dataclasses.replace, which passes every field, works.
        if Q is not None:
            raise InputError("a LinearProgram has no Q; use QuadraticProgram")
        super().__init__(c, A, row_lower, row_upper, lower, upper, None, offset, maximize, **names)


def minimization_data(problem: QuadraticProgram) -> QuadraticData:
    """The problem's arrays, with the objective negated if it is to be maximised."""
    p, n = problem, len(problem.c)
    c, Q, offset = p.c, Csr.zeros(n, n) if p.Q is None else Csr.from_scipy(p.Q), p.offset
    if p.maximize:
        c, Q, offset = -c, Q._replace(data=-Q.data), -offset
    return QuadraticData(c, Csr.from_scipy(p.A), p.row_lower, p.row_upper, p.lower, p.upper, Q, offset)


def _given(value: object, default: float) -> object:
    return default if value is None else value


def _symmetric(Q: "sp.csr_array[np.float64]", n: int) -> "sp.csr_array[np.float64]":
    """Q with rounding-level asymmetry averaged away."""
    if Q.shape != (n, n):
        raise InputError(f"Q has shape {Q.shape}, but {(n, n)} is needed")
    difference = (Q - Q.T).tocoo()
    if difference.nnz == 0:
        return Q
    row, column = difference.row, difference.col
    root = np.sqrt(np.abs(Q.diagonal()))
    nearby = np.maximum(root[row] * root[column], np.abs(Q[row, column]))
    excess = np.abs(difference.data) - SYMMETRY_TOLERANCE * nearby
    if excess.max() > 0:
        i, j = int(row[excess.argmax()]), int(column[excess.argmax()])
        raise InputError(
            f"Q is not symmetric: Q[{i}, {j}] = {Q[i, j]} but Q[{j}, {i}] = {Q[j, i]}; "
            "pass the full matrix, not one triangle"
        )
    return checks.finite_matrix("Q", (Q + Q.T) * 0.5)


minimisation_data = minimization_data  # TEMPORARY
