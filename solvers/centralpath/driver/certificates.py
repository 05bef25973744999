"""What the attempts on one problem have found, as checked on the caller's data."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from centralpath.model.arrays import Csr, Floats
from centralpath.model.monitor import Monitor
from centralpath.model.quadratic import QuadraticData
from centralpath.verify.quadratic import (
    CheckedPoint,
    Proof,
    check_infeasible,
    check_point,
    check_ray,
    check_unbounded,
)

# A diverging iterate is a certificate plus a bounded remainder. Entries below these shares of the largest
# are dropped, in turn, to leave the certificate.
REMAINDER_SHARES = (1e-7, 1e-10, 1e-13, 0.0)
# Rounding can hide a broken row at a point this large, so a proof of infeasibility is still looked for.
FAR_OUT = 1e10


class Undoing(Protocol):
    """The way back from the problem that a method iterates on to the caller's."""

    def undo_solution(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]: ...

    def undo_farkas(self, y: Floats) -> Floats: ...

    def undo_ray(self, ray: Floats) -> Floats: ...


class Evidence:
    def __init__(self, data: QuadraticData, tolerance: float, monitor: Monitor) -> None:
        self.data, self.tolerance, self._monitor = data, tolerance, monitor
        self.best: CheckedPoint | None = None
        self.feasible: CheckedPoint | None = None
        self.ray: Floats | None = None
        self.proof: Proof | None = None
        self._has_converged = False

    @property
    def is_conclusive(self) -> bool:
        return self.proof is not None or self._has_converged

    def offer_point(self, stage: Undoing, x: Floats, y: Floats, z: Floats) -> CheckedPoint:
        """Keep this scaled point if it is the best so far. Even if it passes, the search goes on."""
        self._monitor.lap("iterate")
        point = check_point(self.data, *stage.undo_solution(x, y, z), self.tolerance)
        if np.isfinite(point.error) and (self.best is None or point.error <= self.best.error):
            self.best = point
        self._monitor.lap("verify")
        return point

    def offer_optimum(self, stage: Undoing, x: Floats, y: Floats, z: Floats) -> bool:
        """Whether a point at which the method has converged is optimal."""
        point = self.offer_point(stage, x, y, z)
        self._has_converged = bool(point.status and np.abs(point.x).max(initial=0) < FAR_OUT)
        return point.status is not None

    def offer_feasible(self, stage: Undoing, x: Floats, y: Floats, z: Floats) -> bool:
        """Whether a point found without the objective is feasible. Far along a ray, any would seem so."""
        point = self.offer_point(stage, x, y, z)
        if point.feasible:
            self.feasible = point
            self._join_ray_and_point()
        return point.feasible

    def offer_farkas(self, stage: Undoing, y: Floats) -> bool:
        """Whether these multipliers of the scaled rows prove infeasibility."""
        self._monitor.lap("iterate")
        proofs = (check_infeasible(self.data, stage.undo_farkas(part)) for part in _trimmed(y))
        self.proof = next(filter(None, proofs), None)
        self._monitor.lap("verify")
        return self.proof is not None

    def offer_ray(self, stage: Undoing, x: Floats) -> bool:
        """Whether this scaled point has run off along a ray."""
        self._monitor.lap("iterate")
        rays = (check_ray(self.data, stage.undo_ray(part)) for part in _trimmed(x))
        self.ray = next((ray for ray in rays if ray is not None), None)
        self._join_ray_and_point()
        self._monitor.lap("verify")
        return self.ray is not None

    def offer_shorter_proof(self, to_y: Csr, multiples: Floats) -> None:
        """Take a solution of `conflict_problem` in place of the proof, if it is one."""
        proofs = (check_infeasible(self.data, to_y.times(part)) for part in _trimmed(multiples))
        self.proof = next(filter(None, proofs), self.proof)

    def _join_ray_and_point(self) -> None:
        if self.ray is not None and self.feasible is not None:
            self.proof = check_unbounded(self.data, self.feasible, self.ray)


def _trimmed(vector: Floats) -> Iterator[Floats]:
    size, kept_before = np.abs(vector), -1
    for share in REMAINDER_SHARES:
        keep = size > share * size.max(initial=0)
        if (kept := int(np.count_nonzero(keep))) != kept_before:
            yield np.where(keep, vector, 0.0)
        kept_before = kept
