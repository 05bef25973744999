"""Scatter plot helpers for the reports of regression and classification."""

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.tables import Tables
from centralpath.report.drawing import FULL_WIDTH, bar_chart
from centralpath.report.markup import card
from centralpath.studies.fitting.data import SampleData

# More dots than this would only overlap.
MAX_DOTS = 2000
SCATTER_SIZE = (FULL_WIDTH, 440)


def feature_axis(study: SampleData, index: int) -> tuple[str, Floats]:
    """Return the name and the values of one feature."""
    column = study.features[:, [index]]
    values = np.ravel(column if isinstance(column, np.ndarray) else column.toarray())
    return (study.feature_names or ())[index], values


def coefficient_card(tables: Tables) -> str:
    names, values = tables["coefficient"]["feature"].tolist(), tables["coefficient"]["coefficient"]
    return card("Coefficients", bar_chart("coefficients", names, values)) if len(values) > 2 else ""


def subsample(size: int, required: NDArray[np.intp]) -> tuple[NDArray[np.intp], float, str]:
    """Return the samples to draw, including `required`, their dots' radius, and a note if any are omitted."""
    shown, remark = np.arange(size), ""
    if size > MAX_DOTS:
        shown = np.union1d(np.random.default_rng(0).choice(size, MAX_DOTS, replace=False), required)
        remark = f"{len(shown):,} of the {size:,} samples are drawn."
    return shown, float(np.clip(60 / np.sqrt(len(shown)), 2.5, 6)), remark
