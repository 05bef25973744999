"""Least-cost production as a quadratic program: a bounded variable per machine, and one row for their sum."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result, Status
from centralpath.model.study import StudyStart
from centralpath.studies.convex import dispatch_convex
from centralpath.studies.production.data import Production
from centralpath.studies.production.tables import explain_infeasibility, production_tables


def solve(study: Production, options: Options, monitor: Monitor, previous: StudyStart | None) -> Result:
    c, Q, offset = study.linear_cost, sp.diags_array(2 * study.quadratic_cost), study.fixed_cost.sum()
    A = np.ones(study.shape())  # One row, which makes the outputs add up to the demand.
    program = QuadraticProgram(c, A, study.demand, study.demand, study.minimum, study.capacity, Q, offset)
    result = dispatch_convex(program, options, monitor, previous and previous.start_for(*study.shape()))
    if result.status is Status.INFEASIBLE:
        return explain_infeasibility(study, result)
    return replace(result, tables=production_tables(study, result)) if np.isfinite(result.x).all() else result
