"""The result tables of a regression."""

from dataclasses import replace

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.result import Result
from centralpath.studies.regression.data import Regression
from centralpath.studies.tables import summary


def with_fit_tables(study: Regression, weights: Floats, result: Result) -> Result:
    """Add the tables and the total error to a result whose `x` is the fit."""
    fitted = study.features @ result.x[:-1] + result.x[-1]
    residuals = study.targets - fitted
    total = float(weights @ np.abs(residuals))
    tables = {
        "summary": summary(intercept=result.x[-1], total_error=total, mean_error=total / weights.sum()),
        "coefficient": {"feature": np.array(study.feature_names), "coefficient": result.x[:-1]},
        "sample": {"target": study.targets, "fitted": fitted, "residual": residuals, "sensitivity": result.y},
    }
    return replace(result, objective=total, tables=tables)
