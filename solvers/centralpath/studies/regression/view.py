"""Report cards for a regression: the samples with the fitted line, and the coefficients."""

from collections.abc import Iterator

import numpy as np

from centralpath.model.tables import Tables
from centralpath.report.drawing import Chart, axis_range
from centralpath.report.markup import card, legend, note
from centralpath.studies.fitting.view import SCATTER_SIZE, coefficient_card, feature_axis, subsample
from centralpath.studies.regression.data import Regression

# This many samples with the largest errors are always drawn.
DRAWN_OUTLIERS = 100


def cards(study: Regression, tables: Tables) -> Iterator[str]:
    if "coefficient" not in tables:
        return
    target, fitted = tables["sample"]["target"], tables["sample"]["fitted"]
    single = study.features.shape[1] == 1
    name, x = feature_axis(study, 0) if single else ("fitted value", fitted)
    shown, radius, remark = subsample(len(x), np.argsort(-np.abs(target - fitted))[:DRAWN_OUTLIERS])
    chart = Chart((name, axis_range(x)), ("target", axis_range(target, fitted)), SCATTER_SIZE)
    points, fits = np.column_stack([x, target]), np.column_stack([x, fitted])
    if not remark:
        chart.path(np.stack([points, fits], axis=1), "line grey", 1)
    chart.path(fits[[x.argmin(), x.argmax()]], "line orange", 2.5)
    chart.dots(points[shown], "dot blue", radius)
    key = legend(("●", "blue", "samples"), ("━", "orange", "the fit"))
    yield card("The fitted line", chart.svg(), key, note(remark), wide=True)
    yield coefficient_card(tables)
