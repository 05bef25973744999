"""Routing in road networks and data networks. See docs/studies/routing.md."""

import numpy as np

from centralpath.model.errors import InputError
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.result import Result
from centralpath.model.study import Previous
from centralpath.studies.routing.data import Routing
from centralpath.studies.routing.search import Search
from centralpath.studies.routing.tables import result_of
from centralpath.studies.routing.warm import earlier_paths

__all__ = ["solve"]


@np.errstate(all="ignore")
def solve(study: Routing, options: Options, monitor: Monitor, previous: Previous | None) -> Result:
    if options.method not in ("auto", "barrier"):
        raise InputError(f"method {options.method!r} does not apply to routing; use 'auto' or 'barrier'")
    network = study.network()
    start = None if previous is None else earlier_paths(study, network, previous.tables)
    return result_of(study, network, Search(network, options, monitor).run(start))
