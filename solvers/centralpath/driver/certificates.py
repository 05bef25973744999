"""Verifies candidate solutions and certificates on the caller's data, and keeps the best of each."""

from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from centralpath.model.arrays import Csr, Floats
from centralpath.model.monitor import Monitor
from centralpath.model.quadratic import QuadraticData
from centralpath.verify import quadratic as verify
from centralpath.verify.point import CheckedPoint, Tolerances
from centralpath.verify.quadratic import Proof
from centralpath.verify.scales import DataScales, data_scales

# A diverging iterate is a certificate plus a bounded remainder. To remove the remainder, entries below each
# of these fractions of the largest entry are dropped in turn.
DROP_FRACTIONS = (1e-7, 1e-10, 1e-13, 0.0)
# A valid certificate is refined until its residual in the caller's units is this small relative to its
# margin, since that is how callers usually test one. Rounding may prevent that, so only this many are tried.
TARGET_RESIDUAL, MAX_CERTIFICATES = 1e-7, 12


class Postsolve(Protocol):
    """Maps vectors of the problem that a method iterates on back to the caller's problem."""

    def undo_solution(self, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]: ...

    def undo_farkas(self, y: Floats) -> Floats: ...

    def undo_ray(self, ray: Floats) -> Floats: ...


class ConvexVerifier:
    """Set `postsolve` before each attempt. The checks then take that attempt's scaled vectors."""

    postsolve: Postsolve

    def __init__(self, data: QuadraticData, tolerances: Tolerances, monitor: Monitor) -> None:
        self.data, self.tolerances, self.monitor = data, tolerances, monitor
        self.best: CheckedPoint | None = None  # the point with the smallest error
        self.nearest: CheckedPoint | None = None  # the rejected point with the smallest primal residual
        self.feasible: CheckedPoint | None = None
        self.ray: Floats | None = None
        self.proof: Proof | None = None  # of infeasibility or unboundedness
        self.has_minimal_conflict = False
        self._has_converged = False
        self._certificates = 0

    @cached_property
    def scales(self) -> DataScales:
        return data_scales(self.data)

    @property
    def is_conclusive(self) -> bool:
        return self.proof is not None or self._has_converged

    def check_point(self, x: Floats, y: Floats, z: Floats) -> CheckedPoint:
        """Keep the point if it is the best so far. This never ends the search, even if the point passes."""
        self.monitor.lap("iterate")
        return self._check(*self.postsolve.undo_solution(x, y, z))

    def check_polished(self, point: CheckedPoint, step: Floats, seeks_optimum: bool) -> bool:
        """Whether a point of the caller's problem is optimal, or else feasible, after this step."""
        polished = self._check(point.x + step, point.y, point.z)
        if not seeks_optimum:
            return self._keep_if_feasible(polished)
        self._has_converged = polished.status is not None and not self._is_distant(polished)
        return polished.status is not None

    def _check(self, x: Floats, y: Floats, z: Floats) -> CheckedPoint:
        point = verify.check_point(self.data, x, y, z, *self.tolerances, self.scales)
        if np.isfinite(point.error) and (self.best is None or point.error <= self.best.error):
            self.best = point
        is_nearer = point.residuals.primal < (self.nearest.residuals.primal if self.nearest else np.inf)
        if is_nearer and point.status is None and not self._is_distant(point):
            self.nearest = point
        self.monitor.lap("verify")
        return point

    def check_optimal(self, x: Floats, y: Floats, z: Floats, is_distant: bool) -> CheckedPoint:
        """Check a point at which the method has converged.

        A distant point is far larger than the data. Its terms can hide a violated row, so the search for a
        certificate continues even if it passes.
        """
        point = self.check_point(x, y, z)
        self._has_converged = point.status is not None and not is_distant
        return point

    def check_feasible(self, x: Floats, y: Floats, z: Floats) -> CheckedPoint:
        """Keep the point if it is feasible. A distant point does not count as feasible."""
        point = self.check_point(x, y, z)
        return point._replace(feasible=self._keep_if_feasible(point))

    def _keep_if_feasible(self, point: CheckedPoint) -> bool:
        if not point.feasible or self._is_distant(point):
            return False
        self.feasible = point
        self._prove_unbounded()
        return True

    def _is_distant(self, point: CheckedPoint) -> bool:
        return verify.is_distant(self.data, point.x, self.tolerances.feasibility, self.scales)

    def check_farkas(self, y: Floats, may_improve: bool = False) -> bool:
        """Whether these row multipliers prove infeasibility.

        With `may_improve`, a proof that more iterations should refine is kept, but the answer is False.
        """
        self.monitor.lap("iterate")
        is_final = False
        for candidate in map(self.postsolve.undo_farkas, _truncations(y)):
            if proof := verify.check_infeasible(self.data, candidate):
                self.proof = proof
                if is_final := not may_improve or self._is_final(proof.residual):
                    break
        self.monitor.lap("verify")
        return is_final

    def check_ray(self, x: Floats, may_improve: bool = False) -> bool:
        """Whether this diverging iterate is an unbounded ray. `may_improve` is as for `check_farkas`."""
        self.monitor.lap("iterate")
        is_final = False
        for candidate in map(self.postsolve.undo_ray, _truncations(x)):
            if (ray := verify.check_ray(self.data, candidate)) is not None:
                self.ray = ray
                if is_final := not may_improve or self._is_final(verify.ray_residual(self.data, ray)):
                    break
        self._prove_unbounded()
        self.monitor.lap("verify")
        return is_final

    def _is_final(self, residual: float) -> bool:
        self._certificates += 1
        return residual <= TARGET_RESIDUAL or self._certificates > MAX_CERTIFICATES

    def check_conflict(self, to_y: Csr, weights: Floats) -> None:
        """Replace the certificate with a solution of `conflict_problem`, if that is a certificate too."""
        candidates = (to_y.times(part) for part in _truncations(weights))
        proofs = (verify.check_infeasible(self.data, y) for y in candidates)
        self.proof = next(filter(None, proofs), self.proof)

    def check_minimal(self, y: Floats, z: Floats) -> bool:
        """Whether the current certificate, which is (y, z), is an irreducible infeasible subset."""
        from centralpath.verify.conflict import is_irreducible  # scipy's sparse LU is slow to import

        self.has_minimal_conflict = is_irreducible(self.data, y, z)
        return self.has_minimal_conflict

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
