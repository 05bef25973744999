"""Supernodal LDL' without pivoting, for positive definite and quasi-definite matrices."""

from contextlib import nullcontext

from centralpath.linalg._panels import Panels
from centralpath.linalg._supernodal import SupernodalKernel
from centralpath.linalg._team import Team
from centralpath.linalg.analysis import Analysis
from centralpath.linalg.factorization import Inertia, PivotRule, Signs
from centralpath.linalg.threads import library_threads
from centralpath.model.arrays import Floats
from centralpath.model.result import Status
from centralpath.model.stop import Stop, Stopped

# A thread takes some tens of microseconds to start, so one is used only for this much work.
SECONDS_PER_THREAD = 1.5e-4


class SupernodalLdl:
    """A `Factorization`. `signs` holds the sign expected of each pivot."""

    name = "ldl"

    def __init__(self, analysis: Analysis, signs: Signs, team: Team) -> None:
        self.threads = max(1, min(team.threads, int(analysis.ordering.factor_seconds / SECONDS_PER_THREAD)))
        self._size = len(analysis.order)
        pattern = analysis.indptr, analysis.indices
        self._kernel = SupernodalKernel(Panels(analysis), *pattern, signs, team, self.threads)
        self._blas = library_threads(1) if self._kernel.uses_blas else nullcontext()

    def factor(self, values: Floats, rule: PivotRule, stop: Stop) -> Inertia:
        with self._blas:
            counts = self._kernel.factor(values, rule, stop.flag, stop.seconds_left())
        if counts is None:
            raise Stopped(Status.CANCELLED if stop.flag[0] else Status.TIME_LIMIT)
        negative, replaced = counts
        return Inertia(self._size - negative - replaced, negative, replaced)

    def solve(self, vector: Floats) -> None:
        self._kernel.substitution.solve(vector)
