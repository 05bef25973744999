"""Tests whether a quadratic objective is convex."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.system import KktSystem
from centralpath.linalg.factorization import PivotRule
from centralpath.model.arrays import Csr
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram, minimization_data
from centralpath.model.result import Result, Status
from centralpath.model.stop import Stop, Stopped


class Convexity(Enum):
    CONVEX = auto()
    NEARLY_CONVEX = auto()  # Mehrotra's method works, but its solution may not be global
    NONCONVEX = auto()


# How negative an eigenvalue may be after scaling to a unit diagonal. The first allows for rounding in double
# precision. The second allows for a singular matrix written with six digits or computed in single precision.
CURVATURE_TOLERANCES = {Convexity.CONVEX: 1e-10, Convexity.NEARLY_CONVEX: 2e-5}
ANY_POSITIVE_PIVOT = PivotRule(floor=0.0, replacement=1.0, enforce_signs=True)


def convexity_of(problem: QuadraticProgram, options: Options, stop: Stop) -> Convexity:
    """Test for diagonal dominance first, and factor Q if that fails."""
    if problem.Q is None:
        return Convexity.CONVEX
    Q, n = minimization_data(problem).Q, len(problem.c)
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


def mark_if_local(result: Result, problem: QuadraticProgram, convexity: Convexity) -> Result:
    """Set `local`, with a message, if an optimum may not be the global one."""
    if convexity is Convexity.CONVEX or result.status is not Status.OPTIMAL:
        return result
    if convexity is Convexity.NEARLY_CONVEX:
        message = f"Q is {required_shape(problem)} only to about five digits, so a better point may exist"
    else:
        message = f"the objective is not {required_shape(problem)}, so this solution is local"
    return replace(result, local=True, message=message)


def required_shape(problem: QuadraticProgram) -> str:
    return "concave, as a maximisation needs" if problem.maximize else "convex"
