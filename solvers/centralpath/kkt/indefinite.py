"""KKT systems whose Hessian may be indefinite, and whose inertia is therefore a question."""

from dataclasses import replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.refinement import refine
from centralpath.kkt.system import KktSystem
from centralpath.linalg.factorization import PivotRule
from centralpath.linalg.threads import library_threads
from centralpath.model.arrays import Csr, Floats, Mask
from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.result import Statistics
from centralpath.model.stop import Stop

# Up to this many nodes and entries, pivoting costs less than the rest of an iteration.
ALWAYS_PIVOTED = 3000
# Without pivoting a zero on the diagonal may come first. These keep the growth that follows to about
# half the digits, and refinement removes their effect.
STATIC_PRIMAL, STATIC_DUAL = 1e-10, 1e-9
STATIC_RULE = PivotRule(floor=1e-15, replacement=1e-8, enforce_signs=False)
PIVOTED_RULE = PivotRule(floor=2e-15, replacement=0.0, enforce_signs=False)
STATIC_REFINEMENTS, PIVOTED_REFINEMENTS = 10, 3
# A static solve whose residual is this many times what was asked for is done again with pivoting.
UNUSABLE_EXCESS = 100.0


class InertiaStatus(Enum):
    """What the inertia says of the Hessian on the null space of the rows."""

    CORRECT = 1
    NEGATIVE_CURVATURE = 2
    SINGULAR = 3  # dependent rows, or a direction without curvature
    POSITIVE = CORRECT  # TEMPORARY
    NEGATIVE = NEGATIVE_CURVATURE  # TEMPORARY


Curvature = InertiaStatus  # TEMPORARY


class LowRank(NamedTuple):
    """The matrix `vectors' diag(signs) vectors`."""

    vectors: Floats
    signs: Floats


class IndefiniteSystem:
    """The system of `KktSystem`, with a term of low rank added to H if need be.

    A large system is factored in a fixed order, which is fast. When refinement shows that this was not
    accurate, the factorisation pivots for a while: twice as long after each such failure.
    """

    def __init__(self, H: Csr, A: Csr, inequalities: Mask, options: Options, stop: Stop) -> None:
        if options.factorization == "cholmod" or options.kkt == "normal":
            choice = "kkt='normal'" if options.kkt == "normal" else "factorization='cholmod'"
            raise InputError(f"{choice} needs a linear or convex quadratic program and Mehrotra's method")
        self.matrix = KktMatrix(H, A)
        self._inequalities, self._options, self._stop = inequalities, options, stop
        self._m, self._n = m, n = A.shape
        self._shift, self._no_shift = np.zeros((2, n + m))
        self._shift[:n], self._shift[n:] = STATIC_PRIMAL, -STATIC_DUAL
        self._systems: dict[bool, KktSystem] = {}
        self._is_small = n + m + H.nnz // 2 + A.nnz <= ALWAYS_PIVOTED
        self._pivoting_left, self._pivoting_spell = 0, 1
        self._system = self._chosen()
        self._loaded: KktSystem | None = None

    @property
    def uses_pivoting(self) -> bool:
        return self._is_small or self._pivoting_left > 0

    def force_pivoting(self, iterations: int) -> None:
        """For a caller that doubts the inertia, which refinement cannot check."""
        self._pivoting_left = max(self._pivoting_left, iterations + 1)

    pivot_for = force_pivoting  # TEMPORARY

    def _chosen(self) -> KktSystem:
        uses_pivoting = self.uses_pivoting
        if uses_pivoting not in self._systems:
            options = self._options
            if options.kkt == "auto":
                options = replace(options, kkt="augmented" if uses_pivoting else "dual-normal")
            self._systems[uses_pivoting] = KktSystem(
                self.matrix, self._inequalities, options, self._stop, uses_pivoting
            )
        return self._systems[uses_pivoting]

    def set_values(self, hessian: Floats, jacobian: Floats, low_rank: LowRank | None = None) -> None:
        """The term of low rank must not change the inertia, as when H is positive definite either way."""
        self._values, self._low_rank, self._loaded = (hessian, jacobian), low_rank, None
        self._pivoting_left = max(self._pivoting_left - 1, 0)

    def factor(self, diagonal: Floats) -> InertiaStatus:
        self._system, self._diagonal = self._chosen(), diagonal
        if self._loaded is not self._system:
            self._system.set_values(*self._values)
            self._loaded = self._system
        self._woodbury: tuple[Floats, Floats] | None = None
        if self.uses_pivoting:
            inertia = self._system.factor(diagonal, self._no_shift, PIVOTED_RULE, self._stop)
            if inertia.replaced or inertia.negative < self._m:
                return (
                    InertiaStatus.SINGULAR
                    if inertia.negative <= self._m
                    else InertiaStatus.NEGATIVE_CURVATURE
                )
        else:
            inertia = self._system.factor(diagonal, self._shift, STATIC_RULE, self._stop)
        return InertiaStatus.NEGATIVE_CURVATURE if inertia.negative > self._m else InertiaStatus.CORRECT

    def solve(self, rhs: Floats, solution: Floats, allowed: Floats | None) -> bool:
        """Solve to within the `allowed` residuals, or without refinement. False: factor again first."""
        self._system.solve(rhs, solution)
        if self._low_rank is not None:
            with library_threads(1):
                rhs = self._apply_low_rank(self._low_rank, rhs, solution)
        if allowed is None:
            return True
        steps = PIVOTED_REFINEMENTS if self.uses_pivoting else STATIC_REFINEMENTS
        residual_ratio = refine(self._system, self._diagonal, rhs, solution, allowed, steps).residual_ratio
        if self.uses_pivoting or residual_ratio <= UNUSABLE_EXCESS:
            return True
        self._pivoting_left, self._pivoting_spell = self._pivoting_spell, 2 * self._pivoting_spell
        return False

    def _apply_low_rank(self, term: LowRank, rhs: Floats, solution: Floats) -> Floats:
        """Correct a solution by Woodbury's formula. Returns its right-hand side without the term."""
        n = self._n
        if self._woodbury is None:
            solved = np.zeros((len(term.signs), n + self._m))
            solved[:, :n] = term.vectors
            for vector in solved:
                self._system.solve(vector, vector)
            self._woodbury = solved, np.diag(term.signs) + solved[:, :n] @ term.vectors.T
        solved, capacitance = self._woodbury
        try:
            weights = np.linalg.solve(capacitance, term.vectors @ solution[:n])
        except np.linalg.LinAlgError:
            return rhs
        solution -= weights @ solved
        rhs = rhs.copy()
        rhs[:n] -= weights @ term.vectors
        return rhs

    def statistics(self, seconds: dict[str, float]) -> Statistics:
        return self._system.statistics(seconds)
