"""The Newton system of an interior-point method."""

import numpy as np

from centralpath.kkt._condensation import Condensation
from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.plan import choose_plan
from centralpath.linalg._team import Team
from centralpath.linalg.analysis import analyze
from centralpath.linalg.cholmod import Cholmod
from centralpath.linalg.factorization import Factorization, Inertia, PivotRule
from centralpath.linalg.ldl import SupernodalLdl
from centralpath.linalg.pivoted import PivotedLdl
from centralpath.linalg.threads import available_cores
from centralpath.model.arrays import Floats, Mask
from centralpath.model.options import Options
from centralpath.model.result import Statistics
from centralpath.model.stop import Stop


class KktSystem:
    """Solves systems with the matrix

        [ H + P   A' ]    H is n by n and symmetric, and A is m by n.
        [ A      -D  ]    P and D are diagonal. The argument `diagonal` holds P followed by -D.

    The constructor chooses the form, the ordering and the factorisation, and analyses the pattern. After
    that only the values can change.
    """

    def __init__(
        self, matrix: KktMatrix, inequalities: Mask, options: Options, stop: Stop, pivoting: bool = False
    ) -> None:
        self.matrix, self.uses_pivoting = matrix, pivoting
        self.plan = plan = choose_plan(matrix, inequalities, options, stop)
        stop.check_factor(plan.ordering.nonzeros, plan.factor_bytes)
        if (threads := options.threads or available_cores()) != matrix.team.threads:
            matrix.team = Team(threads)
        analysis = analyze(plan.graph, plan.ordering)
        kept = plan.kept[analysis.order]
        # The normal equations are negated to make them positive definite.
        self._sign = -1 if plan.form.name == "normal" else 1
        signs = np.where(kept < matrix.n, np.int8(self._sign), np.int8(-self._sign))
        self._condensation = Condensation(matrix, plan.form.eliminated, kept, analysis, self._sign)
        self._eliminated = matrix.n + matrix.m - len(kept)
        self.is_definite = len(kept) == 0 or bool(signs.min() > 0)
        self._factorization: Factorization
        if pivoting:
            self._factorization = PivotedLdl(analysis)
        elif options.factorization == "cholmod" and len(kept):
            self._factorization = Cholmod(analysis, signs, threads, definite=self.is_definite)
        else:
            self._factorization = SupernodalLdl(analysis, signs, matrix.team)

    def set_values(self, hessian: Floats, constraints: Floats) -> None:
        """Set new entries for H and A, in the order of their patterns."""
        self.matrix.set_values(hessian, constraints)
        self._condensation.load_entries()

    def factor(self, diagonal: Floats, regularization: Floats, rule: PivotRule, stop: Stop) -> Inertia:
        """Factor with `diagonal + regularization`, and return the inertia of the whole matrix."""
        e_negative = self._condensation.assemble(diagonal, regularization)
        positive, negative, replaced = self._factorization.factor(self._condensation.values, rule, stop)
        if self._sign < 0:
            positive, negative = negative, positive
        return Inertia(positive + self._eliminated - e_negative, negative + e_negative, replaced)

    def solve(self, rhs: Floats, solution: Floats) -> None:
        """Solve once, without refinement. The two vectors may be the same array."""
        self._condensation.reduce(rhs)
        self._factorization.solve(self._condensation.vector)
        self._condensation.expand(rhs, solution)

    def statistics(self) -> Statistics:
        ordering = self.plan.ordering
        return Statistics(
            system=self.plan.form.name,
            ordering=ordering.name,
            kernel=self._factorization.name,
            threads=self._factorization.threads,
            matrix_nonzeros=len(self._condensation.values),
            factor_nonzeros=ordering.nonzeros,
            factor_flops=ordering.flops,
        )
