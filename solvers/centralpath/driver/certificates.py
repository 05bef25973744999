"""Verifies candidate solutions and certificates on the caller's data, and keeps the best of each."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from centralpath.model.arrays import Csr, Floats
from centralpath.model.monitor import Monitor
from centralpath.model.quadratic import QuadraticData
from centralpath.verify import quadratic as verify
from centralpath.verify.quadratic import CheckedPoint, Proof

# A diverging iterate is a certificate plus a bounded remainder. To remove the remainder, entries below each
# of these fractions of the largest entry are dropped in turn.
DROP_FRACTIONS = (1e-7, 1e-10, 1e-13, 0.0)
# At a larger point, rounding can hide a violated row, so the search for infeasibility continues.
MAX_TRUSTED_X = 1e10


class Postsolve(Protocol):
    """Maps vectors of the problem that a method iterates on back to the caller's problem."""

    def undo_solution(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]: ...

    def undo_farkas(self, y: Floats) -> Floats: ...

    def undo_ray(self, ray: Floats) -> Floats: ...


class ConvexVerifier:
    """Set `postsolve` before each attempt. The checks then take that attempt's scaled vectors."""

    postsolve: Postsolve

    def __init__(self, data: QuadraticData, tolerance: float, monitor: Monitor) -> None:
        self.data, self.tolerance, self.monitor = data, tolerance, monitor
        self.best: CheckedPoint | None = None  # the point with the smallest error
        self.feasible: CheckedPoint | None = None
        self.ray: Floats | None = None
        self.proof: Proof | None = None  # of infeasibility or unboundedness
        self._has_converged = False

    @property
    def is_conclusive(self) -> bool:
        return self.proof is not None or self._has_converged

    def check_point(self, x: Floats, y: Floats, z: Floats) -> CheckedPoint:
        """Keep the point if it is the best so far. This never ends the search, even if the point passes."""
        self.monitor.lap("iterate")
        point = verify.check_point(self.data, *self.postsolve.undo_solution(x, y, z), self.tolerance)
        if np.isfinite(point.error) and (self.best is None or point.error <= self.best.error):
            self.best = point
        self.monitor.lap("verify")
        return point

    def check_optimal(self, x: Floats, y: Floats, z: Floats) -> bool:
        """Whether a point at which the method has converged is optimal."""
        point = self.check_point(x, y, z)
        self._has_converged = bool(point.status and np.abs(point.x).max(initial=0) < MAX_TRUSTED_X)
        return point.status is not None

    def check_feasible(self, x: Floats, y: Floats, z: Floats) -> bool:
        """Whether a point is feasible. It must not lie far along a ray, where any point would pass."""
        point = self.check_point(x, y, z)
        if point.feasible:
            self.feasible = point
            self._prove_unbounded()
        return point.feasible

    def check_farkas(self, y: Floats) -> bool:
        """Whether these row multipliers prove infeasibility."""
        self.monitor.lap("iterate")
        candidates = map(self.postsolve.undo_farkas, _truncations(y))
        proofs = (verify.check_infeasible(self.data, candidate) for candidate in candidates)
        self.proof = next(filter(None, proofs), None)
        self.monitor.lap("verify")
        return self.proof is not None

    def check_ray(self, x: Floats) -> bool:
        """Whether this diverging iterate is an unbounded ray."""
        self.monitor.lap("iterate")
        rays = (verify.check_ray(self.data, self.postsolve.undo_ray(part)) for part in _truncations(x))
        self.ray = next((ray for ray in rays if ray is not None), None)
        self._prove_unbounded()
        self.monitor.lap("verify")
        return self.ray is not None

    def check_conflict(self, to_y: Csr, weights: Floats) -> None:
        """Replace the certificate with a solution of `conflict_problem`, if that is a certificate too."""
        proofs = (verify.check_infeasible(self.data, to_y.times(part)) for part in _truncations(weights))
        self.proof = next(filter(None, proofs), self.proof)

    def _prove_unbounded(self) -> None:
        if self.ray is not None and self.feasible is not None:
            self.proof = verify.check_unbounded(self.data, self.feasible, self.ray)


def _truncations(vector: Floats) -> Iterator[Floats]:
    """The distinct vectors that `DROP_FRACTIONS` give, sparsest first."""
    size, previous_count = np.abs(vector), -1
    for fraction in DROP_FRACTIONS:
        keep = size > fraction * size.max(initial=0)
        if (count := int(np.count_nonzero(keep))) != previous_count:
            yield np.where(keep, vector, 0.0)
        previous_count = count
