"""The options of a solve. They are the same in the library, on the wire and on the command line."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

from centralpath.model.checks import positive_number
from centralpath.model.choices import CHOICES
from centralpath.model.errors import InputError

MAX_THREADS = 256
MAX_STARTS = 100_000
MAX_ITERATIONS = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class Options:
    """Validated options, which docs/api.md describes. `None` leaves the choice to the solver."""

    method: str = "auto"
    tolerance: float = 1e-8  # the largest relative residual that counts as optimal
    feasibility_tolerance: float = 1e-6  # the largest violation of a constraint, in the caller's units
    time_limit: float | None = None  # seconds
    iteration_limit: int | None = None
    threads: int | None = None  # None: the cores that this process may use
    presolve: bool = True
    kkt: str = "auto"
    factorization: str = "auto"
    ordering: str = "auto"
    minimal_conflict: bool = False  # reduce a certificate of infeasibility to an irreducible subset
    record_iterates: bool = False  # as the table "iterates" of the result
    phase_one: str = "basic"  # how the classical barrier methods find a point inside the inequalities
    crossover: bool = False  # move a linear program's solution to a vertex, and return its basis
    ranging: bool = False  # crossover, followed by sensitivity analysis of the basis
    hessian: str = "auto"  # of the trajectory, active-set, SQP and reduced-gradient methods
    multistart: int = 0  # further runs of the barrier method, from random points
    find_feasible: bool = False  # ignore the objective, and run phase I alone

    def __post_init__(self) -> None:
        for name, allowed in CHOICES.items():
            if not isinstance(value := getattr(self, name), str) or value not in allowed:
                raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
        if not positive_number("tolerance", self.tolerance) < 1:
            raise InputError(f"tolerance must be below 1, not {self.tolerance}")
        positive_number("feasibility_tolerance", self.feasibility_tolerance)
        if self.time_limit is not None:
            positive_number("time_limit", self.time_limit, zero_allowed=True)
        _check_count("iteration_limit", self.iteration_limit, 0, MAX_ITERATIONS)
        _check_count("threads", self.threads, 1, MAX_THREADS)
        _check_count("multistart", self.multistart if self.multistart is not None else "None", 0, MAX_STARTS)
        for name in (
            "presolve",
            "minimal_conflict",
            "record_iterates",
            "crossover",
            "ranging",
            "find_feasible",
        ):
            if not isinstance(value := getattr(self, name), bool):
                raise InputError(f"{name} must be True or False, not {value!r}")

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        known = cls.__dataclass_fields__
        for name in keywords:
            if name not in known:
                raise InputError(f"unknown option {name!r}; the options are {', '.join(known)}")
        return cls(**keywords)


def _check_count(name: str, value: object, low: int, high: int) -> None:
    if value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
