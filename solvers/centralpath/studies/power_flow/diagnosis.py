"""Where a case fails, and by how much, from the solution of its elastic program."""

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.study import Table, Tables
from centralpath.studies.power_flow.generators import Costs
from centralpath.studies.power_flow.network import Network
from centralpath.studies.power_flow.program import Point
from centralpath.studies.power_flow.tables import DEGREE, stacked, tables_of
from centralpath.studies.tables import summary

# Less than this, in per unit or radians, is what an interior point leaves in a variable that should be zero.
NEGLIGIBLE = 1e-6
NAMED_PLACES = 3
# What may give, its element and unit, and its words in a message.
KINDS = {
    "stranded_load": ("bus", "MW", "load with no path to a generator"),
    "stranded_reactive_load": ("bus", "MVAr", "reactive load with no path to a generator"),
    "shed_load": ("bus", "MW", "load to shed"),
    "real_shortage": ("bus", "MW", "real power lacking"),
    "real_surplus": ("bus", "MW", "generation that cannot be used or turned down"),
    "reactive_shortage": ("bus", "MVAr", "reactive power lacking"),
    "reactive_surplus": ("bus", "MVAr", "reactive power that cannot be absorbed"),
    "overload": ("branch", "MVA", "overload"),
    "angle_excess": ("branch", "degrees", "angle difference over the limit"),
}


def diagnosed(net: Network, costs: Costs, point: Point) -> Tables:
    """The state with the least violation. Its table `violation` is empty if the case has a solution."""
    tables = tables_of(net, costs, point, priced=False)
    amounts = _amounts(net, point, tables["branch"])
    parts = []
    for kind, (element, unit, _) in KINDS.items():
        amount = amounts[kind]
        rows = np.flatnonzero(amount > (0 if kind.startswith("stranded") else NEGLIGIBLE))
        rows = rows[np.argsort(-amount[rows], kind="stable")]
        kinds, elements, units = (np.full(len(rows), text) for text in (kind, element, unit))
        scale = 1 / DEGREE if unit == "degrees" else net.base
        parts.append((kinds, elements, tables[element][element][rows], scale * amount[rows], units))
    violation = stacked(("kind", "element", "number", "amount", "unit"), parts)
    shed = np.where(amounts["shed_load"] > NEGLIGIBLE, amounts["shed_load"], 0) + amounts["stranded_load"]
    tables["bus"]["shed"] = net.base * shed
    return {
        "summary": tables.pop("summary") | summary(shed=net.base * shed.sum()),
        "violation": violation,
        **tables,
    }


def in_words(violation: Table) -> str:
    clauses = []
    for kind, (element, unit, words) in KINDS.items():
        rows = violation["kind"] == kind
        numbers, amounts = violation["number"][rows], violation["amount"][rows]
        if len(numbers) == 1:
            clauses.append(f"{amounts[0]:.5g} {unit} of {words}, at {element} {numbers[0]}")
        elif len(numbers):
            places = [
                f"{element} {n} ({a:.5g})" for n, a in zip(numbers[:NAMED_PLACES], amounts, strict=False)
            ]
            rest = f" and {len(numbers) - NAMED_PLACES} more" if len(numbers) > NAMED_PLACES else ""
            clauses.append(f"{amounts.sum():.5g} {unit} of {words}, at {', '.join(places)}{rest}")
    return "; ".join(clauses)


def _amounts(net: Network, point: Point, branch: Table) -> dict[str, Floats]:
    x, none = point.x, np.zeros(net.buses)
    overload = np.zeros(len(net.case.branch))
    overload[net.lines] = (branch["loading"][net.lines] / 100 - 1) * net.rate
    return {
        "stranded_load": net.stranded * net.load.real,
        "stranded_reactive_load": (net.stranded & (net.load.real == 0)) * np.abs(net.load.imag),
        "shed_load": x["shed"],
        "real_shortage": x["p_short"],
        "real_surplus": x["p_spare"],
        "reactive_shortage": x.get("q_short", none),
        "reactive_surplus": x.get("q_spare", none),
        "overload": np.nan_to_num(overload),
        "angle_excess": x["angle_under"] + x["angle_over"],
    }
