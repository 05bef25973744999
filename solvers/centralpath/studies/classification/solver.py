"""Optimal margin classification. With signs s = +1 or -1, coefficients w and an intercept b:

    minimise  w'w/2 + penalty * sum(slack)   subject to  s * (features @ w + b) >= 1 - slack,  slack >= 0

A hard margin has no slack. It is solved in this form, so that a certificate of infeasibility refers to the
samples' own rows. A soft margin is solved through its dual, which has only one row per coefficient.

Both programs are scaled by an estimate of the objective. A hyperplane that fails its check gives a better
estimate, with which the program is solved again.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Certificate, Residuals, Result, Status, Violation
from centralpath.model.start import Start
from centralpath.model.study import StudyStart
from centralpath.studies.classification.data import Classification
from centralpath.studies.classification.tables import with_margin_tables, with_overlap_tables
from centralpath.studies.convex import dispatch_convex
from centralpath.studies.fitting.design import DesignMatrix, previous_fit
from centralpath.studies.fitting.multipliers import POLISH_PASSES, polish_multipliers
from centralpath.studies.fitting.screening import solve_screened
from centralpath.studies.verdicts import LIMIT_STATUSES, Answer, best_answer, derived_options
from centralpath.verify.answers import CheckedAnswer
from centralpath.verify.classification import check_hyperplane, check_overlap
from centralpath.verify.samples import center_features

# The coefficients followed by the intercept, and the multipliers of the samples.
Fit = tuple[Floats, Floats]
# The multipliers add up to at most twice the objective, so this multiple of it is an inactive bound on each.
MAX_SCALED_MULTIPLIER = 4.0
ADVICE = "centre the features and bring them to similar sizes, give a smaller penalty, or raise the tolerance"


@np.errstate(all="ignore")
def solve(study: Classification, options: Options, monitor: Monitor, previous: StudyStart | None) -> Result:
    solver = MarginSolver(study, options, monitor)
    result = best_answer(solver.answers(previous_fit(study, previous)), monitor, ADVICE)
    if result.status is Status.INFEASIBLE:
        return with_overlap_tables(study, solver.signs, result)
    return with_margin_tables(study, solver.signs, result) if np.isfinite(result.x).all() else result


class ScaledMargin:
    """The programs with the objective and the multipliers divided by `unit`.

    No coefficient exceeds about `sqrt(unit)`, and none need exceed about 1 over its feature's spread. Each is
    scaled by the smaller of the two, so that neither the features nor the `curvature` are above 1.
    """

    def __init__(self, signed: DesignMatrix, unit: float) -> None:
        self.unit, self.design = unit, signed.rescaled(np.maximum(signed.spread, 1 / math.sqrt(unit)))
        self.curvature: Floats = np.append((self.design.scale * math.sqrt(unit)) ** -2.0, 0.0)

    def solve_hard(self, warm: Fit | None, options: Options, monitor: Monitor) -> Result:
        Q = sp.diags_array(self.curvature)
        program = QuadraticProgram(Q=Q, A=self.design.matrix, row_lower=1.0, lower=-np.inf)
        start = warm and Start(*warm, np.zeros(len(self.curvature)))
        monitor.lap("model")
        return dispatch_convex(program, replace(options, minimal_conflict=True), monitor, start)

    def solve_soft(self, bound: float, warm: Fit | None, options: Options, monitor: Monitor) -> Result:
        """Maximise sum(a) - v'v/2 subject to signed'a = (sqrt(curvature) * v, 0) and 0 <= a <= bound."""
        signed, root = self.design.matrix, np.sqrt(self.curvature[:-1])
        samples, features = signed.shape[0], len(root)
        is_sample = np.arange(samples + features) < samples
        v_rows = sp.diags_array(-root, shape=(features, features + 1), format="csr")
        A = sp.vstack([signed, v_rows], format="csr").T
        lower, upper = np.where(is_sample, 0.0, -np.inf), np.where(is_sample, bound, np.inf)
        Q = sp.diags_array(-1.0 * ~is_sample)
        program = QuadraticProgram(is_sample, A, 0.0, 0.0, lower, upper, Q, maximize=True)
        start = None
        if warm:
            fit, multipliers = warm
            x = np.append(np.clip(multipliers, 0, bound), root * fit[:-1])
            start = Start(x, fit, np.append(1 - signed @ fit, np.zeros(features)))
        monitor.lap("model")
        result = solve_screened(program, samples, options, monitor, start)
        return replace(result, x=result.y, y=result.x[:samples])


class MarginSolver:
    def __init__(self, study: Classification, options: Options, monitor: Monitor) -> None:
        self._study, self._options, self._monitor = study, options, monitor
        self.signs: Floats = np.where(study.labels == study.classes[1], 1.0, -1.0)
        self._features = center_features(study.features)
        self._signed = DesignMatrix.from_features(study.features, intercept=True)
        self._signed.matrix.data *= np.repeat(self.signs, np.diff(self._signed.matrix.indptr))

    def answers(self, earlier: Fit | None) -> Iterator[Answer]:
        """Yield a checked hyperplane or certificate, and then better ones. `earlier` is a warm start."""
        penalty, monitor = self._study.penalty, self._monitor
        # The first estimate errs on the large side, where no feature is scaled down to nothing.
        unit = penalty or float(self._signed.scale.min()) ** -2
        for solves in count(1):
            scaled, options = ScaledMargin(self._signed, unit), derived_options(self._options, solves)
            warm = earlier and (scaled.design.scale_fit(earlier[0]), np.nan_to_num(earlier[1]) / unit)
            with monitor.subproblem(unit.__mul__):
                if penalty is None:
                    result = scaled.solve_hard(warm, options, monitor)
                else:
                    bound = min(penalty / unit, MAX_SCALED_MULTIPLIER)
                    result = scaled.solve_soft(bound, warm, options, monitor)
            result = replace(result, z=np.zeros(len(result.x)), local=False)
            if penalty is None and result.status is Status.INFEASIBLE:
                yield self._checked_overlap(result)
                return
            answer = self._polished(scaled, result)
            yield answer
            if not 0 < (objective := self._objective(answer[0].x)) < math.inf:
                return
            unit, earlier = min(objective, penalty or math.inf), None

    def _polished(self, scaled: ScaledMargin, result: Result) -> Answer:
        """Check a scaled result in the caller's units, polishing its multipliers for as long as it fails."""
        penalty, matrix, a = self._study.penalty, scaled.design.matrix, np.maximum(result.y, 0)
        fit = self._without_violations(scaled.design.unscale_fit(result.x))
        for passes in range(POLISH_PASSES + 1):
            if passes:
                change = scaled.curvature * result.x - a @ matrix
                a = polish_multipliers(matrix, a, change, a, np.sqrt(scaled.curvature))
                a = np.maximum(a, 0) / max(scaled.unit * a.max() / (penalty or math.inf), 1.0)
            multipliers = scaled.unit * a
            checked = check_hyperplane(self._features, self.signs, penalty, fit, multipliers, self._options)
            if checked.status or result.status in LIMIT_STATUSES:
                break
        self._monitor.lap("verify")
        return replace(result, x=fit, y=multipliers), checked

    def _without_violations(self, fit: Floats) -> Floats:
        """Narrow the margin until no sample violates it, unless slack is cheaper.

        A large penalty would otherwise magnify the small violations that the tolerance allows.
        """
        decision, rounding = self._features.evaluate(fit)
        is_hard = self._study.penalty is None
        # A hard margin may be violated by rounding errors, but a soft margin pays for them.
        margins = self.signs * decision + (rounding if is_hard else -rounding) / 2
        if not 0 < (nearest := float(margins.min())) < 1:
            return fit
        return fit / nearest if is_hard else min(fit / nearest, fit, key=self._objective)

    def _objective(self, fit: Floats) -> float:
        """The objective, with the slack that rounding errors could add."""
        decision, rounding = self._features.evaluate(fit)
        slack = np.maximum(1 - self.signs * decision + rounding / 4, 0).sum()
        return float(fit[:-1] @ fit[:-1] / 2 + (self._study.penalty or 0.0) * slack)

    def _checked_overlap(self, result: Result) -> Answer:
        assert result.certificate is not None
        assert result.certificate.y is not None
        weights, matrix = result.certificate.y, self._signed.matrix
        for _ in range(POLISH_PASSES):
            weights = np.maximum(polish_multipliers(matrix, weights, -weights @ matrix, weights), 0)
            if status := check_overlap(self._study.features, self.signs, weights):
                break
        failure = "" if status else "the classes touch or overlap too narrowly to tell which"
        checked = CheckedAnswer(status, Residuals(), Violation(), math.inf, failure)
        certificate = Certificate(y=weights, z=result.z)
        return replace(result, objective=math.inf if status else math.nan, certificate=certificate), checked
