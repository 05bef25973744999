"""Least absolute value regression. We solve the dual, which has only one row per coefficient:

    maximise  targets'd   subject to  features'd = 0  and  -weights <= d <= weights

The row multipliers are the coefficients and the bound multipliers are the residuals. `d` is the derivative of
the total error with respect to each target.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import LinearProgram
from centralpath.model.result import Result, Status
from centralpath.model.start import Start
from centralpath.model.study import StudyStart
from centralpath.studies.fitting.design import DesignMatrix, previous_fit
from centralpath.studies.fitting.screening import solve_screened
from centralpath.studies.regression.data import Regression
from centralpath.studies.regression.tables import with_fit_tables

# One huge target would make every other error smaller than the relative tolerance. The fit depends only on
# the sign of an outlier's residual, so targets are clipped at this multiple of their median magnitude. The
# clip level grows by the same factor for as long as the fit comes close to a clipped target.
TARGET_CLIP_FACTOR = 1e3
# A sample whose scaled residual is below this is taken to lie on the fit.
ZERO_RESIDUAL = 1e-6


def solve(study: Regression, options: Options, monitor: Monitor, previous: StudyStart | None) -> Result:
    design = DesignMatrix.from_features(study.features, intercept=study.fit_intercept, uniform_scale=False)
    weights = np.ones(len(study.targets)) if study.weights is None else study.weights
    offset = np.zeros(study.shape()[1])
    offset[-1] = np.median(study.targets) if study.fit_intercept else 0.0
    target_unit, weight_unit = _median_magnitude(study.targets - offset[-1]), _median_magnitude(weights)
    targets, bounds = (study.targets - offset[-1]) / target_unit, weights / weight_unit
    warm = None
    if earlier := previous_fit(study, previous):
        warm = design.scale_fit((earlier[0] - offset) / target_unit), earlier[1] / weight_unit
    clip_at = TARGET_CLIP_FACTOR
    while True:
        clipped = np.clip(targets, -clip_at, clip_at)
        program = LinearProgram(clipped, design.matrix.T, 0.0, 0.0, -bounds, bounds, maximize=True)
        start = warm and _warm_start(design, clipped, bounds, *warm)
        monitor.lap("model")
        excess = float(bounds @ np.abs(targets - clipped))
        with monitor.subproblem(partial(_total_error, excess, target_unit * weight_unit)):
            result = solve_screened(program, len(targets), options, monitor, start)
        outliers = (clipped != targets) & (bounds > 0)
        near_fit = np.sign(targets[outliers]) * (design.matrix[outliers] @ result.y) > clip_at / 2
        if result.status is not Status.OPTIMAL or not near_fit.any():
            break
        clip_at *= TARGET_CLIP_FACTOR
    fit = design.unscale_fit(result.y) * target_unit + offset
    result = replace(result, x=fit, y=result.x * weight_unit, z=np.zeros(len(fit)))
    return with_fit_tables(study, weights, result) if np.isfinite(fit).all() else result


def _total_error(excess: float, unit: float, objective: float) -> float:
    """Convert the scaled objective to the caller's units. `excess` is the error that clipping removed."""
    return (objective + excess) * unit


def _warm_start(design: DesignMatrix, targets: Floats, bounds: Floats, fit: Floats, d: Floats) -> Start:
    residuals = targets - design.matrix @ fit
    d = np.where(np.isnan(d) | (np.abs(residuals) > ZERO_RESIDUAL), np.sign(residuals) * bounds, d)
    return Start(np.clip(d, -bounds, bounds), fit, residuals)


def _median_magnitude(values: Floats) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if len(sizes) else 1.0
