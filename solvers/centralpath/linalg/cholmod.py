"""The `Factorization` interface on CHOLMOD, through scikit-sparse."""

import warnings
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp

from centralpath.linalg.analysis import Analysis
from centralpath.linalg.factorization import Inertia, PivotRule, Signs
from centralpath.linalg.threads import library_threads, rescan_libraries
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.stop import Stop

# CHOLMOD cannot replace a single pivot, so after a failure the whole diagonal is increased by each of these
# fractions in turn.
DIAGONAL_SHIFTS = (0.0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-5, 1e-2)


@cache
def _library() -> Any:
    try:
        from sksparse import cholmod
    except ImportError:
        raise InputError("factorization 'cholmod' needs scikit-sparse: install the extra [cholmod]") from None
    rescan_libraries()
    return cholmod


class Cholmod:
    """A `Factorization`: Cholesky where all `signs` are positive, and otherwise simplicial LDL'."""

    def __init__(self, analysis: Analysis, signs: Signs, threads: int, *, definite: bool) -> None:
        self.name = "cholmod" if definite else "cholmod-simplicial"
        self.threads = threads if definite else 1
        self._signs = signs
        size = len(signs)
        pattern = (np.zeros(len(analysis.indices)), analysis.indices, analysis.indptr)
        self._matrix = sp.csc_matrix(pattern, shape=(size, size))
        mode = "auto" if definite else "simplicial"
        self._factor = _library().analyze(self._matrix, mode=mode, ordering_method="natural")
        self._is_factored = False

    def factor(self, values: Floats, rule: PivotRule, stop: Stop) -> Inertia:
        diagonal = self._matrix.indptr[:-1]
        self._matrix.data[:] = values
        for shift in DIAGONAL_SHIFTS:
            stop.check()
            increase = (shift + rule.inflation) * self._signs * np.abs(values[diagonal])
            self._matrix.data[diagonal] = values[diagonal] + increase
            pivots = self._pivots()
            self._is_factored = pivots is not None
            if pivots is not None and not (rule.enforce_signs and (pivots * self._signs <= 0).any()):
                negative = int(np.count_nonzero(pivots < 0))
                return Inertia(len(pivots) - negative, negative, 0)
        return Inertia(0, 0, len(diagonal))

    def _pivots(self) -> Floats | None:
        with library_threads(self.threads), warnings.catch_warnings():
            warnings.simplefilter("ignore", _library().CholmodWarning)
            try:
                self._factor.cholesky_inplace(self._matrix)
            except _library().CholmodNotPositiveDefiniteError:
                return None
            except _library().CholmodOutOfMemoryError as error:
                raise MemoryError from error
        return np.asarray(self._factor.D())

    def solve(self, vector: Floats) -> None:
        with library_threads(1):
            vector[:] = self._factor.solve_A(vector) if self._is_factored else np.nan
