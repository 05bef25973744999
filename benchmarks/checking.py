"""Checks a solver's answer on the original data, with none of centralpath's own verification."""

import math

import numpy as np

from benchmarks.contenders import Answer
from centralpath import QuadraticProgram
from centralpath.model.arrays import Floats

# A hundred times the solvers' own tolerances, since each measures its residuals differently.
ACCEPTED_ERROR = 1e-6
# An optimum that misses by this much is not just inaccurate.
REFUTING_ERROR = 1e-4
VERDICTS = ("solved", "unproven", "wrong", "failed")


def grade(problem: QuadraticProgram, answer: Answer, expected: str) -> tuple[str, float]:
    """One of VERDICTS, and the relative error of the answer's optimality conditions or its proof."""
    if answer.status != expected:
        return "wrong" if answer.status in ("optimal", "infeasible", "unbounded") else "failed", math.nan
    duals = np.append(answer.y, answer.z)
    if expected == "infeasible":
        error = _proof_error(problem, duals)
    else:
        error = _optimality_error(problem, np.asarray(answer.x), duals)
    if error <= ACCEPTED_ERROR:
        return "solved", error
    return "unproven" if expected == "infeasible" or error <= REFUTING_ERROR else "wrong", error


def _norm(*vectors: Floats) -> float:
    return float(np.abs(np.concatenate(vectors)).max(initial=0.0))


def _bounds(problem: QuadraticProgram) -> tuple[Floats, Floats]:
    return np.append(problem.row_lower, problem.lower), np.append(problem.row_upper, problem.upper)


def _dual_terms(problem: QuadraticProgram, duals: Floats) -> tuple[Floats, Floats, float, Floats]:
    """A'y, z, the bounds' worth at these prices, and the prices put on bounds that do not exist."""
    lower, upper = _bounds(problem)
    pressed = np.where(duals < 0, upper, lower)
    missing = np.isinf(pressed)
    y, z = np.split(duals, [problem.A.shape[0]])
    return np.asarray(problem.A.T @ y), z, float(duals @ np.where(missing, 0.0, pressed)), duals[missing]


def _optimality_error(problem: QuadraticProgram, x: Floats, duals: Floats) -> float:
    values = np.append(np.asarray(problem.A @ x), x)
    curvature = np.zeros_like(x) if problem.Q is None else np.asarray(problem.Q @ x)
    row_forces, z, worth, stray = _dual_terms(problem, duals)
    objective = float(x @ (problem.c + curvature / 2))
    errors = [
        _norm(values - values.clip(*_bounds(problem))) / (1 + _norm(values)),
        _norm(problem.c + curvature - row_forces - z, stray)
        / (1 + _norm(problem.c, curvature, row_forces, z)),
        abs(x @ (problem.c + curvature) - worth) / (1 + abs(objective)),
    ]
    return _norm(np.array(errors))


def _proof_error(problem: QuadraticProgram, duals: Floats) -> float:
    row_forces, z, worth, stray = _dual_terms(problem, duals)
    return _norm(row_forces + z, stray) / worth if worth > 0 else math.inf
