"""Keeping a KKT system, and so its analysis, from one attempt or solve to the next."""

import numpy as np

from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.system import KktSystem
from centralpath.model.arrays import Csr, Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticData


class AnalysedSystem:
    def __init__(self) -> None:
        self._kept: tuple[KktSystem, Csr, Csr, Options] | None = None

    def system_for(
        self, data: QuadraticData, options: Options, monitor: Monitor, pivoting: bool = False
    ) -> KktSystem:
        """The last system with new values, if the data's entries fit its pattern, and otherwise a new one."""
        inequalities = data.row_lower != data.row_upper
        if self._kept is not None:
            system, Q, A, analysed_with = self._kept
            hessian, constraints = _in_pattern(data.Q, Q), _in_pattern(data.A, A)
            if (
                analysed_with == options
                and system.pivots == pivoting
                and hessian is not None
                and constraints is not None
                and inequalities[system.plan.form.eliminated[len(data.c) :]].all()
            ):
                system.set_values(hessian, constraints)
                monitor.lap("scale")
                return system
        self._kept = None  # its memory is free before the new factor needs any
        system = KktSystem(KktMatrix(data.Q, data.A), inequalities, options, monitor.stop, pivoting)
        self._kept = system, data.Q, data.A, options
        monitor.lap("analyse")
        return system


def _in_pattern(matrix: Csr, pattern: Csr) -> Floats | None:
    """The matrix's entries laid out in the pattern, or None if it has others."""
    if matrix.shape != pattern.shape or matrix.nnz > pattern.nnz:
        return None
    if np.array_equal(matrix.indptr, pattern.indptr) and np.array_equal(matrix.indices, pattern.indices):
        return matrix.data
    keys, known = (
        np.repeat(np.arange(each.shape[0]) * each.shape[1], np.diff(each.indptr)) + each.indices
        for each in (matrix, pattern)
    )
    places = np.minimum(np.searchsorted(known, keys), len(known) - 1)
    if not np.array_equal(known[places], keys):
        return None
    values = np.zeros(pattern.nnz)
    values[places] = matrix.data
    return values
