"""Linear and quadratic programs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from centralpath.model import checks
from centralpath.model.arrays import Csr, Floats
from centralpath.model.errors import InputError

# The relative asymmetry that is accepted in Q. It allows for Q = F'F computed in single precision.
Q_SYMMETRY_TOLERANCE = 1e-6


class QuadraticData(NamedTuple):
    """A validated program in the form that the solver uses: a minimisation, with an empty Q for an LP."""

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
    """A problem with a quadratic objective and linear constraints.

    Minimise `x'Qx/2 + c'x + offset` subject to `row_lower <= Ax <= row_upper` and `lower <= x <= upper`.

    A scalar may be given for any vector of bounds, and a bound of 1e20 or more in absolute value is infinite.
    The problem keeps a read-only copy of each argument, as an attribute of the same name; matrices become
    `scipy.sparse.csr_array`. Use `dataclasses.replace` to make a modified copy.

    Args:
        c: The cost vector. The default is zero.
        A: The constraint matrix, dense or in any scipy sparse format. By default there are no rows.
        row_lower: Lower bounds of the rows. The default is none.
        row_upper: Upper bounds of the rows. The default is none.
        lower: Lower bounds of the variables. The default is **0**.
        upper: Upper bounds of the variables. The default is none.
        Q: The full symmetric Hessian (not one triangle), dense or sparse. The default is none.
        offset: A constant that is added to the objective.
        maximize: Whether to maximise the objective instead.
        name: The problem's name, for output.
        row_names: A name for each row.
        column_names: A name for each variable.

    Raises:
        InputError: If the shapes disagree, a coefficient is not finite or exceeds 1e100 in absolute value,
            `Q` is not symmetric, or a lower bound exceeds its upper bound.

    Example:
        Find the point of the line `x + y = 2` that is nearest to the origin.

        >>> from centralpath import QuadraticProgram, solve
        >>> problem = QuadraticProgram(Q=[[2, 0], [0, 2]], A=[[1, 1]], row_lower=2, row_upper=2)
        >>> solve(problem).x.round(6).tolist()
        [1.0, 1.0]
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
        shape, bounds = (matrix.shape[0], n), (0.0 if lower is None else lower, upper)
        row_bounds = row_lower, row_upper
        fields = checks.program_fields(shape, row_bounds, bounds, maximize, name, row_names, column_names)
        cost = checks.finite_vector("c", 0.0, n) if cost is None else cost
        hessian = None if hessian is None else _symmetrized(hessian, n)
        vars(self).update(fields, c=cost, A=matrix, Q=hessian, offset=checks.finite_number("offset", offset))

    def __repr__(self) -> str:
        m, n = self.A.shape
        return f"<{type(self).__name__} {self.name!r}: {m} rows, {n} columns, {self.A.nnz} nonzeros>"


class LinearProgram(QuadraticProgram):
    """A problem with a linear objective and linear constraints.

    Minimise `c'x + offset` subject to `row_lower <= Ax <= row_upper` and `lower <= x <= upper`.

    This is a `QuadraticProgram` whose `Q` is None. It treats its arguments in the same way, and has the same
    attributes.

    Args:
        c: The cost vector. The default is zero.
        A: The constraint matrix, dense or in any scipy sparse format. By default there are no rows.
        row_lower: Lower bounds of the rows. The default is none.
        row_upper: Upper bounds of the rows. The default is none.
        lower: Lower bounds of the variables. The default is **0**.
        upper: Upper bounds of the variables. The default is none.
        offset: A constant that is added to the objective.
        maximize: Whether to maximise the objective instead.
        Q: Must be None.
        **names: `name`, `row_names` and `column_names`, as for `QuadraticProgram`.

    Raises:
        InputError: If the shapes disagree, a coefficient is not finite or exceeds 1e100 in absolute value,
            or a lower bound exceeds its upper bound.

    Example:
        Maximise `3x + 5y` subject to `3x + 2y <= 18`, `0 <= x <= 4` and `0 <= y <= 6`.

        >>> from centralpath import LinearProgram, solve
        >>> problem = LinearProgram(c=[3, 5], A=[[3, 2]], row_upper=18, upper=[4, 6], maximize=True)
        >>> result = solve(problem)
        >>> round(result.objective, 5), result.x.round(5).tolist()
        (36.0, [2.0, 6.0])
    """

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
    """Return the problem's arrays, with the objective negated if it is to be maximised."""
    p, n = problem, len(problem.c)
    c, Q, offset = p.c, Csr.zeros(n, n) if p.Q is None else Csr.from_scipy(p.Q), p.offset
    if p.maximize:
        c, Q, offset = -c, Q._replace(data=-Q.data), -offset
    return QuadraticData(c, Csr.from_scipy(p.A), p.row_lower, p.row_upper, p.lower, p.upper, Q, offset)


def upper_triangle(Q: "sp.csr_array[np.float64]") -> Iterator[tuple[int, int, float]]:
    """Iterate over the row, column and value of each entry on or above the diagonal."""
    triangle = sp.triu(Q).tocoo()
    return zip(triangle.row.tolist(), triangle.col.tolist(), triangle.data.tolist(), strict=True)


def _symmetrized(Q: "sp.csr_array[np.float64]", n: int) -> "sp.csr_array[np.float64]":
    """Return (Q + Q')/2, provided that Q is symmetric to within rounding error."""
    if Q.shape != (n, n):
        raise InputError(f"Q has shape {Q.shape}, but {(n, n)} is needed")
    difference = (Q - Q.T).tocoo()
    if difference.nnz == 0:
        return Q
    row, column = difference.row, difference.col
    root = np.sqrt(np.abs(Q.diagonal()))
    scale = np.maximum(root[row] * root[column], np.abs(Q[row, column]))
    excess = np.abs(difference.data) - Q_SYMMETRY_TOLERANCE * scale
    if excess.max() > 0:
        i, j = int(row[excess.argmax()]), int(column[excess.argmax()])
        raise InputError(
            f"Q is not symmetric: Q[{i}, {j}] = {Q[i, j]} but Q[{j}, {i}] = {Q[j, i]}; "
            "pass the full matrix, not one triangle"
        )
    return checks.finite_matrix("Q", (Q + Q.T) * 0.5)
