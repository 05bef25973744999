"""Finding a feasible point, with no regard to the objective."""

from dataclasses import replace
from typing import Any

from centralpath.derivatives import evaluator_for
from centralpath.driver.nlp_driver import drive
from centralpath.methods.classical.sequential.phase_one import feasible_point
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.evaluator import Evaluator
from centralpath.model.iterates import check_recordable
from centralpath.model.monitor import Monitor
from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import ProgressCallback, Result
from centralpath.model.start import HasPoint, checked_start


def find_feasible(
    problem: QuadraticProgram | NonlinearProgram,
    *,
    start: HasPoint | None = None,
    on_progress: ProgressCallback | None = None,
    **options: Any,
) -> Result:
    """Run phase I alone. The objective counts as zero, so `optimal` means that `x` is feasible.

    It takes the options of `solve` but `method`; `phase_one` chooses the form.
    """
    if not isinstance(problem, QuadraticProgram | NonlinearProgram):
        kind = type(problem).__name__
        raise InputError(f"problem must be a linear, quadratic or nonlinear program, not {kind}")
    if "method" in options:
        raise InputError("find_feasible takes no method; phase_one chooses its form")
    checked = Options.from_keywords({**options, "method": "log-barrier"})
    if checked.record_iterates:
        check_recordable(len(problem.lower))
    point = None if start is None else checked_start(start, len(problem.row_lower), len(problem.lower))
    monitor = Monitor(checked, on_progress)
    result = drive(feasible_point, problem, checked, monitor, point, _RowsOnly(evaluator_for(problem)))
    return monitor.with_iterates(replace(result, local=False))


class _RowsOnly:
    def __init__(self, inner: Evaluator) -> None:
        self._inner = inner
        self.jacobian_pattern, self.hessian_pattern = inner.jacobian_pattern, inner.hessian_pattern

    def values(self, x: Floats, rows: Floats) -> float:
        self._inner.values(x, rows)
        return 0.0

    def derivatives(self, x: Floats, gradient: Floats, jacobian: Floats) -> None:
        self._inner.derivatives(x, gradient, jacobian)
        gradient[:] = 0

    def hessian(self, x: Floats, objective_weight: float, row_weights: Floats, entries: Floats) -> None:
        self._inner.hessian(x, 0.0, row_weights, entries)
