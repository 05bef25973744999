"""The result tables of a classification."""

from dataclasses import replace

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.result import Result
from centralpath.model.tables import Table
from centralpath.studies.classification.data import Classification
from centralpath.studies.tables import largest_first, summary


def with_margin_tables(study: Classification, signs: Floats, result: Result) -> Result:
    """Add the tables and the primal objective to a result whose `x` is the hyperplane."""
    coefficients, intercept = result.x[:-1], result.x[-1]
    decision = study.features @ coefficients + intercept
    excess, norm = signs * decision - 1, float(np.linalg.norm(coefficients))
    # By complementarity, each sample has a zero multiplier or a zero excess. An interior point leaves both
    # positive, so the relatively smaller one is taken as zero.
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


def with_overlap_tables(study: Classification, signs: Floats, result: Result) -> Result:
    """Explain infeasibility. The certificate gives a point in the convex hulls of both classes."""
    assert result.certificate is not None
    assert result.certificate.y is not None
    weights = 2 * result.certificate.y / result.certificate.y.sum()
    involved = largest_first(np.flatnonzero(weights), weights)
    message = (
        f"no hyperplane separates the classes: {len(involved):,} samples average to the same point in both "
        "(see the table overlap). Give a penalty to use a soft margin"
    )
    labels, point = study.labels[involved].astype(str), study.features.T @ np.where(signs > 0, weights, 0.0)
    overlap = {"sample": involved + 1, "label": labels, "weight": weights[involved]}
    common_point = {"feature": np.array(study.feature_names), "value": point}
    return replace(result, message=message, tables={"overlap": overlap, "common_point": common_point})
