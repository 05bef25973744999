"""Hands a study to its solver."""

from dataclasses import replace
from importlib import import_module

from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.result import Result
from centralpath.model.start import HasPoint
from centralpath.model.study import Study, checked_previous

# By `Study.KIND`, the module of this package that has `solve(study, options, monitor, previous)`.
SOLVERS = {
    "power_flow": "power_flow",
    "road_network": "routing",
    "data_network": "routing",
    "production": "production",
    "regression": "regression",
    "classification": "classification",
    "sizing": "sizing",
}


def solve_study(study: Study, options: Options, monitor: Monitor, start: HasPoint | None) -> Result:
    previous = None if start is None else checked_previous(start, study)
    solver = import_module(f"centralpath.studies.{SOLVERS[study.KIND]}.solver")
    result: Result = solver.solve(study, options, monitor, previous)
    monitor.lap("tables")
    statistics = replace(result.statistics, seconds=monitor.seconds())
    return replace(result, iterations=monitor.iterations, statistics=statistics)
