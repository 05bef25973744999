"""Checks a solver's answer on the original data, without using centralpath's own verification."""

import math

import numpy as np

from benchmarks.solvers import Answer
from centralpath import QuadraticProgram
from centralpath.model.arrays import Floats

# A hundred times the solvers' own tolerances, since each measures its residuals differently.
ACCEPTED_ERROR = 1e-6
# An `optimal` answer whose error exceeds the accepted error by this factor is wrong, not just inaccurate.
WRONG_FACTOR = 100
VERDICTS = ("solved", "unproven", "wrong", "failed")


def grade(problem: QuadraticProgram, answer: Answer, expected: str) -> tuple[str, float]:
    """One of VERDICTS, and the relative error of the answer's optimality conditions or certificate."""
    if answer.status != expected:
        return "wrong" if answer.status in ("optimal", "infeasible", "unbounded") else "failed", math.nan
    duals = np.append(answer.y, answer.z)
    if expected == "infeasible":
        error = _certificate_error(problem, duals)
        return "solved" if error <= ACCEPTED_ERROR else "unproven", error
    error = _optimality_error(problem, np.asarray(answer.x), duals)
    return verdict(error, ACCEPTED_ERROR), error


def verdict(error: float, accepted_error: float) -> str:
    """The verdict on an `optimal` answer with this error. NaN counts as wrong."""
    if error <= accepted_error:
        return "solved"
    return "unproven" if error <= WRONG_FACTOR * accepted_error else "wrong"


def max_norm(*values: Floats | float) -> float:
    return float(np.abs(np.hstack(values)).max(initial=0.0))


def _bounds(problem: QuadraticProgram) -> tuple[Floats, Floats]:
    return np.append(problem.row_lower, problem.lower), np.append(problem.row_upper, problem.upper)


def _dual_terms(problem: QuadraticProgram, duals: Floats) -> tuple[Floats, Floats, float, Floats]:
    """A'y, z, the bounds' part of the dual objective, and the multipliers of infinite bounds."""
    lower, upper = _bounds(problem)
    active = np.where(duals < 0, upper, lower)
    infinite = np.isinf(active)
    y, z = np.split(duals, [problem.A.shape[0]])
    return np.asarray(problem.A.T @ y), z, float(duals @ np.where(infinite, 0.0, active)), duals[infinite]


def _optimality_error(problem: QuadraticProgram, x: Floats, duals: Floats) -> float:
    values = np.append(np.asarray(problem.A @ x), x)
    Qx = np.zeros_like(x) if problem.Q is None else np.asarray(problem.Q @ x)
    Aty, z, bound_term, invalid_duals = _dual_terms(problem, duals)
    objective = float(x @ (problem.c + Qx / 2))
    return max_norm(
        max_norm(values - values.clip(*_bounds(problem))) / (1 + max_norm(values)),
        max_norm(problem.c + Qx - Aty - z, invalid_duals) / (1 + max_norm(problem.c, Qx, Aty, z)),
        abs(x @ (problem.c + Qx) - bound_term) / (1 + abs(objective)),
    )


def _certificate_error(problem: QuadraticProgram, duals: Floats) -> float:
    Aty, z, bound_term, invalid_duals = _dual_terms(problem, duals)
    return max_norm(Aty + z, invalid_duals) / bound_term if bound_term > 0 else math.inf
