"""LDL' with threshold pivoting and 1 by 1 and 2 by 2 pivots, for any symmetric matrix."""

from contextlib import nullcontext

from centralpath.linalg._multifrontal import MultifrontalKernel
from centralpath.linalg.analysis import Analysis
from centralpath.linalg.factorization import Inertia, PivotRule
from centralpath.linalg.threads import library_threads
from centralpath.model.arrays import Floats
from centralpath.model.stop import Stop

# No product in a smaller matrix is large enough for BLAS to start its threads.
THREADED_BLAS_SIZE = 64
# A pivot must be at least this fraction of the largest entry in its column. A higher threshold is more
# stable, but delays more pivots and causes more fill, which is affordable only up to MAX_STRICT_SIZE rows.
STRICT_PIVOT_THRESHOLD, LOOSE_PIVOT_THRESHOLD, MAX_STRICT_SIZE = 1e-3, 1e-6, 500
# In a larger matrix, a front that would delay more pivots than this lowers its threshold instead.
MAX_DELAYED = 48


class PivotedLdl:
    """A `Factorization` that reads only the rule's `floor`. A smaller pivot gets a zero in inv(D)."""

    name = "pivoted-ldl"
    threads = 1

    def __init__(self, analysis: Analysis) -> None:
        self._size = len(analysis.order)
        if self._size <= MAX_STRICT_SIZE:
            self._kernel = MultifrontalKernel(analysis, STRICT_PIVOT_THRESHOLD, self._size)
        else:
            self._kernel = MultifrontalKernel(analysis, LOOSE_PIVOT_THRESHOLD, MAX_DELAYED)
        self._blas = library_threads(1) if self._size > THREADED_BLAS_SIZE else nullcontext()

    def factor(self, values: Floats, rule: PivotRule, stop: Stop) -> Inertia:
        with self._blas:
            negative, zero = self._kernel.factor(values, rule.floor, stop.check)
        return Inertia(self._size - negative - zero, negative, zero)

    def solve(self, vector: Floats) -> None:
        self._kernel.solve(vector)
