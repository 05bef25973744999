"""Whether a quadratic objective is convex."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.system import KktSystem
from centralpath.linalg.factorization import PivotRule
from centralpath.model.arrays import Csr
from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram, minimisation_data
from centralpath.model.result import Result, Status
from centralpath.model.stop import Stop, Stopped


class Convexity(Enum):
    CONVEX = auto()
    NEARLY = auto()  # Mehrotra's method works, but nothing shows that its solution is global
    NONCONVEX = auto()


# How far below zero an eigenvalue may be once the diagonal is scaled to one: by rounding in double precision,
# and in a singular matrix that was written with six digits or computed in single precision.
CURVATURE_TOLERANCES = {Convexity.CONVEX: 1e-10, Convexity.NEARLY: 2e-5}
ANY_POSITIVE_PIVOT = PivotRule(floor=0.0, replacement=1.0, enforce_signs=True)


def convexity_of(problem: QuadraticProgram, options: Options, stop: Stop) -> Convexity:
    """Decided by diagonal dominance, or else by factoring Q."""
    if problem.Q is None:
        return Convexity.CONVEX
    Q, n = minimisation_data(problem).Q, len(problem.c)
    row = np.repeat(np.arange(n), Q.indptr[1:] - Q.indptr[:-1])
    diagonal = np.bincount(row, Q.data * (row == Q.indices), n)
    if (diagonal[row] <= 0).any():
        return Convexity.NONCONVEX
    if (np.bincount(row, np.abs(Q.data), n) <= 2 * diagonal).all():
        return Convexity.CONVEX
    factoring = Options(kkt="normal", threads=options.threads, ordering="amd")
    try:
        system = KktSystem(KktMatrix(Q, Csr.zeros(0, n)), np.zeros(0, bool), factoring, stop)
        for convexity, tolerance in CURVATURE_TOLERANCES.items():
            shift = np.where(diagonal > 0, tolerance * diagonal, 1.0)
            if system.factor(np.zeros(n), shift, ANY_POSITIVE_PIVOT, stop).positive == n:
                return convexity
    except Stopped:
        return Convexity.CONVEX  # the solve then stops at once, with the right status
    return Convexity.NONCONVEX


def require_convex(problem: QuadraticProgram, convexity: Convexity) -> None:
    if convexity is Convexity.NONCONVEX:
        raise InputError(f"Q is not {_wanted(problem)}, so method 'mehrotra' does not apply; use 'barrier'")


def qualified(result: Result, problem: QuadraticProgram, convexity: Convexity) -> Result:
    """The result, saying so if its optimum may not be the global one."""
    if convexity is Convexity.CONVEX or result.status is not Status.OPTIMAL:
        return result
    if convexity is Convexity.NEARLY:
        message = f"Q is only to about five digits {_wanted(problem)}, so a better point may exist"
    else:
        message = f"the objective is not {_wanted(problem)}, so this solution is local"
    return replace(result, local=True, message=message)


def _wanted(problem: QuadraticProgram) -> str:
    return "concave, as a maximisation needs" if problem.maximize else "convex"
