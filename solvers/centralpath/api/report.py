"""Writes the HTML report of a solve, for every kind of problem."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from centralpath.formats.source import write_error
from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.result import Progress, Result
from centralpath.model.study import Study
from centralpath.report.writing import render_page
from centralpath.studies.registry import STUDY_KINDS


def check_page_path(path: Path) -> None:
    """Raise `InputError` for a path that cannot take a report. Call this before a long solve."""
    # Requiring the extension stops `--report model.mps` from overwriting a model.
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report needs a name that ends in .html, not {path}")
    if not os.path.isdir(path.parent):
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")


def write_page(
    path: Path,
    problem: Any,
    result: Result,
    history: Sequence[Progress],
    tolerance: float,
    feasibility_tolerance: float = Options.feasibility_tolerance,
) -> None:
    """Write the report of a solve. `history` is the progress that the solve reported."""
    view = STUDY_KINDS[problem.KIND].view.load() if isinstance(problem, Study) else None
    options = Options(tolerance=tolerance, feasibility_tolerance=feasibility_tolerance)
    text = render_page(problem, result, history, options, view)
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise write_error(path, error) from None
