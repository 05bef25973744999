"""The argument that every method of the registry takes."""

from typing import NamedTuple

from centralpath.driver.classification import ClassifiedProblem
from centralpath.driver.convexity import Convexity
from centralpath.model.methods import METHODS, Method
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.problem import Program
from centralpath.model.start import Start


class Task(NamedTuple):
    method: Method
    problem: ClassifiedProblem  # in a class that the method accepts
    options: Options
    monitor: Monitor
    start: Start | None = None


def make_task(
    method: str,
    problem: Program,
    options: Options,
    monitor: Monitor,
    start: Start | None,
    convexity: Convexity | None = None,
) -> Task:
    """For a caller that runs a particular method, and knows that it applies to the problem."""
    classified = ClassifiedProblem(problem, options, monitor.stop, convexity)
    return Task(METHODS[method], classified, options, monitor, start)
