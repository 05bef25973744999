"""LDL' with 1 by 1 and 2 by 2 pivots chosen by size, for any symmetric matrix."""

from contextlib import nullcontext

from centralpath.linalg._multifrontal import MultifrontalKernel
from centralpath.linalg.analysis import Analysis
from centralpath.linalg.factorization import Inertia, PivotRule
from centralpath.linalg.threads import library_threads
from centralpath.model.arrays import Floats
from centralpath.model.stop import Stop

# No product in a smaller matrix is large enough for BLAS to start its threads.
THREADED_BLAS_SIZE = 64
# A pivot may be this share of its column. Larger is more stable, but delays more columns and so fills more,
# which only a matrix that would be small even if dense can afford.
THRESHOLD, SPARING_THRESHOLD, SMALL = 1e-3, 1e-6, 500


class PivotedLdl:
    """A `Factorization` that uses only a rule's floor. A pivot below it drops out of the solution."""

    name = "pivoted-ldl"
    threads = 1

    def __init__(self, analysis: Analysis) -> None:
        self._size = len(analysis.order)
        self._kernel = MultifrontalKernel(analysis, THRESHOLD if self._size <= SMALL else SPARING_THRESHOLD)
        self._blas = library_threads(1) if self._size > THREADED_BLAS_SIZE else nullcontext()

    def factor(self, values: Floats, rule: PivotRule, stop: Stop) -> Inertia:
        with self._blas:
            negative, zero = self._kernel.factor(values, rule.floor, stop.check)
        return Inertia(self._size - negative - zero, negative, zero)

    def solve(self, vector: Floats) -> None:
        self._kernel.solve(vector)
