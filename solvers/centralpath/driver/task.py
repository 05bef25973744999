"""The argument that every method of the registry takes."""

from typing import NamedTuple

from centralpath.driver.classification import ClassifiedProblem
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


def make_task(name: str, problem: Program, options: Options, monitor: Monitor, start: Start | None) -> Task:
    """For a caller that runs the method of this name, and knows that it applies to the problem."""
    return Task(METHODS[name], ClassifiedProblem(problem, options, monitor.stop), options, monitor, start)
