"""The case studies: problems given in their domain's terms, and answered in tables. See docs/studies.md.

Names load on first use, so that a program that only talks to a server never loads a solver.
"""

from typing import TYPE_CHECKING

from centralpath.model.lazy import loader

if TYPE_CHECKING:
    from centralpath.formats.export import export_tables
    from centralpath.formats.matpower.reader import read_power_flow
    from centralpath.formats.matpower.writer import write_power_flow
    from centralpath.formats.studies.production import read_production
    from centralpath.formats.studies.routing import read_data_network
    from centralpath.formats.studies.samples import read_classification, read_regression
    from centralpath.formats.studies.sizing import read_sizing
    from centralpath.model.studies.base import Study
    from centralpath.model.studies.classification import Classification
    from centralpath.model.studies.power_flow.case import OptimalPowerFlow
    from centralpath.model.studies.production import Production
    from centralpath.model.studies.regression import Regression
    from centralpath.model.studies.routing import DataNetwork, RoadNetwork
    from centralpath.model.studies.sizing import Bottleneck, Sizing

__all__ = [
    "Bottleneck",
    "Classification",
    "DataNetwork",
    "OptimalPowerFlow",
    "Production",
    "Regression",
    "RoadNetwork",
    "Sizing",
    "Study",
    "export_tables",
    "read_classification",
    "read_data_network",
    "read_power_flow",
    "read_production",
    "read_regression",
    "read_sizing",
    "write_power_flow",
]

_HOMES = {
    "Bottleneck": "model.studies.sizing",
    "Classification": "model.studies.classification",
    "DataNetwork": "model.studies.routing",
    "OptimalPowerFlow": "model.studies.power_flow.case",
    "Production": "model.studies.production",
    "Regression": "model.studies.regression",
    "RoadNetwork": "model.studies.routing",
    "Sizing": "model.studies.sizing",
    "Study": "model.studies.base",
    "export_tables": "formats.export",
    "read_classification": "formats.studies.samples",
    "read_data_network": "formats.studies.routing",
    "read_power_flow": "formats.matpower.reader",
    "read_production": "formats.studies.production",
    "read_regression": "formats.studies.samples",
    "read_sizing": "formats.studies.sizing",
    "write_power_flow": "formats.matpower.writer",
}

__getattr__ = loader(globals(), _HOMES)


def __dir__() -> list[str]:
    return list(__all__)
