"""The case studies: problems given in their domain's terms, and answered in tables. See docs/studies.md.

Names load on first use, so that a program that only talks to a server never loads a solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from centralpath.formats.export import export_tables
    from centralpath.formats.matpower.reader import read_power_flow
    from centralpath.formats.matpower.writer import write_power_flow
    from centralpath.formats.studies.production import read_production
    from centralpath.formats.studies.routing import read_data_network
    from centralpath.model.studies.base import Study
    from centralpath.model.studies.power_flow.case import OptimalPowerFlow
    from centralpath.model.studies.production import Production
    from centralpath.model.studies.routing import DataNetwork, RoadNetwork

__all__ = [
    "DataNetwork",
    "OptimalPowerFlow",
    "Production",
    "RoadNetwork",
    "Study",
    "export_tables",
    "read_data_network",
    "read_power_flow",
    "read_production",
    "write_power_flow",
]

_HOMES = {
    "DataNetwork": "model.studies.routing",
    "OptimalPowerFlow": "model.studies.power_flow.case",
    "Production": "model.studies.production",
    "RoadNetwork": "model.studies.routing",
    "Study": "model.studies.base",
    "export_tables": "formats.export",
    "read_data_network": "formats.studies.routing",
    "read_power_flow": "formats.matpower.reader",
    "write_power_flow": "formats.matpower.writer",
    "read_production": "formats.studies.production",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'centralpath.studies' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"centralpath.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
