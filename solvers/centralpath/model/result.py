"""What a solve reports: progress while it runs, and the result."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from importlib import import_module
from typing import Any

from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError


class Status(StrEnum):
    """How a solve ended. Only `centralpath.verify` grants the first three."""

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


@dataclass(frozen=True, slots=True)
class Progress:
    """One iteration. The objective is in the caller's units; residuals and gap are the method's estimates."""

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
    """Relative errors of the returned point, recomputed on the caller's data. NaN without a point."""

    primal: float = math.nan
    dual: float = math.nan
    gap: float = math.nan


@dataclass(frozen=True, eq=False)
class Certificate:
    """The proof of a verdict.

    For `infeasible`: `y` and `z` with `A'y + z = 0` and a positive dual objective, in which a positive
    entry stands for the lower bound and a negative one for the upper. For `unbounded`: a `ray` along which
    the result's feasible `x` stays feasible and the objective improves without end.
    """

    y: Floats | None = None
    z: Floats | None = None
    ray: Floats | None = None


@dataclass(frozen=True)
class Statistics:
    """What ran, and where the time went. The names are empty when nothing had to be factored."""

    system: str = ""
    ordering: str = ""
    kernel: str = ""
    threads: int = 1
    matrix_nonzeros: int = 0  # in one triangle of the factored matrix
    factor_nonzeros: int = 0
    factor_flops: float = 0.0  # of one factorisation
    seconds: dict[str, float] = field(default_factory=dict)  # by phase, and "total"
    fallbacks: tuple[str, ...] = ()  # those that ran after the first attempt, in order

    @property
    def fill(self) -> float:
        return self.factor_nonzeros / self.matrix_nonzeros if self.matrix_nonzeros else 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome, in the caller's own order, units and sense: `gradient of the objective = J'y + z`.

    `x`, `y` and `z` always have the problem's lengths. They hold the best point found, or NaN if none.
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
    local: bool = False  # True where `optimal` means only a local solution
    message: str = ""  # why the solve ended, where the status does not say it all
    statistics: Statistics = field(default_factory=Statistics, repr=False)
    tables: dict[str, dict[str, NDArray[Any]]] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)

    def to_pandas(self, table: str) -> Any:
        """A copy of one of `tables`, as a `pandas.DataFrame`."""
        if table not in self.tables:
            raise InputError(f"the result has no table {table!r}; it has {', '.join(self.tables) or 'none'}")
        try:
            pandas = import_module("pandas")
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        return pandas.DataFrame(self.tables[table], copy=True)

    def __str__(self) -> str:
        from centralpath.model.printing import result_text  # which imports this module

        return result_text(self)

    def _repr_html_(self) -> str:
        from centralpath.model.printing import result_html

        return result_html(self)


def issue_warnings(result: Result, stacklevel: int = 2) -> Result:
    """Issue each of `result.warnings` as a `UserWarning`, and return the result.

    `stacklevel` counts from the calling function, so the default names the line that called that function.
    """
    for message in result.warnings:
        warnings.warn(message, stacklevel=stacklevel + 1)
    return result
