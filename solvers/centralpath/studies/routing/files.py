"""Reads a data network from CSV files. Road networks are read in tntp.py."""

from contextlib import nullcontext

from centralpath.formats.source import FilePath
from centralpath.formats.table import CsvTable
from centralpath.studies.routing.data import DataNetwork

NODE_SEPARATOR = ">"


def read_data_network(links: FilePath, *, demands: FilePath, paths: FilePath | None = None) -> DataNetwork:
    """Read a data network from CSV files.

    Args:
        links: A file with the columns `tail`, `head`, `capacity` and optionally `delay`.
        demands: A file with the columns `origin`, `destination` and `demand`.
        paths: A file whose column `nodes` lists the allowed paths, each written as `A > B > C`. By default
            every path is allowed.

    Returns:
        The study, named after the file of links.

    Raises:
        InputError: A file is not valid. The message names the file, the line and the column.

    Example:
        >>> from centralpath.studies import read_data_network
        >>> folder = "examples/studies/routing"
        >>> read_data_network(f"{folder}/links.csv", demands=f"{folder}/demands.csv")
        <DataNetwork 'links': links 24, demands 2>
    """
    link = CsvTable.load(links, required=("tail", "head", "capacity"), optional=("delay",))
    demand = CsvTable.load(demands, required=("origin", "destination", "demand"))
    path = None if paths is None else CsvTable.load(paths, required=("nodes",))
    routes = None if path is None else [_parse_path(path, *row) for row in enumerate(path.texts("nodes"))]
    # Map the other files' fields to no column, so that an unused column of the same name is not blamed.
    with (
        link.locate_errors(origin="", destination="", demand="", paths=""),
        demand.locate_errors(tail="", head="", capacity="", delay="", paths=""),
        nullcontext() if path is None else path.locate_errors(paths="nodes"),
    ):
        return DataNetwork(
            name=link.name,
            tail=_node_column(link, "tail"),
            head=_node_column(link, "head"),
            capacity=link.numbers("capacity"),
            delay=link.numbers("delay", blank=0.0),
            origin=_node_column(demand, "origin"),
            destination=_node_column(demand, "destination"),
            demand=demand.numbers("demand"),
            paths=routes,
        )


def _node_column(table: CsvTable, column: str) -> list[str]:
    """Read node names. A column that pandas wrote as 1.0, 2.0 means the nodes 1 and 2."""
    cells = table.texts(column)
    numbers = [cell.removesuffix(".0") for cell in cells if cell.endswith(".0")]
    return numbers if len(numbers) == len(cells) and all(map(str.isdecimal, numbers)) else cells


def _parse_path(table: CsvTable, row: int, text: str) -> list[str]:
    nodes = [node.strip() for node in text.split(NODE_SEPARATOR)]
    if len(nodes) < 2 or "" in nodes:
        raise table.error(row, "nodes", f"a path is written as A {NODE_SEPARATOR} B {NODE_SEPARATOR} C")
    return nodes
