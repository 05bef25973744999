"""Reports where a case is infeasible, and by how much, from the solution of its elastic program."""

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.tables import Table, Tables
from centralpath.studies.power_flow.blocks import BlockPoint
from centralpath.studies.power_flow.generators import GeneratorCosts
from centralpath.studies.power_flow.network import PowerNetwork
from centralpath.studies.power_flow.settings import POWER_FLOW
from centralpath.studies.power_flow.tables import DEGREE, state_tables
from centralpath.studies.tables import largest_first, list_first, stacked, summary

MAX_NAMED_ELEMENTS = 3
# For each kind of violation: its element, its unit, and its description in a message.
VIOLATION_KINDS = {
    "stranded_load": ("bus", "MW", "load with no path to a generator"),
    "stranded_reactive_load": ("bus", "MVAr", "reactive load with no path to a generator"),
    "shed_load": ("bus", "MW", "load to shed"),
    "real_shortage": ("bus", "MW", "real power shortage"),
    "real_surplus": ("bus", "MW", "generation that cannot be used or turned down"),
    "reactive_shortage": ("bus", "MVAr", "reactive power shortage"),
    "reactive_surplus": ("bus", "MVAr", "reactive power that cannot be absorbed"),
    "overload": ("branch", "MVA", "overload"),
    "angle_excess": ("branch", "degrees", "angle difference over the limit"),
}


def diagnosis_tables(net: PowerNetwork, costs: GeneratorCosts, point: BlockPoint) -> Tables:
    """Tabulate the state of least violation. The table `violation` is empty if the case is feasible."""
    tables = state_tables(net, costs, point, priced=False)
    amounts = _violation_amounts(net, point, tables["branch"])
    negligible = POWER_FLOW.negligible_violation
    parts = []
    for kind, (element, unit, _) in VIOLATION_KINDS.items():
        amount, threshold = amounts[kind], 0 if kind.startswith("stranded") else negligible
        rows = largest_first(np.flatnonzero(amount > threshold), amount)
        kinds, elements, units = (np.full(len(rows), text) for text in (kind, element, unit))
        scale = 1 / DEGREE if unit == "degrees" else net.base
        parts.append((kinds, elements, tables[element][element][rows], scale * amount[rows], units))
    violation = stacked(("kind", "element", "number", "amount", "unit"), parts)
    shed = np.where(amounts["shed_load"] > negligible, amounts["shed_load"], 0) + amounts["stranded_load"]
    tables["bus"]["shed"] = net.base * shed
    figures = tables.pop("summary") | summary(shed=net.base * shed.sum())
    return {"summary": figures, "violation": violation, **tables}


def describe_violations(violation: Table) -> str:
    clauses = []
    for kind, (element, unit, description) in VIOLATION_KINDS.items():
        rows = violation["kind"] == kind
        numbers, amounts = violation["number"][rows], violation["amount"][rows]
        if len(numbers) == 1:
            clauses.append(f"{amounts[0]:.5g} {unit} of {description}, at {element} {numbers[0]}")
        elif len(numbers):
            places = (f"{element} {n} ({a:.5g})" for n, a in zip(numbers, amounts, strict=True))
            listed = list_first(places, len(numbers), MAX_NAMED_ELEMENTS)
            clauses.append(f"{amounts.sum():.5g} {unit} of {description}, at {listed}")
    return "; ".join(clauses)


def _violation_amounts(net: PowerNetwork, point: BlockPoint, branch: Table) -> dict[str, Floats]:
    x, zeros = point.x, np.zeros(net.buses)
    overload = np.zeros(len(net.case.branch))
    overload[net.lines] = (branch["loading"][net.lines] / 100 - 1) * net.rate
    return {
        "stranded_load": net.stranded * net.load.real,
        "stranded_reactive_load": (net.stranded & (net.load.real == 0)) * np.abs(net.load.imag),
        "shed_load": x["shed"],
        "real_shortage": x["p_under"],
        "real_surplus": x["p_over"],
        "reactive_shortage": x.get("q_under", zeros),
        "reactive_surplus": x.get("q_over", zeros),
        "overload": np.nan_to_num(overload),
        "angle_excess": x["angle_under"] + x["angle_over"],
    }
