"""The argument that every method of the registry takes."""

from typing import NamedTuple

from centralpath.driver.classification import ClassifiedProblem
from centralpath.model.methods import Method
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.start import Start


class Task(NamedTuple):
    method: Method
    problem: ClassifiedProblem  # in a class that the method accepts
    options: Options
    monitor: Monitor
    start: Start | None = None
