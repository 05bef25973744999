"""A case in per unit: the elements in service, the islands and the admittances."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from centralpath.model.arrays import Floats, Indices, Mask
from centralpath.studies.power_flow.columns import FULL_TURN, ISOLATED_BUS, REFERENCE_BUS, Branch, Bus, Gen
from centralpath.studies.power_flow.data import OptimalPowerFlow
from centralpath.studies.power_flow.validation import MAX_CASE_VALUE, bus_rows
from centralpath.studies.tables import largest_first

Complexes = NDArray[np.complex128]
# A rating above this, in per unit, means no limit.
UNLIMITED_RATE = 1e10


class Admittances(NamedTuple):
    """The current into a branch at one end is `own * V(this end) + mutual * V(other end)`."""

    own: Complexes
    mutual: Complexes


class PowerNetwork:
    """The arrays that the formulation needs.

    Bus and generator arrays have one entry per row of the case. Branch arrays have one entry per element of
    `lines`, the branches that are in service and energised. An island is energised if it has a running
    generator or a negative load. Load in any other island is `stranded`.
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
        links = sp.coo_array((np.ones(closed.sum()), (start[closed], end[closed])), shape=(self.buses,) * 2)
        self.island: Indices = connected_components(links, directed=False)[1]
        supplied = np.concatenate([self.island[self.gen_bus[self.running]], self.island[self.load.real < 0]])
        self.energized: Mask = np.isin(self.island, supplied)
        self.stranded: Mask = ~self.energized & ((self.load if case.model == "ac" else self.load.real) != 0)
        self.shunt = self.energized * (bus[:, Bus.GS] + 1j * bus[:, Bus.BS]) / self.base
        self.reference = self._reference_buses()

        self.lines = np.flatnonzero(closed & self.energized[start])
        self.start, self.end, line = start[self.lines], end[self.lines], branch[self.lines]
        self.impedance = line[:, Branch.R] + 1j * line[:, Branch.X]
        self.charging = line[:, Branch.B]
        self.tap = np.where(line[:, Branch.TAP] == 0, 1.0, line[:, Branch.TAP])
        self.shift = np.radians(line[:, Branch.SHIFT])
        rate = line[:, Branch.RATE_A] / self.base
        self.rate = np.where((rate > 0) & (rate < UNLIMITED_RATE), rate, np.inf)
        self.min_angle, self.max_angle = _angle_limits(line[:, Branch.ANGMIN], line[:, Branch.ANGMAX])

    def _reference_buses(self) -> Mask:
        """Mark the reference buses. An island that has none uses the bus of its largest generator."""
        reference: Mask = (self.case.bus[:, Bus.TYPE] == REFERENCE_BUS) & self.energized
        size = np.zeros(self.buses)
        np.maximum.at(size, self.gen_bus[self.running], self.case.gen[self.running, Gen.PMAX])
        candidates = np.flatnonzero(self.energized & ~np.isin(self.island, self.island[reference]))
        candidates = largest_first(candidates, size)
        reference[candidates[np.unique(self.island[candidates], return_index=True)[1]]] = True
        return reference

    def angle_bounds(self) -> tuple[Floats, Floats]:
        fixed = np.where(self.reference, np.radians(self.case.bus[:, Bus.VA]), 0)
        freedom = np.where(self.energized & ~self.reference, np.inf, 0)
        return fixed - freedom, fixed + freedom

    def voltage_bounds(self) -> tuple[Floats, Floats]:
        low, high = np.maximum(self.case.bus[:, Bus.VMIN], 0), self.case.bus[:, Bus.VMAX]
        return np.where(self.energized, low, 0), np.where(self.energized, high, 0)

    def output_bounds(self, reactive: bool) -> tuple[Floats, Floats]:
        columns = [Gen.QMIN, Gen.QMAX] if reactive else [Gen.PMIN, Gen.PMAX]
        bounds = np.where(self.running, self.case.gen[:, columns].T, 0)
        bounds = np.where(np.abs(bounds) > MAX_CASE_VALUE, np.copysign(np.inf, bounds), bounds / self.base)
        return bounds[0], bounds[1]

    def admittances(self) -> tuple[Admittances, Admittances]:
        """Return the admittances at the from end, where the transformer is, and at the to end."""
        series, ratio = 1 / self.impedance, self.tap * np.exp(1j * self.shift)
        own = series + 0.5j * self.charging
        return Admittances(own / self.tap**2, -series / ratio.conj()), Admittances(own, -series / ratio)

    def flows(self, voltage: Complexes) -> tuple[Complexes, Complexes]:
        """Return the complex power that enters each line at its from end and at its to end."""
        v_from, v_to = voltage[self.start], voltage[self.end]
        at_start, at_end = self.admittances()
        sent = v_from * np.conj(at_start.own * v_from + at_start.mutual * v_to)
        returned = v_to * np.conj(at_end.own * v_to + at_end.mutual * v_from)
        return sent, returned

    def bus_incidence(self, rows: Indices) -> "sp.csr_array[np.float64]":
        """Return the incidence matrix that adds entry k of a vector to bus `rows[k]`."""
        starts = np.append(0, np.bincount(rows, minlength=self.buses).cumsum())
        parts = np.ones(len(rows)), np.argsort(rows, kind="stable"), starts
        return sp.csr_array(parts, shape=(self.buses, len(rows)))


def _angle_limits(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Apply MATPOWER's rule: two zeros mean no limit, but a single zero is a limit."""
    unlimited = (lower == 0) & (upper == 0)
    low = np.where(unlimited | (lower <= -FULL_TURN), -np.inf, np.radians(lower))
    high = np.where(unlimited | (upper >= FULL_TURN), np.inf, np.radians(upper))
    return low, high
