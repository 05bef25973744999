"""The data of an optimal power flow."""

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

POWER_FLOW_MODELS = ("ac", "dc")
# From one watt up to a million times the usual base of 100 MVA.
MIN_BASE_MVA, MAX_BASE_MVA = 1e-6, 1e8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OptimalPowerFlow(Study):
    """Find the cheapest dispatch that meets the load within the limits of a power network.

    The four tables have the columns and units of a MATPOWER case.

    Attributes:
        base_mva: The base of the per-unit system.
        bus: The bus table.
        gen: The generator table, including dispatchable loads.
        branch: The table of lines and transformers.
        gencost: The cost of each generator's real power, optionally followed by rows for reactive power.
        model: `"ac"` or `"dc"`.
        notes: The other fields of a case file, such as bus names, as MATLAB text. They are written back when
            the case is saved.

    Raises:
        InputError: A table is not valid. The message names the row.

    Example:
        >>> import centralpath
        >>> case = centralpath.read("examples/studies/valley.m")
        >>> result = centralpath.solve(case)
        >>> result.tables["bus"]["lmp"][:2].round(1).tolist()
        [16.8, 45.3]
        >>> centralpath.solve(case.changed(branches_out=[9])).tables["violation"]["kind"].tolist()
        ['stranded_load']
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
        if not MIN_BASE_MVA <= base <= MAX_BASE_MVA:
            raise InputError(f"base_mva must be from {MIN_BASE_MVA:g} to {MAX_BASE_MVA:g}, not {base}")
        if not isinstance(self.model, str) or self.model not in POWER_FLOW_MODELS:
            raise InputError(f"model must be one of {', '.join(POWER_FLOW_MODELS)}, not {self.model!r}")
        tables = validation.checked_tables(self.bus, self.gen, self.branch, self.gencost)
        if self.model == "ac":
            validation.check_impedances(tables["branch"])
        self._set_fields(base_mva=base, **tables)

    @classmethod
    def from_pypower(cls, case: Mapping[str, Any], *, model: str = "ac") -> Self:
        """Create a study from a PYPOWER case.

        Args:
            case: A dict with the keys `baseMVA`, `bus`, `gen`, `branch` and `gencost`.
            model: `"ac"` or `"dc"`.

        Returns:
            The study.

        Raises:
            InputError: The case is not valid, or has elements that are not modelled, such as DC lines.
        """
        if not isinstance(case, Mapping):
            raise InputError(f"a PYPOWER case must be a dict, not {type(case).__name__}")
        for key, value in case.items():
            if not validation.is_supported(key, value):
                raise InputError(f"{validation.UNSUPPORTED_FIELDS[key]} ({key}) are not modelled")
        if missing := [key for key in validation.CASE_FIELDS if key not in case]:
            raise InputError(f"the case has no {missing[0]!r}")
        tables = {name: case[name] for name in validation.CASE_TABLES}
        return cls(base_mva=case["baseMVA"], model=model, **tables)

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
        """Make a copy with outages, different loads or a different model.

        Branches and generators are numbered by row, from 1.

        Args:
            branches_out: Branches to take out of service.
            branches_in: Branches to put back in service.
            generators_out: Generators to take out of service.
            generators_in: Generators to put back in service.
            load_scale: A factor for every fixed load.
            added_load: Load to add after scaling, as a mapping from bus numbers to MW or to `MW + MVAr * 1j`.
            model: `"ac"` or `"dc"`. The default keeps the current model.

        Returns:
            The changed copy.

        Raises:
            InputError: A row or a bus does not exist, or a value is not valid.
        """
        bus, gen, branch = self.bus.copy(), self.gen.copy(), self.branch.copy()
        branch[_row_indices("branches_in", branches_in, len(branch)), Branch.STATUS] = 1
        branch[_row_indices("branches_out", branches_out, len(branch)), Branch.STATUS] = 0
        gen[_row_indices("generators_in", generators_in, len(gen)), Gen.STATUS] = 1
        gen[_row_indices("generators_out", generators_out, len(gen)), Gen.STATUS] = 0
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


def _row_indices(name: str, numbers: Iterable[int], count: int) -> list[int]:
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
