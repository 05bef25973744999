"""Builds the Result of a solve."""

from dataclasses import replace
from typing import Any

from centralpath.driver.task import Task
from centralpath.model.monitor import Monitor
from centralpath.model.problem import row_name
from centralpath.model.result import Result, Statistics, Status, make_result
from centralpath.verify.point import CheckedPoint


def build_result(
    task: Task, status: Status, point: CheckedPoint | None, statistics: Statistics, **fields: Any
) -> Result:
    """Convert a point of the minimisation to the caller's sense. `fields` are further fields of `Result`."""
    monitor, sense, stated = task.monitor, task.problem.sense, task.problem.stated
    fields.update(method=task.method.name, iterations=monitor.iterations)
    fields.update(statistics=with_totals(statistics, monitor))
    if point is not None:
        fields.setdefault("objective", sense * point.objective)
        fields.update(x=point.x, y=sense * point.y, z=sense * point.z, residuals=point.residuals)
        row = point.violation.row
        name = "" if row is None else row_name(stated.row_names, row)
        fields["violation"] = replace(point.violation, name=name)
    return make_result(status, len(stated.row_lower), len(stated.lower), **fields)


def with_totals(statistics: Statistics, monitor: Monitor) -> Statistics:
    """Fill in the times and the fallbacks of the whole solve so far."""
    return replace(statistics, seconds=monitor.seconds(), fallbacks=tuple(monitor.fallbacks))
