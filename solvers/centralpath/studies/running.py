"""Runs the solver that is registered for a study."""

from dataclasses import replace

from centralpath.driver.results import with_totals
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.result import Result
from centralpath.model.start import HasPoint
from centralpath.model.study import Study, checked_study_start
from centralpath.studies.registry import STUDY_KINDS


def solve_study(study: Study, options: Options, monitor: Monitor, start: HasPoint | None) -> Result:
    """Solve a study. The iterations and times in the result cover all of its subproblems."""
    previous = None if start is None else checked_study_start(start, study)
    result: Result = STUDY_KINDS[study.KIND].solver.load()(study, options, monitor, previous)
    monitor.lap("tables")
    return replace(result, iterations=monitor.iterations, statistics=with_totals(result.statistics, monitor))
