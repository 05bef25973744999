from collections.abc import Iterator

from centralpath.studies.projection.data import Projection

from centralpath.model.tables import Tables
from centralpath.report.drawing import bar_chart
from centralpath.report.markup import card


def cards(study: Projection, tables: Tables) -> Iterator[str]:
    names = [f"x{index}" for index in range(len(study.point))]
    yield card("The nearest point", bar_chart("coordinates", names, tables["coordinate"]["nearest"]))
