"""What a solve reports: its progress while it runs, and its result."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from importlib import import_module
from typing import Any

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.printing import result_html, result_text
from centralpath.model.tables import Tables


class Status(StrEnum):
    """How a solve ended. Each member compares equal to its string.

    The first three are verified on your own data before they are returned.

    Attributes:
        OPTIMAL: The residuals are within `tolerance`, and each constraint holds to `feasibility_tolerance`.
            If `Result.local` is true, the solution is only local.
        INFEASIBLE: No point meets the constraints, and `Result.certificate` proves it.
        UNBOUNDED: The objective improves without limit, and `Result.certificate` proves it.
        INACCURATE: No point met the tolerance and nothing was proved. `Result.residuals` shows the best
            point's errors.
        ITERATION_LIMIT: The solve reached `iteration_limit`, or the method's own limit.
        TIME_LIMIT: The solve reached `time_limit`.
        CANCELLED: The job was cancelled.
        NUMERICAL_ERROR: The method broke down, or a function is undefined at the start.
        LOCALLY_INFEASIBLE: A nonlinear method ended at a local minimum of the constraint violation. A
            feasible point may still exist elsewhere.
        DIVERGING: The iterates of a nonlinear method grew without limit, so the problem may be unbounded.

    Example:
        >>> import centralpath
        >>> result = centralpath.solve(centralpath.LinearProgram(c=[-1]))
        >>> result.status == centralpath.Status.UNBOUNDED == "unbounded"
        True
    """

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INACCURATE = "inaccurate"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    CANCELLED = "cancelled"
    NUMERICAL_ERROR = "numerical_error"
    LOCALLY_INFEASIBLE = "locally_infeasible"
    DIVERGING = "diverging"


# For a result whose method has nothing more specific to say. Each reads "why; what to try".
DEFAULT_MESSAGES = {
    Status.INFEASIBLE: "no point meets all the constraints; correct or relax a constraint in the conflict",
    Status.UNBOUNDED: (
        "the objective improves without limit; look for a missing constraint or a cost with the wrong sign"
    ),
    Status.INACCURATE: (
        "no point met the tolerances, and nothing was proved; "
        "loosen tolerance or feasibility_tolerance, or try another method"
    ),
    Status.ITERATION_LIMIT: (
        "the iterations ran out before an answer was verified; raise iteration_limit, or try another start"
    ),
    Status.TIME_LIMIT: (
        "the time ran out before an answer was verified; raise time_limit, or loosen tolerance"
    ),
    Status.CANCELLED: "the solve was stopped on request; run it again to get an answer",
    Status.NUMERICAL_ERROR: (
        "the method broke down in floating-point arithmetic; "
        "check the data for extreme values, or try another start or method"
    ),
    Status.LOCALLY_INFEASIBLE: (
        "the method could not reduce the constraints' violation further, though a feasible point may exist; "
        "try another start, or relax the violated constraints"
    ),
    Status.DIVERGING: (
        "the iterates grew without limit, so the problem may be unbounded; "
        "bound the variables that grew, or try another start"
    ),
}


@dataclass(frozen=True, slots=True)
class Progress:
    """One iteration, as passed to `on_progress`. The residuals and the gap are the method's own estimates.

    Attributes:
        iteration: Counted over all attempts, with 0 for the starting point.
        objective: In your units and sense. It is NaN while an auxiliary problem is being solved.
        primal_residual: The relative violation of the constraints.
        dual_residual: The relative error in the optimality conditions.
        gap: The relative duality gap, or complementarity.
        mu: The barrier or penalty parameter.
        step: The length of the last step, where 1 is a full step.
        seconds: Since the solve began.

    Example:
        >>> import centralpath
        >>> history = []
        >>> result = centralpath.solve(centralpath.read("examples/workshop.lp"), on_progress=history.append)
        >>> history[-1].iteration == result.iterations
        True
    """

    iteration: int
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float
    mu: float
    step: float
    seconds: float


ProgressCallback = Callable[[Progress], object]


@dataclass(frozen=True, slots=True)
class Residuals:
    """The relative errors of the returned point, recomputed on your data. They are NaN if there is no point.

    The manual's page "What a status promises" says what each is relative to.

    Attributes:
        primal: The violation of the constraints.
        dual: The error in `gradient = J'y + z`.
        gap: The duality gap, or for a nonlinear method the largest complementarity product.

    Example:
        >>> import centralpath
        >>> centralpath.solve(centralpath.read("examples/workshop.lp")).residuals.gap <= 1e-8
        True
    """

    primal: float = math.nan
    dual: float = math.nan
    gap: float = math.nan


@dataclass(frozen=True, slots=True)
class Violation:
    """The largest amount by which the returned point violates a constraint, in your own units.

    Attributes:
        amount: The violation. It is NaN if there is no point, or if an older server computed the result.
        row: The position of the violated row. It is None if no row is violated, and for a case study.
        name: The name of the violated row, or a description of a case study's constraint. It is empty if
            nothing is violated.

    Example:
        >>> import centralpath
        >>> centralpath.solve(centralpath.read("examples/workshop.lp")).violation.amount <= 1e-6
        True
    """

    amount: float = math.nan
    row: int | None = None
    name: str = ""


@dataclass(frozen=True, eq=False)
class Certificate:
    """The proof that a problem is infeasible or unbounded.

    Attributes:
        y: For `infeasible`, multipliers of the rows, with `A'y + z = 0` and a positive dual objective. The
            nonzeros are the bounds that conflict: positive for a lower bound and negative for an upper bound.
        z: For `infeasible`, multipliers of the variables' bounds, with the same signs.
        ray: For `unbounded`, a direction along which `Result.x` stays feasible and the objective improves
            without limit.

    Example:
        >>> import centralpath
        >>> problem = centralpath.LinearProgram(A=[[1, 1]], row_lower=3, upper=1)
        >>> certificate = centralpath.solve(problem).certificate
        >>> print(certificate.y.round(4), certificate.z.round(4))
        [1.] [-1. -1.]
    """

    y: Floats | None = None
    z: Floats | None = None
    ray: Floats | None = None


@dataclass(frozen=True)
class Statistics:
    """What ran, and where the time went. The three names are empty if nothing had to be factored.

    Attributes:
        system: The form of the linear system, such as `"normal"`.
        ordering: The fill-reducing ordering.
        kernel: The factorisation.
        threads: The number of threads that the factorisation used.
        matrix_nonzeros: In one triangle of the factored matrix.
        factor_nonzeros: In its factor.
        factor_flops: Of one factorisation.
        seconds: The time of each phase, and `"total"`.
        fallbacks: The names of the fallbacks that ran after the first attempt, in order. Usually there are
            none.

    Example:
        >>> import centralpath
        >>> statistics = centralpath.solve(centralpath.read("examples/workshop.lp")).statistics
        >>> statistics.fallbacks, "total" in statistics.seconds
        ((), True)
    """

    system: str = ""
    ordering: str = ""
    kernel: str = ""
    threads: int = 1
    matrix_nonzeros: int = 0
    factor_nonzeros: int = 0
    factor_flops: float = 0.0
    seconds: dict[str, float] = field(default_factory=dict)
    fallbacks: tuple[str, ...] = ()

    @property
    def fill(self) -> float:
        """The factor's nonzeros divided by the matrix's."""
        return self.factor_nonzeros / self.matrix_nonzeros if self.matrix_nonzeros else 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of a solve, in your own order, units and sense.

    `x`, `y` and `z` always have the problem's lengths. They hold the best point found, or NaN if there is
    none. At a solution, the gradient of the objective equals `J'y + z`, where J is the Jacobian of the rows.

    Attributes:
        status: How the solve ended.
        objective: The objective at `x`. It is infinite for `infeasible` and `unbounded`.
        x: The variables.
        y: The multipliers of the rows: the optimal objective's derivative with respect to each
            row's active bound.
        z: The multipliers of the variables' bounds, or reduced costs.
        iterations: Counted over all attempts.
        residuals: The errors of the point.
        certificate: The proof of `infeasible` or `unbounded`, and otherwise `None`.
        method: The method that produced the result.
        local: Whether `optimal` means only a local solution.
        message: Why the solve ended and what to try. It may be empty for `optimal`.
        statistics: What ran, and where the time went.
        tables: `{table: {column: array}}`, with the answer of a case study or what an option asked for.
        warnings: Messages for the caller, such as an option that the method did not use.
        violation: The largest absolute violation of a constraint, and where it is.

    Example:
        >>> import centralpath
        >>> result = centralpath.solve(centralpath.LinearProgram(c=[2, 3], A=[[1, 1]], row_lower=4))
        >>> print(result.status, result.x.round(4), result.y.round(4), result.z.round(4))
        optimal [4. 0.] [2.] [0. 1.]
    """

    status: Status
    objective: float
    x: Floats = field(repr=False)
    y: Floats = field(repr=False)
    z: Floats = field(repr=False)
    iterations: int
    residuals: Residuals = Residuals()
    certificate: Certificate | None = field(default=None, repr=False)
    method: str = ""
    local: bool = False
    message: str = ""
    statistics: Statistics = field(default_factory=Statistics, repr=False)
    tables: Tables = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)
    violation: Violation = field(default=Violation(), repr=False)

    def to_pandas(self, table: str) -> Any:
        """Convert one of `tables` to pandas.

        Args:
            table: The table's name.

        Returns:
            A `pandas.DataFrame` with a copy of the table.

        Raises:
            InputError: If the result has no such table.
            ImportError: If pandas is not installed.
        """
        if table not in self.tables:
            raise InputError(f"the result has no table {table!r}; it has {', '.join(self.tables) or 'none'}")
        try:
            pandas = import_module("pandas")
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        return pandas.DataFrame(self.tables[table], copy=True)

    def __str__(self) -> str:
        return result_text(self)

    def _repr_html_(self) -> str:
        return result_html(self)


