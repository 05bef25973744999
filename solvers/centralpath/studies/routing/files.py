"""Reads a data network."""

from contextlib import nullcontext

from centralpath.formats.table import CsvTable, FilePath
from centralpath.studies.routing.data import DataNetwork

NODE_SEPARATOR = ">"


def read_data_network(links: FilePath, *, demands: FilePath, paths: FilePath | None = None) -> DataNetwork:
    """Read CSV files of links, demands and perhaps paths. docs/studies/routing.md lists the columns."""
    link = CsvTable.load(links, required=("tail", "head", "capacity"), optional=("delay",))
    demand = CsvTable.load(demands, required=("origin", "destination", "demand"))
    path = None if paths is None else CsvTable.load(paths, required=("nodes",))
    routes = (
        None if path is None else [_nodes(path, row, text) for row, text in enumerate(path.texts("nodes"))]
    )
    # A file's other columns must not draw to it an error that belongs to another file.
    with (
        link.locating(origin="", destination="", demand="", paths=""),
        demand.locating(tail="", head="", capacity="", delay="", paths=""),
        nullcontext() if path is None else path.locating(paths="nodes"),
    ):
        return DataNetwork(
            name=link.name,
            tail=_names(link, "tail"),
            head=_names(link, "head"),
            capacity=link.numbers("capacity"),
            delay=link.numbers("delay", blank=0.0),
            origin=_names(demand, "origin"),
            destination=_names(demand, "destination"),
            demand=demand.numbers("demand"),
            paths=routes,
        )


def _names(table: CsvTable, column: str) -> list[str]:
    """Data frames write a column of whole numbers as 1.0, 2.0, which must still be the nodes 1 and 2."""
    cells = table.texts(column)
    numbers = [cell.removesuffix(".0") for cell in cells if cell.endswith(".0")]
    return numbers if len(numbers) == len(cells) and all(map(str.isdecimal, numbers)) else cells


def _nodes(table: CsvTable, row: int, text: str) -> list[str]:
    nodes = [node.strip() for node in text.split(NODE_SEPARATOR)]
    if len(nodes) < 2 or "" in nodes:
        raise table.error(row, "nodes", f"a path is written as A {NODE_SEPARATOR} B {NODE_SEPARATOR} C")
    return nodes
