"""KKT systems whose Hessian may be indefinite, so that the inertia has to be checked."""

from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from centralpath.kkt._krylov import KrylovSpace
from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.refinement import refine
from centralpath.kkt.system import KktSystem
from centralpath.linalg._vectors import norm_inf
from centralpath.linalg.factorization import PivotRule
from centralpath.linalg.threads import library_threads
from centralpath.model.arrays import Csr, Floats, Mask
from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.result import Statistics
from centralpath.model.stop import Stop

# A system with at most this many nodes and entries always pivots, which costs little next to an iteration.
MAX_ALWAYS_PIVOTED_SIZE = 3000
# Without pivoting, a zero on the diagonal may be eliminated first. These shifts limit the resulting loss to
# about half the digits, and refinement removes their effect.
STATIC_PRIMAL_SHIFT, STATIC_DUAL_SHIFT = 1e-10, 1e-9
# Where refinement takes more steps than this, both shifts are rescaled, by a factor in the first range.
MAX_QUICK_REFINEMENTS = 3
SHIFT_CHANGE_RANGE, STATIC_DUAL_SHIFT_RANGE = (3.0, 100.0), (1e-13, 1e-6)
STATIC_RULE = PivotRule(floor=1e-15, replacement=1e-8, enforce_signs=False)
PIVOTED_RULE = PivotRule(floor=2e-15, replacement=0.0, enforce_signs=False)
STATIC_REFINEMENTS, PIVOTED_REFINEMENTS = 10, 3
# A solve without pivoting is repeated with pivoting if its residual exceeds the allowed one by this factor.
MAX_STATIC_RESIDUAL_RATIO = 100.0


class InertiaStatus(Enum):
    """What the inertia shows about the Hessian on the null space of the constraints."""

    CORRECT = auto()  # positive definite
    NEGATIVE_CURVATURE = auto()
    SINGULAR = auto()  # the rows are dependent, or a direction has zero curvature


class LowRank(NamedTuple):
    """The matrix `vectors' diag(signs) vectors`."""

    vectors: Floats
    signs: Floats


