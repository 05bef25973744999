"""A sizing study as an electrical circuit."""

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Floats, Indices
from centralpath.studies.sizing.data import Sizing


class Circuit:
    """At a width w, a segment has the resistance `resistance / w`.

    At its far end it has the capacitance `capacitance * w + fixed_capacitance`.
    """

    def __init__(self, study: Sizing) -> None:
        self.study = study
        self.parent, self._order = study.tree()
        at_gate = (study.driver_resistance > 0) | (study.gate_delay > 0)
        self.wired_parent = np.where(at_gate, -1, self.parent).astype(np.int32)  # the one it is a load on
        self.resistance: Floats = study.sheet_resistance * study.length
        self.capacitance: Floats = study.area_capacitance * study.length
        self.fixed_capacitance: Floats = study.fringe_capacitance * study.length + study.load_capacitance
        # The segments whose delay counts towards a limit, and those whose capacitance does.
        self.timed = self.sum_below(np.isfinite(study.max_delay) * 1.0, self.parent) > 0
        self.loading = self.sum_above(self.timed.astype(float), self.wired_parent) > 0
        self.depth = float(self.sum_above(np.ones(len(self.parent)), self.parent).max())

        position = study.positions()
        members = [position[name] for bottleneck in study.bottlenecks for name in bottleneck.segments]
        starts = np.cumsum([0, *(len(bottleneck.segments) for bottleneck in study.bottlenecks)])
        shape = len(study.bottlenecks), len(position)
        self.members = sp.csr_array((np.ones(len(members)), np.array(members, int), starts), shape=shape)
        self.room = np.array([bottleneck.max_width for bottleneck in study.bottlenecks], float)

    def loads(self, widths: Floats) -> Floats:
        """The capacitance that is charged through each segment."""
        return self.sum_below(self.capacitance * widths + self.fixed_capacitance, self.wired_parent)

    def delays(self, widths: Floats, loads: Floats) -> Floats:
        """The Elmore delay from the latch to each segment's far end."""
        resistances = self.study.driver_resistance + self.resistance / widths
        return self.sum_above(self.study.gate_delay + resistances * loads, self.parent)

    def sum_below(self, values: Floats, parent: Indices) -> Floats:
        """Each segment's value plus those of its descendants."""
        sums, above = [*values.tolist(), 0.0], parent.tolist()
        for segment in reversed(self._order):
            sums[above[segment]] += sums[segment]
        return np.array(sums[:-1])

    def sum_above(self, values: Floats, parent: Indices) -> Floats:
        """Each segment's value plus those of its ancestors."""
        sums, above = [*values.tolist(), 0.0], parent.tolist()
        for segment in self._order:
            sums[segment] += sums[above[segment]]
        return np.array(sums[:-1])
