from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from centralpath.studies.projection.data import Projection
from centralpath.studies.projection.tables import projection_tables

from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result
from centralpath.model.study import StudyStart
from centralpath.studies.convex import dispatch_convex


def solve(study: Projection, options: Options, monitor: Monitor, previous: StudyStart | None) -> Result:
    program = QuadraticProgram(
        c=-study.point,
        Q=sp.eye_array(len(study.point)),
        A=np.ones(study.shape()),
        row_lower=study.total,
        row_upper=study.total,
    )
    result = dispatch_convex(program, options, monitor, previous and previous.start_for(*study.shape()))
    return replace(result, tables=projection_tables(study, result.x))