def make_result(status: Status, rows: int, columns: int, **fields: Any) -> Result:
    """Every solve's Result is made here. The objective and the vectors are NaN unless `fields` has them."""
    lengths = {"x": columns, "y": rows, "z": columns}
    missing = {name: np.full(length, math.nan) for name, length in lengths.items() if name not in fields}
    result = Result(status=status, **{"objective": math.nan, "iterations": 0, **missing, **fields})
    return with_default_message(result)


def with_default_message(result: Result) -> Result:
    if result.message or result.status not in DEFAULT_MESSAGES:
        return result
    return replace(result, message=DEFAULT_MESSAGES[result.status])


def default_advice(status: Status) -> str:
    """Return only what to try, for a caller that gives the reason itself."""
    return DEFAULT_MESSAGES[status].partition("; ")[2]


def with_warnings(result: Result, messages: list[str]) -> Result:
    return replace(result, warnings=(*result.warnings, *messages)) if messages else result


def issue_warnings(result: Result, stacklevel: int = 2) -> Result:
    """Issue each of `result.warnings` as a `UserWarning`, and return the result.

    `stacklevel` counts from the calling function, so the default names the line that called that function.
    """
    for message in result.warnings:
        warnings.warn(message, stacklevel=stacklevel + 1)
    return result
