"""Optimal margin classification. With signs s = +1 or -1, coefficients w and an intercept b:

    minimise  w'w/2 + penalty * sum(slack)   subject to  s * (features @ w + b) >= 1 - slack,  slack >= 0

A hard margin has no slack. It is solved in this form, so that a certificate of infeasibility refers to the
samples' own rows. A soft margin is solved through its dual, which has only one row per coefficient.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result, Status
from centralpath.model.start import Start
from centralpath.model.study import StudyStart
from centralpath.studies.classification.data import Classification
from centralpath.studies.classification.tables import with_margin_tables, with_overlap_tables
from centralpath.studies.convex import dispatch_convex
from centralpath.studies.fitting.design import DesignMatrix, previous_fit
from centralpath.studies.fitting.screening import solve_screened

# The coefficients followed by the intercept, and the multipliers of the samples.
Fit = tuple[Floats, Floats]


def solve(study: Classification, options: Options, monitor: Monitor, previous: StudyStart | None) -> Result:
    design = DesignMatrix.from_features(study.features, intercept=True, uniform_scale=True)
    signs = np.where(study.labels == study.classes[1], 1.0, -1.0)
    signed = design.matrix
    signed.data *= np.repeat(signs, np.diff(signed.indptr))
    # Dividing the features by a number multiplies the objective and the multipliers by its square.
    square = float(design.scale[0]) ** 2
    earlier = previous_fit(study, previous)
    warm = earlier and (design.scale_fit(earlier[0]), np.nan_to_num(earlier[1]) * square)
    if study.penalty is None:
        result = _solve_hard_margin(signed, warm, options, monitor, square)
    else:
        result = _solve_soft_margin(signed, study.penalty * square, warm, options, monitor, square)
    result = replace(result, x=design.unscale_fit(result.x), y=result.y / square, z=np.zeros(signed.shape[1]))
    if result.status is Status.INFEASIBLE:
        return with_overlap_tables(study, signs, result)
    return with_margin_tables(study, signs, result) if np.isfinite(result.x).all() else result


def _solve_hard_margin(
    signed: Any, warm: Fit | None, options: Options, monitor: Monitor, square: float
) -> Result:
    count = signed.shape[1] - 1
    hessian = sp.diags_array(np.append(np.ones(count), 0.0))
    program = QuadraticProgram(Q=hessian, A=signed, row_lower=1.0, lower=-np.inf)
    monitor.lap("model")
    with monitor.subproblem(lambda objective: objective / square):
        start = warm and Start(*warm, np.zeros(count + 1))
        return dispatch_convex(program, replace(options, minimal_conflict=True), monitor, start)


def _solve_soft_margin(
    signed: Any, penalty: float, warm: Fit | None, options: Options, monitor: Monitor, square: float
) -> Result:
    """Maximise sum(a) - unit * v'v/2 subject to signed'a = (v, 0) and 0 <= a <= penalty / unit.

    The multipliers are `unit * a`, and `w` is `unit * v`. Scaling by `unit` keeps the objective from
    vanishing when the penalty is small.
    """
    samples, count = signed.shape[0], signed.shape[1] - 1
    unit = min(penalty, 1.0)
    is_sample = np.arange(samples + count) < samples
    Q = sp.diags_array(-unit * ~is_sample)
    A = sp.vstack([signed, -sp.eye_array(count, count + 1, format="csr")], format="csr").T
    lower, upper = np.where(is_sample, 0.0, -np.inf), np.where(is_sample, penalty / unit, np.inf)
    program = QuadraticProgram(is_sample, A, 0.0, 0.0, lower, upper, Q, maximize=True)
    start = None
    if warm and unit:
        fit, multipliers = warm
        x = np.append(np.clip(multipliers, 0, penalty), fit[:-1]) / unit
        start = Start(x, fit, np.append(1 - signed @ fit, np.zeros(count)))
    monitor.lap("model")
    with monitor.subproblem(lambda objective: objective * unit / square):
        result = solve_screened(program, samples, options, monitor, start)
    return replace(result, x=result.y, y=unit * result.x[:samples])