class IndefiniteSystem:
    """Solves systems with the matrix

        [ H + V'SV + P   A' ]    H may be indefinite, and V'SV is an optional `LowRank` term.
        [ A             -D  ]    P and D are diagonal, as in `KktSystem`.

    A large system is factored without pivoting, which is faster. If refinement shows that this was
    inaccurate, pivoting is used for some iterations, and for twice as many after each further failure.
    """

    def __init__(self, H: Csr, A: Csr, inequalities: Mask, options: Options, stop: Stop) -> None:
        if options.factorization == "cholmod" or options.kkt == "normal":
            choice = "kkt='normal'" if options.kkt == "normal" else "factorization='cholmod'"
            raise InputError(f"{choice} applies only to the methods mehrotra, short-step and long-step")
        self.matrix = KktMatrix(H, A)
        self._space = KrylovSpace(self.matrix)
        self._inequalities, self._options, self._stop = inequalities, options, stop
        self._m, self._n = m, n = A.shape
        self._shift, self._no_shift = np.zeros((2, n + m))
        self._set_shift(STATIC_DUAL_SHIFT)
        self._systems: dict[bool, KktSystem] = {}
        self._is_small = n + m + H.nnz // 2 + A.nnz <= MAX_ALWAYS_PIVOTED_SIZE
        self._pivoting_left, self._pivoting_period = 0, 1
        self._system = self._current_system()
        self._loaded: KktSystem | None = None

    @property
    def uses_pivoting(self) -> bool:
        return self._is_small or self._pivoting_left > 0

    def force_pivoting(self, iterations: int) -> None:
        """Pivot for this many iterations. Refinement cannot detect a wrong inertia, but a caller may."""
        self._pivoting_left = max(self._pivoting_left, iterations + 1)

    def _current_system(self) -> KktSystem:
        pivoting, options = self.uses_pivoting, self._options
        if pivoting not in self._systems:
            if options.kkt == "auto":
                options = replace(options, kkt="augmented" if pivoting else "dual-normal")
            system = KktSystem(self.matrix, self._inequalities, options, self._stop, pivoting)
            self._systems[pivoting] = system
        return self._systems[pivoting]

    def set_values(self, hessian: Floats, jacobian: Floats, low_rank: LowRank | None = None) -> None:
        """Start an iteration. The low-rank term must not change the inertia; a BFGS term does not."""
        self._values, self._low_rank, self._loaded = (hessian, jacobian), low_rank, None
        self._pivoting_left, self._may_balance = max(self._pivoting_left - 1, 0), True

    def factor(self, diagonal: Floats) -> InertiaStatus:
        self._system, self._diagonal = self._current_system(), diagonal
        if self._loaded is not self._system:
            self._system.set_values(*self._values)
            self._loaded = self._system
        self._woodbury: tuple[Floats, Floats] | None = None
        pivoting = self.uses_pivoting
        shift, rule = (self._no_shift, PIVOTED_RULE) if pivoting else (self._shift, STATIC_RULE)
        inertia = self._system.factor(diagonal, shift, rule, self._stop)
        if inertia.negative > self._m:
            return InertiaStatus.NEGATIVE_CURVATURE
        if pivoting and (inertia.replaced or inertia.negative < self._m):
            return InertiaStatus.SINGULAR
        return InertiaStatus.CORRECT

    def solve(self, rhs: Floats, solution: Floats, allowed: Floats | None) -> bool:
        """Solve and refine to the `allowed` residuals, or without refinement if that is None.

        Returns False if the solution is too inaccurate. The caller must then factor and solve again.
        """
        self._system.solve(rhs, solution)
        if self._low_rank is not None:
            with library_threads(1):
                rhs = self._apply_low_rank(self._low_rank, rhs, solution)
        if allowed is None:
            return True
        self._space.reset(self._diagonal, allowed)
        if self.uses_pivoting:
            refine(self._system, self._space, rhs, solution, PIVOTED_REFINEMENTS)
            return True
        unrefined = solution.copy()
        steps, ratio, _ = refine(self._system, self._space, rhs, solution, STATIC_REFINEMENTS)
        has_failed = not ratio <= MAX_STATIC_RESIDUAL_RATIO
        if (has_failed or steps > MAX_QUICK_REFINEMENTS) and self._may_balance:
            self._may_balance = False
            if self._balance_shift(rhs, unrefined, allowed) or not has_failed:
                return not has_failed
        if has_failed:
            self._pivoting_left, self._pivoting_period = self._pivoting_period, 2 * self._pivoting_period
        return not has_failed

    def _balance_shift(self, rhs: Floats, unrefined: Floats, allowed: Floats) -> bool:
        """Choose the next static shift, and return whether it differs much.

        One part of the residual is proportional to the shift. The rest is rounding error, which is inversely
        proportional to it. Their sum is least when they are equal.
        """
        self._space.reset(self._diagonal + self._shift, allowed)
        self._space.measure(rhs, unrefined)
        factor = np.sqrt(np.divide(self._space.ratio, norm_inf(self._shift * unrefined / allowed)))
        (low, high), (least, most) = STATIC_DUAL_SHIFT_RANGE, SHIFT_CHANGE_RANGE
        current = self._dual_shift
        factor = float(np.clip(factor, max(low / current, 1 / most), min(high / current, most)))
        if not abs(np.log(factor)) > np.log(least):
            return False
        self._set_shift(current * factor)
        return True

    def _set_shift(self, dual_shift: float) -> None:
        """The primal shift is never reduced, since it also limits steps that meet no curvature."""
        self._dual_shift, self._shift[self._n :] = dual_shift, -dual_shift
        self._shift[: self._n] = STATIC_PRIMAL_SHIFT * max(1.0, dual_shift / STATIC_DUAL_SHIFT)

    def _apply_low_rank(self, term: LowRank, rhs: Floats, solution: Floats) -> Floats:
        """Correct a solution by the Woodbury formula. Returns its right-hand side without the term."""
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

    def statistics(self) -> Statistics:
        return self._system.statistics()
