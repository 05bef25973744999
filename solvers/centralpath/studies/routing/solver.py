"""Solves a road network or a data network. The algorithm is in path_generation.py."""

import numpy as np

from centralpath.model.errors import InputError
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.result import Result
from centralpath.model.study import StudyStart
from centralpath.studies.routing.data import RoutingStudy
from centralpath.studies.routing.path_generation import PathGeneration
from centralpath.studies.routing.tables import routing_result
from centralpath.studies.routing.warm_start import previous_paths


@np.errstate(all="ignore")
def solve(study: RoutingStudy, options: Options, monitor: Monitor, previous: StudyStart | None) -> Result:
    if options.method not in ("auto", "barrier"):
        raise InputError(f"method {options.method!r} does not apply to routing; use 'auto' or 'barrier'")
    network = study.network()
    start = None if previous is None else previous_paths(study, network, previous.tables)
    return routing_result(study, network, PathGeneration(network, options, monitor).run(start))
