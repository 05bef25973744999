"""Newton directions at an iterate: regularising, factoring, and refining as far as is needed."""

from collections.abc import Callable

import numpy as np

from centralpath.kkt.refinement import refine
from centralpath.kkt.system import KktSystem
from centralpath.linalg.factorization import PivotRule
from centralpath.methods.mehrotra._iterate import Direction, Iterate
from centralpath.model.monitor import Monitor

PRIMAL_REG = 1e-12
DUAL_REG = 1e-14
FREE_REG = 1e-9
AUG_P = 1e-10
AUG_D = 1e-10
FLOOR = 1e-15
REPLACE = 1e10
AUG_FLOOR = 1e-15
AUG_REPLACE = 1e-13
SHARE = 0.01
MOST_REFINEMENTS = 8
ROUNDING = 1e-15
MU_SHARE = 0.1
FINAL = 0.01
TRACE = False


class NewtonSolver:
    def __init__(self, system: KktSystem, fallback: Callable[[], KktSystem] | None, point: Iterate, tolerance: float, monitor: Monitor) -> None:
        self.system, self._point, self._tolerance, self._monitor = system, point, tolerance, monitor
        self._regularisation, self._allowed = np.empty((2, point.n + point.m))
        self._free = np.flatnonzero(np.bincount(point.node, minlength=point.n)[: point.n] == 0)
        self._careful = False
        self.excess = 0.0
        self.refinements = 0

    def factor(self, ratio: float | None = None) -> None:
        point, n = self._point, self._point.n
        if TRACE and not ratio: print(f"{self._monitor.iterations:3} p{point.primal_objective:.9e} d{point.dual_objective:.9e} mu{point.mu:.0e} rp{point.primal_residual:.0e}/{point.primal_size:.0e} rd{point.dual_residual:.0e}/{point.dual_size:.0e} | rep{self.inertia.replaced} ref{self.refinements} ex{self.excess:.0e} {self.system.plan.form.name}")
        self.refinements = 0
        primal_size, dual_size = point.primal_size or 1.0, point.dual_size or 1.0
        ratio = ratio or dual_size / primal_size
        normal = self.system.plan.form.name == "normal" and self.system.plan.form.nodes == point.m
        self._regularisation[:n] = (PRIMAL_REG if normal else AUG_P) * ratio
        self._regularisation[n:] = -(DUAL_REG if normal else AUG_D) / ratio
        if len(self._free):
            self._regularisation[self._free] = FREE_REG * ratio
        self._monitor.lap("iterate")
        self.inertia = self.system.factor(
            point.diagonal, self._regularisation, PivotRule(FLOOR, REPLACE, True) if normal else PivotRule(AUG_FLOOR, AUG_REPLACE, True), self._monitor.stop
        )
        self._monitor.lap("factor")
        final = FINAL * self._tolerance
        objective = abs(point.primal_objective)
        self._allowed[:n] = max(
            SHARE * point.dual_residual,
            min(MU_SHARE * point.mu / primal_size, 1e-6 * dual_size),
            final * min(dual_size, objective / primal_size),
            ROUNDING * dual_size,
        )
        self._allowed[n:] = max(
            SHARE * point.primal_residual,
            min(MU_SHARE * point.mu / dual_size, 1e-6 * primal_size),
            final * min(primal_size, objective / dual_size),
            ROUNDING * primal_size,
        )

    def solve(self, d: Direction, refined: bool = False) -> None:
        self._point.write_rhs(d)
        self.system.solve(d.rhs, d.solution)
        if self._careful or refined:
            self._refine(d)
        self._point.complete(d)

    def polish(self, d: Direction) -> None:
        if self._careful:
            self._careful = self.steps > 0
        elif self._refine(d):
            self._point.complete(d)
            self._careful = self.steps > 1

    def _refine(self, d: Direction) -> int:
        self.steps, self.excess = refine(
            self.system, self._point.diagonal, d.rhs, d.solution, self._allowed, MOST_REFINEMENTS
        )
        self.refinements += self.steps
        return self.steps
