"""TEMPORARY: the names that the power flow study still imports."""

from collections.abc import Sequence
from typing import NamedTuple

from centralpath.driver import barrier_driver
from centralpath.driver.classification import ClassifiedProblem
from centralpath.driver.fallbacks import BARRIER_ATTEMPTS, BarrierAttempt
from centralpath.driver.task import Task
from centralpath.methods.nonlinear.settings import BarrierSettings
from centralpath.model.methods import METHODS
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.problem import Program
from centralpath.model.result import Result
from centralpath.model.start import Start


class Attempt(NamedTuple):
    strategy: BarrierSettings
    substitutes: bool = True
    radius: float = 0.0
    iterations: int = 1000


ATTEMPTS = tuple(Attempt(*attempt[1:]) for attempt in BARRIER_ATTEMPTS)


def solve_nonlinear(
    problem: Program,
    options: Options,
    monitor: Monitor,
    start: Start | None,
    attempts: Sequence[Attempt],
    warm: Attempt,
) -> Result:
    task = Task(
        METHODS["barrier"], ClassifiedProblem(problem, options, monitor.stop), options, monitor, start
    )
    return barrier_driver.solve(task, [BarrierAttempt("", *a) for a in attempts], BarrierAttempt("", *warm))
