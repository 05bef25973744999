"""Whether a quadratic objective is convex."""

import numpy as np

from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.system import KktSystem
from centralpath.linalg.factorization import PivotRule
from centralpath.model.arrays import Csr
from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticData, QuadraticProgram, minimisation_data
from centralpath.model.stop import Stop

# A singular matrix written with six digits, or computed in single precision, has eigenvalues about this far
# below zero once its diagonal is scaled to one.
CURVATURE_TOLERANCE = 2e-5
ANY_POSITIVE_PIVOT = PivotRule(floor=0.0, replacement=1.0, enforce_signs=True)


def is_convex(data: QuadraticData, options: Options, stop: Stop) -> bool:
    """True if Q is positive semidefinite: by diagonal dominance, or else by factoring it."""
    Q, n = data.Q, len(data.c)
    if Q.nnz == 0:
        return True
    row = np.repeat(np.arange(n), Q.indptr[1:] - Q.indptr[:-1])
    diagonal = np.bincount(row, Q.data * (row == Q.indices), n)
    if (diagonal[row] <= 0).any():
        return False
    if (np.bincount(row, np.abs(Q.data), n) <= 2 * diagonal).all():
        return True
    factoring = Options(kkt="normal", ordering="amd", threads=options.threads)
    system = KktSystem(KktMatrix(Q, Csr.zeros(0, n)), np.zeros(0, bool), factoring, stop)
    shift = np.where(diagonal > 0, CURVATURE_TOLERANCE * diagonal, 1.0)
    return system.factor(np.zeros(n), shift, ANY_POSITIVE_PIVOT, stop).positive == n


def require_convex(problem: QuadraticProgram, options: Options) -> None:
    if not is_convex(minimisation_data(problem), options, Stop()):
        raise nonconvexity_error(problem)


def wanted_shape(problem: QuadraticProgram) -> str:
    return "concave, as a maximisation needs" if problem.maximize else "convex"


def nonconvexity_error(problem: QuadraticProgram) -> InputError:
    return InputError(f"Q is not {wanted_shape(problem)}, so method 'mehrotra' does not apply; use 'barrier'")
