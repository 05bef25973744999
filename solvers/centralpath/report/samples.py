"""A regression's fitted line, and a classification's margin."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Floats
from centralpath.model.study import Tables
from centralpath.report.drawing import FULL_WIDTH, Chart, bars, span
from centralpath.report.markup import card, legend, note
from centralpath.report.plane import polygon
from centralpath.studies.classification.data import Classification
from centralpath.studies.fitting.data import Samples
from centralpath.studies.regression.data import Regression

# More dots, or rings around them, only cover each other.
MOST_DOTS, MOST_RINGS = 2000, 100
SIZE = (FULL_WIDTH, 440)


def regression(study: Regression, tables: Tables) -> Iterator[str]:
    if "coefficient" not in tables:
        return
    target, fitted = tables["sample"]["target"], tables["sample"]["fitted"]
    single = study.features.shape[1] == 1
    name, x = (_name(study, 0), _feature(study, 0)) if single else ("fitted value", fitted)
    shown, remark = _thinned(len(x), np.argsort(-np.abs(target - fitted))[:MOST_RINGS])
    chart = Chart((name, span(x)), ("target", span(target, fitted)), SIZE)
    points, fits = np.column_stack([x, target]), np.column_stack([x, fitted])
    if not remark:
        chart.path(np.stack([points, fits], axis=1), "line grey", 1)
    chart.path(fits[[x.argmin(), x.argmax()]], "line orange", 2.5)
    chart.dots(points[shown], "dot blue", _radius(len(shown)))
    key = legend(("●", "blue", "samples"), ("━", "orange", "the fit"))
    yield card("The fitted line", chart.svg(), key, note(remark), wide=True)
    yield _coefficients(tables)


def classification(study: Classification, tables: Tables) -> Iterator[str]:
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
        x = _name(study, 0), _feature(study, 0)
        y = (_name(study, 1), _feature(study, 1)) if width > 1 else rank
        normal = tables["coefficient"]["coefficient"] if solved else np.zeros(2)
        intercept = tables["summary"]["intercept"][0] if solved else 0.0
    chart = Chart((x[0], span(x[1], margin=0.1)), (y[0], span(y[1], margin=0.1)), SIZE)
    key = [("●", colour, str(label)) for colour, label in zip(("blue", "orange"), study.classes, strict=True)]
    if length := float(np.hypot(*normal)):
        for reach, style in ((1, "area grey"), (0, "line ink")):
            sides = np.array([[*normal, reach - intercept], [*-normal, reach + intercept]]) / length
            chart.path(polygon(sides, chart.low, chart.high), style)
        key += [("━", "ink", "the boundary"), ("■", "grey", "the margin")]
    points = np.column_stack([x[1], y[1]])
    shown, remark = _thinned(len(points), marked[:MOST_RINGS])
    radius = _radius(len(shown))
    for i in shown:
        chart.dot(points[i], "dot orange" if positive[i] else "dot blue", radius)
    if len(marked) <= MOST_RINGS:
        ring, meaning = ("ink", "support vectors") if solved else ("red", "samples that prove the overlap")
        chart.dots(points[marked], f"line {ring}", radius + 3)
        key.append(("◯", ring, meaning))
    if not solved and width > 2:
        remark += f" These are the first two of {width:,} features."
    title = "The margin" if solved else "The classes overlap"
    yield card(title, chart.svg(), legend(*key), note(remark), wide=True)
    if solved:
        yield _coefficients(tables)


def _coefficients(tables: Tables) -> str:
    names, values = tables["coefficient"]["feature"].tolist(), tables["coefficient"]["coefficient"]
    return card("Coefficients", bars("coefficients", names, values)) if len(values) > 2 else ""


def _name(study: Samples, j: int) -> str:
    return study.feature_names[j] if study.feature_names else f"feature {j + 1}"


def _feature(study: Samples, j: int) -> Floats:
    column = study.features[:, [j]]
    return np.ravel(column if isinstance(column, np.ndarray) else column.toarray())


def _thinned(size: int, wanted: NDArray[np.intp]) -> tuple[NDArray[np.intp], str]:
    if size <= MOST_DOTS:
        return np.arange(size), ""
    shown = np.union1d(np.random.default_rng(0).choice(size, MOST_DOTS, replace=False), wanted)
    return shown, f"{len(shown):,} of the {size:,} samples are drawn."


def _radius(dots: int) -> float:
    return float(np.clip(60 / np.sqrt(dots), 2.5, 6))
