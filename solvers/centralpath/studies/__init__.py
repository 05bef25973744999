"""The case studies: problems given in their domain's terms, and answered in tables. See docs/studies.md.

Names load on first use, so that a program that only talks to a server never loads a solver.
"""

from typing import TYPE_CHECKING

from centralpath.model.lazy import loader

if TYPE_CHECKING:
    from centralpath.formats.export import export_tables
    from centralpath.model.study import Study
    from centralpath.studies.classification.data import Classification
    from centralpath.studies.fitting.files import read_classification, read_regression
    from centralpath.studies.power_flow.data import OptimalPowerFlow
    from centralpath.studies.power_flow.matpower.reader import read_power_flow
    from centralpath.studies.power_flow.matpower.writer import write_power_flow
    from centralpath.studies.production.data import Production
    from centralpath.studies.production.files import read_production
    from centralpath.studies.regression.data import Regression
    from centralpath.studies.routing.data import DataNetwork, RoadNetwork
    from centralpath.studies.routing.files import read_data_network
    from centralpath.studies.sizing.data import Bottleneck, Sizing
    from centralpath.studies.sizing.files import read_sizing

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
    "Bottleneck": "studies.sizing.data",
    "Classification": "studies.classification.data",
    "DataNetwork": "studies.routing.data",
    "OptimalPowerFlow": "studies.power_flow.data",
    "Production": "studies.production.data",
    "Regression": "studies.regression.data",
    "RoadNetwork": "studies.routing.data",
    "Sizing": "studies.sizing.data",
    "Study": "model.study",
    "export_tables": "formats.export",
    "read_classification": "studies.fitting.files",
    "read_data_network": "studies.routing.files",
    "read_power_flow": "studies.power_flow.matpower.reader",
    "read_production": "studies.production.files",
    "read_regression": "studies.fitting.files",
    "read_sizing": "studies.sizing.files",
    "write_power_flow": "studies.power_flow.matpower.writer",
}

__getattr__ = loader(globals(), _HOMES)


def __dir__() -> list[str]:
    return list(__all__)
