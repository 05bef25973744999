"""Assembles the cards of a report into an HTML page."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from centralpath.model.options import Options
from centralpath.model.problem import heading
from centralpath.model.result import Progress, Result
from centralpath.model.tables import Tables
from centralpath.report import overview
from centralpath.report.markup import document
from centralpath.report.plane import feasible_region_card
from centralpath.report.structure import structure_cards

# Yields the cards that are particular to a study, given the study and the tables of its result.
StudyView = Callable[[Any, Tables], Iterator[str]]


@np.errstate(all="ignore")  # The drawing code skips values that are not finite.
def render_page(
    problem: Any, result: Result, history: Sequence[Progress], options: Options, view: StudyView | None
) -> str:
    """Return the HTML of a report. `view` is required for a study, and is None for any other problem."""
    tolerance = options.tolerance
    cards = [overview.status_card(result, tolerance)]
    if view is not None:
        cards += view(problem, result.tables)
    elif len(problem.lower) == 2:
        cards.append(feasible_region_card(problem, result))
    cards.append(overview.certificate_card(problem, result))
    cards += [overview.convergence_card(result, history, tolerance), overview.timing_card(result)]
    if view is None:
        cards += structure_cards(problem, result, options.feasibility_tolerance)
    cards += overview.solution_cards(problem, result)
    title, _, sizes = heading(problem).rpartition(": ")
    return document(title, sizes, cards)
