"""Newton directions at an iterate: regularising, factoring, and refining as far as is needed."""

from collections.abc import Callable

import numpy as np

from centralpath.kkt.refinement import refine
from centralpath.kkt.system import KktSystem
from centralpath.linalg._vectors import largest
from centralpath.linalg.factorization import PivotRule
from centralpath.methods.mehrotra._iterate import Direction, Iterate
from centralpath.model.monitor import Monitor

HARMLESS = 0.1
NP = (1e-14, 1e-10)
ND = (1e-16, 1e-14)
AP = (1e-12, 1e-8)
AD = (1e-14, 1e-8)
FREE = 1e-10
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
QREL = 1e-10
BAD = 100
BOOST = 100
DECAY = 10
SWITCH = 1e4


class NewtonSolver:
    def __init__(self, data, system: KktSystem, fallback: Callable[[], KktSystem] | None, point: Iterate, tolerance: float, monitor: Monitor) -> None:
        self.system, self._point, self._tolerance, self._monitor = system, point, tolerance, monitor
        self._fallback = fallback
        self._regularisation, self._allowed = np.empty((2, point.n + point.m))
        self._free = np.flatnonzero(np.bincount(point.node, minlength=point.n)[: point.n] == 0)
        self._careful = False
        q = data.Q.to_scipy().diagonal() if data.Q.nnz else None
        self._curved = None if q is None else np.where(q > 0, q, np.inf)
        self.excess = 0.0
        self.refinements = 0
        self._boost = 1.0
        self._dx = self._dy = 0.0

    def factor(self, ratio: float | None = None) -> None:
        point, n = self._point, self._point.n
        if TRACE and not ratio: print(f"{self._monitor.iterations:3} p{point.primal_objective:.9e} d{point.dual_objective:.9e} mu{point.mu:.0e} rp{point.primal_residual:.0e}/{point.primal_size:.0e} rd{point.dual_residual:.0e}/{point.dual_size:.0e} | rep{self.inertia.replaced} ref{self.refinements} ex{self.excess:.0e} {self.system.plan.form.name} {self.rho:.0e} {self.delta:.0e} b{self._boost:.0e}")
        self.refinements = 0
        primal_size, dual_size = point.primal_size or 1.0, point.dual_size or 1.0
        final = FINAL * self._tolerance
        objective = abs(point.primal_objective)
        self._allowed[:n] = dual_allowed = max(
            SHARE * point.dual_residual,
            min(MU_SHARE * point.mu / primal_size, 1e-6 * dual_size),
            final * min(dual_size, objective / primal_size),
            ROUNDING * dual_size,
        )
        self._allowed[n:] = primal_allowed = max(
            SHARE * point.primal_residual,
            min(MU_SHARE * point.mu / dual_size, 1e-6 * primal_size),
            final * min(primal_size, objective / dual_size),
            ROUNDING * primal_size,
        )
        ratio = ratio or dual_size / primal_size
        normal = self.system.plan.form.name == "normal" and self.system.plan.form.nodes == point.m
        P, D = (NP, ND) if normal else (AP, AD)
        self.rho = rho = self._boost * min(max(HARMLESS * dual_allowed / (self._dx or primal_size) / ratio, P[0]), P[1])
        self.delta = delta = self._boost * min(max(HARMLESS * primal_allowed / (self._dy or dual_size) * ratio, D[0]), D[1])
        self._regularisation[:n] = rho * ratio
        self._regularisation[n:] = -delta / ratio
        if len(self._free):
            self._regularisation[self._free] = max(rho, FREE) * ratio
        if self._curved is not None:
            np.minimum(self._regularisation[:n], QREL * self._boost * self._curved, out=self._regularisation[:n])
        self._monitor.lap("iterate")
        self.inertia = self.system.factor(
            point.diagonal, self._regularisation, PivotRule(FLOOR, REPLACE, True) if normal else PivotRule(AUG_FLOOR, AUG_REPLACE, True), self._monitor.stop
        )
        self._monitor.lap("factor")

    def solve(self, d: Direction, refined: bool = False) -> None:
        self._point.write_rhs(d)
        self.system.solve(d.rhs, d.solution)
        if self._careful or refined:
            self._refine(d)
        self._point.complete(d)

    def accept(self, d: Direction) -> bool:
        if self._careful:
            self._careful = self.steps > 0
        elif self._refine(d):
            self._point.complete(d)
            self._careful = self.steps > 1
        n = self._point.n
        if not self.excess <= BAD:
            explained = largest(self._regularisation * d.solution / self._allowed)
            if not explained > 0.1 * self.excess or self.inertia.replaced:
                self._careful = True
                if self._boost < SWITCH:
                    self._boost *= BOOST
                    return False
                if self._fallback and self.system.plan.form.name != "augmented":
                    self.system, self._fallback, self._boost = self._fallback(), None, 1.0
                    return False
        self._dx, self._dy = largest(d.solution[:n]), largest(d.solution[n:])
        self._boost = max(1.0, self._boost / DECAY)
        return True

    def _refine(self, d: Direction) -> int:
        self.steps, self.excess = refine(
            self.system, self._point.diagonal, d.rhs, d.solution, self._allowed, MOST_REFINEMENTS
        )
        self.refinements += self.steps
        return self.steps
