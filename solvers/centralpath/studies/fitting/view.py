"""Scatter plot helpers for the reports of regression and classification."""

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.tables import Tables
from centralpath.report.drawing import FULL_WIDTH, bar_chart
from centralpath.report.markup import card
from centralpath.studies.fitting.data import SampleData

# More dots or rings than these would only overlap.
MAX_DOTS, MAX_RINGS = 2000, 100
SCATTER_SIZE = (FULL_WIDTH, 440)


def feature_axis(study: SampleData, index: int) -> tuple[str, Floats]:
    """Return the name and the values of one feature."""
    column = study.features[:, [index]]
    values = np.ravel(column if isinstance(column, np.ndarray) else column.toarray())
    return (study.feature_names or ())[index], values


def coefficient_card(tables: Tables) -> str:
    names, values = tables["coefficient"]["feature"].tolist(), tables["coefficient"]["coefficient"]
    return card("Coefficients", bar_chart("coefficients", names, values)) if len(values) > 2 else ""


def subsample(size: int, required: NDArray[np.intp]) -> tuple[NDArray[np.intp], str]:
    """Choose the samples to draw, including `required`. Also returns a note if some are left out."""
    if size <= MAX_DOTS:
        return np.arange(size), ""
    shown = np.union1d(np.random.default_rng(0).choice(size, MAX_DOTS, replace=False), required)
    return shown, f"{len(shown):,} of the {size:,} samples are drawn."


def dot_radius(dots: int) -> float:
    return float(np.clip(60 / np.sqrt(dots), 2.5, 6))
