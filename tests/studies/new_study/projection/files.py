from centralpath.studies.projection.data import Projection

from centralpath.formats.source import Source
from centralpath.formats.table import CsvTable


def read_point(source: Source) -> Projection:
    table = CsvTable(source, required=["point"])
    with table.locate_errors():
        return Projection(name=table.name, point=table.numbers("point"))
