"""Reuses a KKT system, with its symbolic analysis, from one attempt or solve to the next."""

import numpy as np

from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.system import KktSystem
from centralpath.model.arrays import Csr, Floats, Mask
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticData


class KktCache:
    def __init__(self) -> None:
        self._cached: tuple[KktSystem, Csr, Csr, Options] | None = None

    def system_for(self, data: QuadraticData, options: Options, monitor: Monitor) -> KktSystem:
        """Reuse the cached system if the data fits its sparsity pattern. Otherwise analyse a new one."""
        inequalities = data.row_lower != data.row_upper
        if (system := self._reuse(data, inequalities, options)) is not None:
            monitor.lap("scale")
            return system
        self._cached = None  # free the old factor before allocating the new one
        system = KktSystem(KktMatrix(data.Q, data.A), inequalities, options, monitor.stop)
        self._cached = system, data.Q, data.A, options
        monitor.lap("analyse")
        return system

    def _reuse(self, data: QuadraticData, inequalities: Mask, options: Options) -> KktSystem | None:
        if self._cached is None:
            return None
        system, Q, A, cached_options = self._cached
        hessian, constraints = _in_pattern(data.Q, Q), _in_pattern(data.A, A)
        if hessian is None or constraints is None or cached_options != options:
            return None
        if not inequalities[system.plan.form.eliminated[len(data.c) :]].all():
            return None  # an eliminated row has become an equation
        system.set_values(hessian, constraints)
        return system


def _in_pattern(matrix: Csr, pattern: Csr) -> Floats | None:
    """The matrix's values in the order of the pattern, or None if it has entries outside the pattern."""
    if matrix.shape != pattern.shape or matrix.nnz > pattern.nnz:
        return None
    if np.array_equal(matrix.indptr, pattern.indptr) and np.array_equal(matrix.indices, pattern.indices):
        return matrix.data
    keys, known = (
        np.repeat(np.arange(each.shape[0]) * each.shape[1], np.diff(each.indptr)) + each.indices
        for each in (matrix, pattern)
    )
    positions = np.minimum(np.searchsorted(known, keys), len(known) - 1)
    if not np.array_equal(known[positions], keys):
        return None
    values = np.zeros(pattern.nnz)
    values[positions] = matrix.data
    return values
