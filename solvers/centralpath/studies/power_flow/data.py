"""A power network with its costs and limits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, Self

import numpy as np

from centralpath.model import checks
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.study import Study
from centralpath.studies.power_flow import validation
from centralpath.studies.power_flow.columns import Branch, Bus, Gen

MODELS = ("ac", "dc")
# From a watt to a million times the usual base.
LEAST_BASE, MOST_BASE = 1e-6, 1e8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OptimalPowerFlow(Study):
    """The cheapest dispatch that meets the load within the limits of the network.

    `bus`, `gen`, `branch` and `gencost` have the columns and units of a MATPOWER case. `model` is "ac" or
    "dc". `notes` holds the other fields of a case file, such as bus names, as text to write back.
    """

    KIND = "power_flow"

    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats
    gencost: Floats
    model: str = "ac"
    notes: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        base = checks.finite_number("base_mva", self.base_mva)
        if not LEAST_BASE <= base <= MOST_BASE:
            raise InputError(f"base_mva must be from {LEAST_BASE:g} to {MOST_BASE:g}, not {base}")
        if not isinstance(self.model, str) or self.model not in MODELS:
            raise InputError(f"model must be one of {', '.join(MODELS)}, not {self.model!r}")
        tables = validation.checked_tables(self.bus, self.gen, self.branch, self.gencost)
        if self.model == "ac":
            validation.check_impedances(tables.branch)
        self._keep(base_mva=base, **tables._asdict())

    @classmethod
    def from_pypower(cls, case: Mapping[str, Any], *, model: str = "ac") -> Self:
        """From a dict with the keys baseMVA, bus, gen, branch and gencost."""
        if not isinstance(case, Mapping):
            raise InputError(f"a PYPOWER case must be a dict, not {type(case).__name__}")
        for key, value in case.items():
            if not validation.is_modelled(key, value):
                raise InputError(f"{validation.NOT_MODELLED[key]} ({key}) are not modelled")
        if missing := [key for key in validation.FIELDS if key not in case]:
            raise InputError(f"the case has no {missing[0]!r}")
        return cls(
            base_mva=case["baseMVA"], model=model, **{name: case[name] for name in validation.Tables._fields}
        )

    def changed(
        self,
        *,
        branches_out: Iterable[int] = (),
        branches_in: Iterable[int] = (),
        generators_out: Iterable[int] = (),
        generators_in: Iterable[int] = (),
        load_scale: float = 1.0,
        added_load: Mapping[int, complex] | None = None,
        model: str | None = None,
    ) -> Self:
        """A copy with parts taken out of service or put back, or with other loads.

        Branches and generators are numbered from 1, in the order of their rows. `added_load` maps a bus
        number to MW, or to MW + MVAr * 1j, and is added after scaling.
        """
        bus, gen, branch = self.bus.copy(), self.gen.copy(), self.branch.copy()
        branch[_rows("branches_in", branches_in, len(branch)), Branch.STATUS] = 1
        branch[_rows("branches_out", branches_out, len(branch)), Branch.STATUS] = 0
        gen[_rows("generators_in", generators_in, len(gen)), Gen.STATUS] = 1
        gen[_rows("generators_out", generators_out, len(gen)), Gen.STATUS] = 0
        bus[:, [Bus.PD, Bus.QD]] *= checks.finite_number("load_scale", load_scale)
        if added_load is not None:
            _add_load(bus, added_load)
        return replace(self, bus=bus, gen=gen, branch=branch, model=self.model if model is None else model)

    def sizes(self) -> dict[str, int]:
        return {"buses": len(self.bus), "generators": len(self.gen), "branches": len(self.branch)}

    def shape(self) -> tuple[int, int]:
        buses, generators, branches = self.sizes().values()
        if self.model == "dc":
            return buses + 2 * branches, buses + generators + branches
        return 2 * buses + 3 * branches, 2 * buses + 2 * generators

    def describe(self) -> str:
        return f"{self.model.upper()} model, {super().describe()}"


def _rows(name: str, numbers: Iterable[int], count: int) -> list[int]:
    if not isinstance(numbers, Iterable):
        raise InputError(f"{name} must be a list of row numbers, not {numbers!r}")
    rows: list[int] = []
    for number in numbers:
        if isinstance(number, bool) or not isinstance(number, Integral) or not 1 <= int(number) <= count:
            raise InputError(f"{name} must hold row numbers from 1 to {count}, not {number!r}")
        rows.append(int(number) - 1)
    return rows


def _add_load(bus: Floats, added: Mapping[int, complex]) -> None:
    try:
        numbers, power = np.array(list(added), float), np.array(list(added.values()), complex)
    except (AttributeError, TypeError, ValueError, OverflowError):
        raise InputError("added_load must map bus numbers to MW, or to MW + MVAr * 1j") from None
    rows = validation.bus_rows(bus, checks.finite_vector("the buses of added_load", numbers))
    if (rows < 0).any():
        raise InputError(f"added_load: there is no bus {numbers[np.argmin(rows)]:.15g}")
    bus[rows, Bus.PD] += checks.finite_vector("added_load", power.real, len(rows))
    bus[rows, Bus.QD] += checks.finite_vector("added_load", power.imag, len(rows))
