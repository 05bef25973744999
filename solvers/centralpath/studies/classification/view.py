"""Report cards for a classification: the samples with the margin, and the coefficients."""

from collections.abc import Iterator

import numpy as np

from centralpath.model.tables import Tables
from centralpath.report.drawing import Chart, axis_range
from centralpath.report.markup import card, legend, note
from centralpath.report.plane import clip_box
from centralpath.studies.classification.data import Classification
from centralpath.studies.fitting.view import SCATTER_SIZE, coefficient_card, feature_axis, subsample

# More rings than this would only overlap.
MAX_RINGS = 100


def cards(study: Classification, tables: Tables) -> Iterator[str]:
    solved, width = "coefficient" in tables, study.features.shape[1]
    if not solved and "overlap" not in tables:
        return
    positive = np.asarray(study.labels) == study.classes[1]
    marked = np.flatnonzero(tables["sample"]["support"]) if solved else tables["overlap"]["sample"] - 1
    rank = ("sample", np.arange(1.0, len(positive) + 1))
    if solved and width != 2:
        x, y = ("decision value", tables["sample"]["decision"]), rank
        normal, intercept = np.array([1.0, 0.0]), 0.0
    else:
        x = feature_axis(study, 0)
        y = feature_axis(study, 1) if width > 1 else rank
        normal = tables["coefficient"]["coefficient"] if solved else np.zeros(2)
        intercept = tables["summary"]["intercept"][0] if solved else 0.0
    chart = Chart((x[0], axis_range(x[1], margin=0.1)), (y[0], axis_range(y[1], margin=0.1)), SCATTER_SIZE)
    key = [("●", color, str(label)) for color, label in zip(("blue", "orange"), study.classes, strict=True)]
    if length := float(np.hypot(*normal)):
        for half_width, style in ((1, "area grey"), (0, "line ink")):
            sides = np.array([[*normal, half_width - intercept], [*-normal, half_width + intercept]]) / length
            chart.path(clip_box(sides, chart.low, chart.high), style)
        key += [("━", "ink", "the boundary"), ("■", "grey", "the margin")]
    points = np.column_stack([x[1], y[1]])
    shown, radius, remark = subsample(len(points), marked[:MAX_RINGS])
    for i in shown:
        chart.dot(points[i], "dot orange" if positive[i] else "dot blue", radius)
    if len(marked) <= MAX_RINGS:
        ring, meaning = ("ink", "support vectors") if solved else ("red", "samples that prove the overlap")
        chart.dots(points[marked], f"line {ring}", radius + 3)
        key.append(("◯", ring, meaning))
    if not solved and width > 2:
        remark += f" These are the first two of {width:,} features."
    title = "The margin" if solved else "The classes overlap"
    yield card(title, chart.svg(), legend(*key), note(remark), wide=True)
    if solved:
        yield coefficient_card(tables)
