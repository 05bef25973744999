"""A case in per unit: what is in service, its islands, and its admittances."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from centralpath.model.arrays import Floats, Indices, Mask
from centralpath.studies.power_flow.columns import (
    FULL_TURN,
    ISOLATED_BUS,
    REFERENCE_BUS,
    Branch,
    Bus,
    Gen,
)
from centralpath.studies.power_flow.data import OptimalPowerFlow
from centralpath.studies.power_flow.validation import LARGEST_VALUE, bus_rows

Complexes = NDArray[np.complex128]
# A rating above this, in per unit, stands for none.
UNLIMITED_RATE = 1e10


class Admittances(NamedTuple):
    """The current into a branch at one end is `own * V(this end) + mutual * V(other end)`."""

    own: Complexes
    mutual: Complexes


class Network:
    """Bus and generator arrays have an entry for each row of the case; branch arrays, for each of `lines`.

    An island is energised if something in it can supply power. Load in any other is `stranded`.
    """

    def __init__(self, case: OptimalPowerFlow) -> None:
        self.case, self.base = case, case.base_mva
        bus, gen, branch = case.bus, case.gen, case.branch
        self.buses = len(bus)
        present = bus[:, Bus.TYPE] != ISOLATED_BUS
        self.load = present * (bus[:, Bus.PD] + 1j * bus[:, Bus.QD]) / self.base
        self.gen_bus = bus_rows(bus, gen[:, Gen.BUS])
        self.running: Mask = (gen[:, Gen.STATUS] > 0) & present[self.gen_bus]

        start, end = (bus_rows(bus, branch[:, column]) for column in (Branch.FROM_BUS, Branch.TO_BUS))
        closed = (branch[:, Branch.STATUS] > 0) & present[start] & present[end]
        links = sp.coo_array(
            (np.ones(closed.sum()), (start[closed], end[closed])), shape=(len(bus), len(bus))
        )
        self.island: Indices = connected_components(links, directed=False)[1]
        supplied = np.concatenate([self.island[self.gen_bus[self.running]], self.island[self.load.real < 0]])
        self.energised: Mask = np.isin(self.island, supplied)
        self.stranded: Mask = ~self.energised & ((self.load if case.model == "ac" else self.load.real) != 0)
        self.shunt = self.energised * (bus[:, Bus.GS] + 1j * bus[:, Bus.BS]) / self.base
        self.reference = self._references()

        self.lines = np.flatnonzero(closed & self.energised[start])
        self.start, self.end, line = start[self.lines], end[self.lines], branch[self.lines]
        self.impedance = line[:, Branch.R] + 1j * line[:, Branch.X]
        self.charging = line[:, Branch.B]
        self.tap = np.where(line[:, Branch.TAP] == 0, 1.0, line[:, Branch.TAP])
        self.shift = np.radians(line[:, Branch.SHIFT])
        rate = line[:, Branch.RATE_A] / self.base
        self.rate = np.where((rate > 0) & (rate < UNLIMITED_RATE), rate, np.inf)
        self.least_angle, self.most_angle = _angle_limits(line[:, Branch.ANGMIN], line[:, Branch.ANGMAX])

    def _references(self) -> Mask:
        """An island with no reference bus takes that of its largest generator."""
        reference: Mask = (self.case.bus[:, Bus.TYPE] == REFERENCE_BUS) & self.energised
        size = np.zeros(self.buses)
        np.maximum.at(size, self.gen_bus[self.running], self.case.gen[self.running, Gen.PMAX])
        lacking = np.flatnonzero(self.energised & ~np.isin(self.island, self.island[reference]))
        lacking = lacking[np.argsort(-size[lacking], kind="stable")]
        reference[lacking[np.unique(self.island[lacking], return_index=True)[1]]] = True
        return reference

    def angle_bounds(self) -> tuple[Floats, Floats]:
        held = np.where(self.reference, np.radians(self.case.bus[:, Bus.VA]), 0)
        room = np.where(self.energised & ~self.reference, np.inf, 0)
        return held - room, held + room

    def voltage_bounds(self) -> tuple[Floats, Floats]:
        low, high = np.maximum(self.case.bus[:, Bus.VMIN], 0), self.case.bus[:, Bus.VMAX]
        return np.where(self.energised, low, 0), np.where(self.energised, high, 0)

    def output_bounds(self, reactive: bool) -> tuple[Floats, Floats]:
        columns = [Gen.QMIN, Gen.QMAX] if reactive else [Gen.PMIN, Gen.PMAX]
        bounds = np.where(self.running, self.case.gen[:, columns].T, 0)
        bounds = np.where(np.abs(bounds) > LARGEST_VALUE, np.copysign(np.inf, bounds), bounds / self.base)
        return bounds[0], bounds[1]

    def admittances(self) -> tuple[Admittances, Admittances]:
        """At the from end, which has the transformer, and at the to end."""
        series, ratio = 1 / self.impedance, self.tap * np.exp(1j * self.shift)
        own = series + 0.5j * self.charging
        return Admittances(own / self.tap**2, -series / ratio.conj()), Admittances(own, -series / ratio)

    def flows(self, voltage: Complexes) -> tuple[Complexes, Complexes]:
        """The complex power into each line at its two ends."""
        near, far = voltage[self.start], voltage[self.end]
        at_start, at_end = self.admittances()
        return (
            near * np.conj(at_start.own * near + at_start.mutual * far),
            far * np.conj(at_end.own * far + at_end.mutual * near),
        )

    def into_buses(self, rows: Indices) -> "sp.csc_array[np.float64]":
        """The matrix that adds entry k of a vector to bus `rows[k]`."""
        count = len(rows)
        return sp.csc_array((np.ones(count), rows, np.arange(count + 1)), shape=(self.buses, count))


def _angle_limits(least: Floats, most: Floats) -> tuple[Floats, Floats]:
    """MATPOWER's rule: two zeros are no limit, and one zero is a limit."""
    none = (least == 0) & (most == 0)
    return (
        np.where(none | (least <= -FULL_TURN), -np.inf, np.radians(least)),
        np.where(none | (most >= FULL_TURN), np.inf, np.radians(most)),
    )
