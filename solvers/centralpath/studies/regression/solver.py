"""Least absolute value regression. We solve the dual, which has only one row per coefficient:

    maximise  targets'd   subject to  features'd = 0  and  -weights <= d <= weights

The row multipliers are the coefficients and the bound multipliers are the residuals. `d` is the derivative of
the total error with respect to each target.

The error of a solve is relative to the targets, which may be much larger than the residuals. A fit that fails
its check is therefore refined by adding a fit to its own residuals.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import LinearProgram
from centralpath.model.result import Result
from centralpath.model.start import Start
from centralpath.model.study import StudyStart
from centralpath.studies.fitting.design import DesignMatrix, previous_fit
from centralpath.studies.fitting.multipliers import POLISH_PASSES, polish_multipliers
from centralpath.studies.fitting.screening import solve_screened
from centralpath.studies.regression.data import Regression
from centralpath.studies.regression.tables import with_fit_tables
from centralpath.studies.verdicts import LIMIT_STATUSES, Answer, best_answer, derived_options
from centralpath.verify.regression import check_fit, median_magnitude, multiplier_sizes
from centralpath.verify.samples import center_features

# One huge target would make every other error smaller than the relative tolerance. The fit depends only on
# the sign of an outlier's residual, so targets are clipped at this multiple of their median magnitude. The
# clip level grows by the same factor for as long as the fit comes close to a clipped target.
TARGET_CLIP_FACTOR, MAX_TARGET_CLIP = 1e3, 1e90
# A sample whose scaled residual is below this is taken to lie on the fit.
ZERO_RESIDUAL = 1e-6
ADVICE = (
    "subtract large offsets from the features, drop those that others nearly repeat, or raise the tolerance"
)


@np.errstate(all="ignore")
def solve(study: Regression, options: Options, monitor: Monitor, previous: StudyStart | None) -> Result:
    weights = np.ones(len(study.targets)) if study.weights is None else study.weights
    used, earlier = np.flatnonzero(weights), previous_fit(study, previous)
    counted = study
    if len(used) < len(weights):  # Samples of zero weight must not affect the scaling.
        counted = replace(study, features=study.features[used], targets=study.targets[used], weights=None)
    solver = RegressionSolver(counted, weights[used], options, monitor)
    result = best_answer(solver.answers(earlier and (earlier[0], earlier[1][used])), monitor, ADVICE)
    result = replace(result, y=np.bincount(used, result.y, len(weights)).astype(float))
    return with_fit_tables(study, weights, result) if np.isfinite(result.x).all() else result


class RegressionSolver:
    def __init__(self, study: Regression, weights: Floats, options: Options, monitor: Monitor) -> None:
        self._study, self._weights, self._options, self._monitor = study, weights, options, monitor
        features, intercept = study.features, study.fit_intercept
        self._design = DesignMatrix.from_features(features, intercept=intercept, orthogonalize=True)
        self._features = center_features(features, has_intercept=intercept)

    def answers(self, earlier: tuple[Floats, Floats] | None) -> Iterator[Answer]:
        """Yield a checked fit, and then its refinements. `earlier` is a warm start."""
        study = self._study
        fit = np.zeros(study.shape()[1])
        fit[-1] = np.median(study.targets) if study.fit_intercept else 0.0
        residuals, warm = study.targets - fit[-1], earlier and (earlier[0] - fit, earlier[1])
        unit = median_magnitude(residuals)
        while True:
            result = self._fit_to(residuals, unit or 1.0, warm)
            fit = fit + result.x
            yield self._polished(replace(result, x=fit, z=np.zeros(len(fit))))
            residuals, warm = study.targets - self._features.evaluate(fit)[0], None
            if not (np.isfinite(residuals).all() and residuals.any()):
                return
            # A heavy sample needs a small residual, so the weighted median sets the scale of a refinement.
            order = np.argsort(np.abs(residuals))
            below = np.cumsum((self._weights * (residuals != 0))[order])
            unit = abs(residuals[order[np.searchsorted(below, below[-1] / 2)]])

    def _fit_to(self, values: Floats, target_unit: float, warm: tuple[Floats, Floats] | None) -> Result:
        """Solve the scaled dual. The result's `x` is the fit and its `y` is `d`, in the caller's units."""
        design, monitor, options = self._design, self._monitor, derived_options(self._options)
        weight_unit = median_magnitude(self._weights)
        targets, bounds = values / target_unit, self._weights / weight_unit
        warm = warm and (design.scale_fit(warm[0] / target_unit), warm[1] / weight_unit)
        clip_at = TARGET_CLIP_FACTOR
        while True:
            clipped = np.clip(targets, -clip_at, clip_at)
            program = LinearProgram(clipped, design.matrix.T, 0.0, 0.0, -bounds, bounds, maximize=True)
            start = warm and _warm_start(design, clipped, bounds, *warm)
            monitor.lap("model")
            excess = float(bounds @ np.abs(targets - clipped))
            with monitor.subproblem(partial(_total_error, excess, target_unit * weight_unit)):
                result = solve_screened(program, len(targets), options, monitor, start)
            outliers = clipped != targets
            near_fit = np.sign(targets[outliers]) * (design.matrix[outliers] @ result.y) > clip_at / 2
            if result.status in LIMIT_STATUSES or not near_fit.any() or clip_at >= MAX_TARGET_CLIP:
                return replace(result, x=design.unscale_fit(result.y) * target_unit, y=result.x * weight_unit)
            clip_at *= TARGET_CLIP_FACTOR

    def _polished(self, result: Result) -> Answer:
        """Check a fit, polishing its multipliers for as long as it fails."""
        study, weights, d = self._study, self._weights, result.y
        check = partial(check_fit, self._features, study.targets, weights, result.x, options=self._options)
        for passes in range(POLISH_PASSES + 1):
            if passes:
                d = polish_multipliers(self._design.matrix, d, -self._sums(d), multiplier_sizes(d, weights))
                d = d / np.max(np.abs(d) / weights, initial=1.0)
            checked = check(multipliers=d, has_intercept=study.fit_intercept)
            if checked.status or result.status in LIMIT_STATUSES:
                break
        self._monitor.lap("verify")
        return replace(result, y=d, local=False), checked

    def _sums(self, d: Floats) -> Floats:
        """Return `d @ design.matrix`, without the rounding errors of making the features orthogonal."""
        design, features, total = self._design, self._features, d.sum()
        sums = (d @ features.matrix + (features.center - design.center) * total) / design.scale
        sums = np.append(sums, total) if design.has_intercept else sums
        return np.asarray(sums if design.basis is None else sums @ design.basis)


def _total_error(excess: float, unit: float, objective: float) -> float:
    """Convert the scaled objective to the caller's units. `excess` is the error that clipping removed."""
    return (objective + excess) * unit


def _warm_start(design: DesignMatrix, targets: Floats, bounds: Floats, fit: Floats, d: Floats) -> Start:
    residuals = targets - design.matrix @ fit
    d = np.where(np.isnan(d) | (np.abs(residuals) > ZERO_RESIDUAL), np.sign(residuals) * bounds, d)
    return Start(np.clip(d, -bounds, bounds), fit, residuals)
