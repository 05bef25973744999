"""Optimal margin classification. With signs s = +1 or -1, coefficients w and an intercept b:

    minimise  w'w/2 + penalty * sum(slack)   with  s * (features @ w + b) >= 1 - slack  and  slack >= 0

A hard margin has no slack, and is solved as it stands, so that infeasibility is proved of these very rows.
A soft margin is solved through its dual, which has only a row for each coefficient.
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
from centralpath.model.study import Previous, Table
from centralpath.studies.classification.data import Classification
from centralpath.studies.convex import dispatch_convex
from centralpath.studies.fitting.design import Design, earlier_fit
from centralpath.studies.fitting.screening import solve_screened
from centralpath.studies.tables import summary

# Coefficients, with the intercept last, and the samples' multipliers.
Fit = tuple[Floats, Floats]


def solve(study: Classification, options: Options, monitor: Monitor, previous: Previous | None) -> Result:
    design = Design.of(study.features, intercept=True, one_scale=True)
    signs = np.where(study.labels == study.classes[1], 1.0, -1.0)
    signed = design.matrix
    signed.data *= np.repeat(signs, np.diff(signed.indptr))
    # Dividing the features by a number multiplies the objective and the multipliers by its square.
    square = float(design.scale[0]) ** 2
    earlier = earlier_fit(study, previous)
    warm = earlier and (design.apply(earlier[0]), np.nan_to_num(earlier[1]) * square)
    if study.penalty is None:
        result = _hard(signed, warm, options, monitor, square)
    else:
        result = _soft(signed, study.penalty * square, warm, options, monitor, square)
    result = replace(result, x=design.undo(result.x), y=result.y / square, z=np.zeros(signed.shape[1]))
    if result.status is Status.INFEASIBLE:
        return _inseparable(study, signs, result)
    return _answer(study, signs, result) if np.isfinite(result.x).all() else result


def _hard(signed: Any, warm: Fit | None, options: Options, monitor: Monitor, square: float) -> Result:
    count = signed.shape[1] - 1
    curvature = sp.diags_array(np.append(np.ones(count), 0.0))
    program = QuadraticProgram(Q=curvature, A=signed, row_lower=1.0, lower=-np.inf)
    monitor.lap("model")
    with monitor.part(lambda objective: objective / square):
        start = warm and Start(*warm, np.zeros(count + 1))
        return dispatch_convex(program, replace(options, minimal_conflict=True), monitor, start)


def _soft(
    signed: Any, penalty: float, warm: Fit | None, options: Options, monitor: Monitor, square: float
) -> Result:
    """Maximise sum(a) - unit * v'v/2 with signed'a = (v, 0) and 0 <= a <= penalty / unit.

    The multipliers are `unit * a`, and `w` is `unit * v`. The unit keeps a small penalty's objective large.
    """
    samples, count = signed.shape[0], signed.shape[1] - 1
    unit = min(penalty, 1.0)
    is_sample = np.arange(samples + count) < samples
    program = QuadraticProgram(
        c=is_sample,
        Q=sp.diags_array(-unit * ~is_sample),
        A=sp.vstack([signed, -sp.eye_array(count, count + 1, format="csr")], format="csr").T,
        row_lower=0.0,
        row_upper=0.0,
        lower=np.where(is_sample, 0.0, -np.inf),
        upper=np.where(is_sample, penalty / unit, np.inf),
        maximize=True,
    )
    start = None
    if warm and unit:
        fit, multipliers = warm
        x = np.append(np.clip(multipliers, 0, penalty), fit[:-1]) / unit
        start = Start(x, fit, np.append(1 - signed @ fit, np.zeros(count)))
    monitor.lap("model")
    with monitor.part(lambda objective: objective * unit / square):
        result = solve_screened(program, samples, options, monitor, start)
    return replace(result, x=result.y, y=unit * result.x[:samples])


def _answer(study: Classification, signs: Floats, result: Result) -> Result:
    coefficients, intercept = result.x[:-1], result.x[-1]
    decision = study.features @ coefficients + intercept
    excess, norm = signs * decision - 1, float(np.linalg.norm(coefficients))
    # At a solution, each sample has no multiplier or no excess. The smaller of the two is the zero.
    support = result.y > excess * result.y.max()
    multipliers = np.where(support, result.y, 0.0)
    predicted = study.classes[(decision > 0).astype(int)]
    sample: Table = {
        "label": study.labels.astype(str),
        "predicted": predicted.astype(str),
        "decision": decision,
        "support": support,
        "multiplier": multipliers,
    }
    objective, soft = norm**2 / 2, {}
    if study.penalty is None:
        sample["margin_sensitivity"] = multipliers / (multipliers.sum() or 1.0)
    else:
        sample["slack"] = np.maximum(-excess, 0)
        soft["total_slack"] = float(sample["slack"].sum())
        objective += study.penalty * soft["total_slack"]
    figures = summary(
        negative_class=str(study.classes[0]),
        positive_class=str(study.classes[1]),
        intercept=intercept,
        margin=1 / norm if norm else np.inf,
        support_vectors=int(support.sum()),
        misclassified=int((predicted != study.labels).sum()),
        **soft,
    )
    coefficient = {"feature": np.array(study.feature_names), "coefficient": coefficients}
    tables = {"summary": figures, "coefficient": coefficient, "sample": sample}
    return replace(result, objective=objective, tables=tables)


def _inseparable(study: Classification, signs: Floats, result: Result) -> Result:
    """The proof weighs the samples of each class so that the two averages are the same point."""
    assert result.certificate is not None
    assert result.certificate.y is not None
    weights = 2 * result.certificate.y / result.certificate.y.sum()
    involved = np.flatnonzero(weights)
    involved = involved[np.argsort(-weights[involved], kind="stable")]
    message = (
        f"no hyperplane separates the classes: {len(involved):,} samples average to the same point in both "
        "(see the table overlap). Give a penalty, for a soft margin"
    )
    tables = {
        "overlap": {
            "sample": involved + 1,
            "label": study.labels[involved].astype(str),
            "weight": weights[involved],
        },
        "common_point": {
            "feature": np.array(study.feature_names),
            "value": study.features.T @ np.where(signs > 0, weights, 0.0),
        },
    }
    return replace(result, message=message, tables=tables)
