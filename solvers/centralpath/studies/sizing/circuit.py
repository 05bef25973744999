"""The RC tree of a sizing study, and its Elmore delays."""

import numpy as np
import scipy.sparse as sp

from centralpath.model.arrays import Floats, Indices
from centralpath.studies.sizing.data import Sizing


class Circuit:
    """An RC tree whose segments have variable widths.

    At width w, a segment has resistance `resistance / w`, and capacitance `capacitance * w +
    fixed_capacitance` at its far end.

    Attributes:
        parent: The parent of each segment, or -1 at a latch.
        wired_parent: The parent that each segment loads, or -1 if a gate or a latch drives it.
        timed: Whether the segment's delay contributes to a delay limit.
        loading: Whether the segment's capacitance contributes to a delay limit.
        gate_delays: The sum of the gate delays from the latch to each segment.
        depth: The number of segments on the longest path.
        members: A 0-1 matrix of bottlenecks by segments.
        max_total_width: The limit of each bottleneck.
    """

    def __init__(self, study: Sizing) -> None:
        self.study = study
        self.parent, self._order = study.tree()
        at_gate = (study.driver_resistance > 0) | (study.gate_delay > 0)
        self.wired_parent = np.where(at_gate, -1, self.parent).astype(np.int32)
        self.resistance: Floats = study.sheet_resistance * study.length
        self.capacitance: Floats = study.area_capacitance * study.length
        self.fixed_capacitance: Floats = study.fringe_capacitance * study.length + study.load_capacitance
        self.timed = self.sum_below(np.isfinite(study.max_delay) * 1.0, self.parent) > 0
        self.loading = self.sum_above(self.timed.astype(float), self.wired_parent) > 0
        self.gate_delays = self.sum_above(study.gate_delay, self.parent)
        self.depth = float(self.sum_above(np.ones(len(self.parent)), self.parent).max())

        position = study.positions()
        members = [position[name] for bottleneck in study.bottlenecks for name in bottleneck.segments]
        starts = np.cumsum([0, *(len(bottleneck.segments) for bottleneck in study.bottlenecks)])
        shape = len(study.bottlenecks), len(position)
        self.members = sp.csr_array((np.ones(len(members)), np.array(members, int), starts), shape=shape)
        self.max_total_width = np.array([bottleneck.max_width for bottleneck in study.bottlenecks], float)

    def loads(self, widths: Floats) -> Floats:
        """Return the downstream capacitance of each segment, up to the next gates."""
        return self.sum_below(self.capacitance * widths + self.fixed_capacitance, self.wired_parent)

    def delays(self, widths: Floats, loads: Floats) -> Floats:
        """Return the Elmore delay from the latch to the far end of each segment."""
        return self.gate_delays + self.rc_delays(widths, loads)

    def rc_delays(self, widths: Floats, loads: Floats) -> Floats:
        """Return the delays without those of the gates, which are constant."""
        return self.sum_above((self.study.driver_resistance + self.resistance / widths) * loads, self.parent)

    def sum_below(self, values: Floats, parent: Indices) -> Floats:
        """Add to each segment's value the values of its descendants."""
        sums, above = [*values.tolist(), 0.0], parent.tolist()
        for segment in reversed(self._order):
            sums[above[segment]] += sums[segment]
        return np.array(sums[:-1])

    def sum_above(self, values: Floats, parent: Indices) -> Floats:
        """Add to each segment's value the values of its ancestors."""
        sums, above = [*values.tolist(), 0.0], parent.tolist()
        for segment in self._order:
            sums[segment] += sums[above[segment]]
        return np.array(sums[:-1])
