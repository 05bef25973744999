"""Puts a page together, and writes it."""

import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from centralpath.model.errors import InputError
from centralpath.model.result import Progress, Result
from centralpath.model.study import Study, Tables
from centralpath.report import designs, networks, overview, samples
from centralpath.report.markup import document
from centralpath.report.plane import plane
from centralpath.report.structure import structure
from centralpath.studies.classification.data import Classification
from centralpath.studies.power_flow.data import OptimalPowerFlow
from centralpath.studies.production.data import Production
from centralpath.studies.regression.data import Regression
from centralpath.studies.routing.data import DataNetwork, RoadNetwork
from centralpath.studies.sizing.data import Sizing
from centralpath_cli.output.result import Problem, heading

VIEWS: dict[type[Study], Callable[[Any, Tables], Iterator[str]]] = {
    OptimalPowerFlow: networks.power_flow,
    RoadNetwork: networks.routing,
    DataNetwork: networks.routing,
    Production: designs.production,
    Regression: samples.regression,
    Classification: samples.classification,
    Sizing: designs.sizing,
}


def check_page_path(path: Path) -> None:
    # The extension keeps `--report model.mps` from writing over a model.
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report needs a name that ends in .html, not {path}")
    if not os.path.isdir(path.parent):
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")


def write_page(
    path: Path, problem: Problem, result: Result, history: Sequence[Progress], tolerance: float
) -> None:
    title, _, sizes = heading(problem).rpartition(": ")
    with np.errstate(all="ignore"):  # the drawing leaves out what is not finite
        text = document(title, sizes, _cards(problem, result, history, tolerance))
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _cards(problem: Problem, result: Result, history: Sequence[Progress], tolerance: float) -> Iterator[str]:
    yield overview.verdict(result, tolerance)
    if isinstance(problem, Study):
        yield from VIEWS[type(problem)](problem, result.tables)
    elif len(problem.lower) == 2:
        yield plane(problem, result)
    yield overview.proof(problem, result)
    yield overview.convergence(result, history, tolerance)
    yield overview.timing(result)
    if not isinstance(problem, Study):
        yield from structure(problem, result)
    yield from overview.answer(problem, result)
