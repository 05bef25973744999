"""Least absolute value regression, solved through its dual, which has only a row for each coefficient:

    maximise  targets'd   with  features'd = 0  and  -weights <= d <= weights

The rows' multipliers are the coefficients, the bounds' multipliers are the residuals, and `d` is the
rate at which the total error changes with each target.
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
from centralpath.model.study import Previous
from centralpath.studies.fitting.design import Design, earlier_fit
from centralpath.studies.fitting.screening import solve_screened
from centralpath.studies.regression.data import Regression
from centralpath.studies.tables import summary

# Beside a wild target, every other error would fall within the tolerance. But the fit depends only on which
# side of it an outlier lies. So targets are capped at this many typical sizes, and the cap is raised by this
# factor for as long as the fit comes near a capped one.
CAP = 1e3
# A scaled residual this small is that of a sample on which the fit rests.
ON_THE_FIT = 1e-6


def solve(study: Regression, options: Options, monitor: Monitor, previous: Previous | None) -> Result:
    design = Design.of(study.features, intercept=study.fit_intercept, one_scale=False)
    weights = np.ones(len(study.targets)) if study.weights is None else study.weights
    level = np.zeros(study.shape()[1])
    level[-1] = np.median(study.targets) if study.fit_intercept else 0.0
    target_unit, weight_unit = _typical(study.targets - level[-1]), _typical(weights)
    targets, bounds = (study.targets - level[-1]) / target_unit, weights / weight_unit
    warm = None
    if earlier := earlier_fit(study, previous):
        warm = design.apply((earlier[0] - level) / target_unit), earlier[1] / weight_unit
    cap = CAP
    while True:
        capped = np.clip(targets, -cap, cap)
        program = LinearProgram(capped, design.matrix.T, 0.0, 0.0, -bounds, bounds, maximize=True)
        start = warm and _start(design, capped, bounds, *warm)
        monitor.lap("model")
        excess = float(bounds @ np.abs(targets - capped))
        with monitor.part(partial(_total_error, excess, target_unit * weight_unit)):
            result = solve_screened(program, len(targets), options, monitor, start)
        outliers = (capped != targets) & (bounds > 0)
        reached = np.sign(targets[outliers]) * (design.matrix[outliers] @ result.y) > cap / 2
        if result.status is not Status.OPTIMAL or not reached.any():
            break
        cap *= CAP
    fit = design.undo(result.y) * target_unit + level
    return _answer(study, weights, replace(result, x=fit, y=result.x * weight_unit, z=np.zeros(len(fit))))


def _total_error(excess: float, unit: float, objective: float) -> float:
    return (objective + excess) * unit


def _start(design: Design, targets: Floats, bounds: Floats, fit: Floats, d: Floats) -> Start:
    residuals = targets - design.matrix @ fit
    d = np.where(np.isnan(d) | (np.abs(residuals) > ON_THE_FIT), np.sign(residuals) * bounds, d)
    return Start(np.clip(d, -bounds, bounds), fit, residuals)


def _typical(values: Floats) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if len(sizes) else 1.0


def _answer(study: Regression, weights: Floats, result: Result) -> Result:
    if not np.isfinite(result.x).all():
        return result
    fitted = study.features @ result.x[:-1] + result.x[-1]
    residuals = study.targets - fitted
    total = float(weights @ np.abs(residuals))
    tables = {
        "summary": summary(intercept=result.x[-1], total_error=total, mean_error=total / weights.sum()),
        "coefficient": {"feature": np.array(study.feature_names), "coefficient": result.x[:-1]},
        "sample": {"target": study.targets, "fitted": fitted, "residual": residuals, "sensitivity": result.y},
    }
    return replace(result, objective=total, tables=tables)
