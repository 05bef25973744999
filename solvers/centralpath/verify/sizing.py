"""Verifies the wire widths of least area, and that no widths meet the limits.

Delays and sums of widths are convex in the logarithms of the widths. For any multipliers of the limits, the
Lagrangian therefore lies above its tangent, whose minimum over the bounds on the widths is a lower bound.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from centralpath.model.arrays import Floats, Indices
from centralpath.model.options import Options
from centralpath.model.result import Status
from centralpath.verify.answers import CheckedAnswer, Violations, check_errors, largest, relative
from centralpath.verify.point import TYPICAL_ROUNDING


class Wires(NamedTuple):
    """The data of a sizing study. A parent is a position, or -1 at a latch.

    At a width w, a segment has the resistance `driver_resistance + resistance / w` and the capacitance
    `capacitance * w + fixed_capacitance`. `members` is a 0-1 matrix of bottlenecks by segments.
    """

    names: Sequence[str]
    parent: Indices
    length: Floats
    resistance: Floats
    capacitance: Floats
    fixed_capacitance: Floats
    driver_resistance: Floats
    gate_delay: Floats
    min_width: Floats
    max_width: Floats
    max_delay: Floats
    bottleneck_names: Sequence[str]
    members: Any
    max_total_width: Floats


class LimitMultipliers(NamedTuple):
    """The nonnegative multipliers of each segment's delay limit and of each bottleneck."""

    delay: Floats
    bottleneck: Floats


def check_widths(
    wires: Wires, widths: Floats, multipliers: LimitMultipliers, options: Options
) -> CheckedAnswer:
    """Recompute the delays from the widths, and compare the area with the bound from the multipliers."""
    lagrangian = _Lagrangian(wires, widths, multipliers)
    outside = np.maximum(np.maximum(wires.min_width - widths, widths - wires.max_width), 0)
    bounds = Violations(
        lambda k: f"width limits of segment {wires.names[k]!r}, in units of width", outside, 0.0, widths
    )
    area, decrease = float(wires.length @ widths), lagrangian.max_decrease(wires.length)
    products = np.maximum(np.abs(lagrangian.terms) - lagrangian.rounding, 0).sum()
    dual, gap = decrease / area, float(decrease + products) / area
    return check_errors([*lagrangian.limits, bounds], dual, gap, options)


def check_limits(wires: Wires, widths: Floats, multipliers: LimitMultipliers) -> Status | None:
    """Whether the multipliers weight the limits so that all widths violate their sum."""
    lagrangian = _Lagrangian(wires, widths, multipliers)
    margin = lagrangian.terms.sum() - lagrangian.max_decrease(np.zeros(len(widths)))
    return Status.INFEASIBLE if margin > lagrangian.rounding.sum() else None


class _Lagrangian:
    """The limits at given widths. `terms` holds each one's multiplier times its excess over the limit."""

    def __init__(self, wires: Wires, widths: Floats, multipliers: LimitMultipliers) -> None:
        self._wires, self._widths, parent = wires, widths, wires.parent
        wired_parent = np.where((wires.driver_resistance > 0) | (wires.gate_delay > 0), -1, parent)
        resistance = wires.driver_resistance + wires.resistance / widths
        loads = _subtree_sums(wired_parent, wires.capacitance * widths + wires.fixed_capacitance)
        delays, gates = (_path_sums(parent, each) for each in (resistance * loads, wires.gate_delay))
        depth = largest(_path_sums(parent, np.ones(len(parent))))
        # Gate delays are constants, so a violation is relative to the rest of the limit.
        budget, is_limited = wires.max_delay - gates, np.isfinite(wires.max_delay)
        delay_rounding = TYPICAL_ROUNDING * (np.sqrt(depth) * delays + gates)
        late = np.where(is_limited, delays - budget, 0)
        overfull = wires.members @ widths - wires.max_total_width
        width_rounding = TYPICAL_ROUNDING * wires.max_total_width
        self.limits = [
            Violations(
                lambda k: f"delay limit of segment {wires.names[k]!r}, in units of time",
                np.maximum(late, 0),
                delay_rounding,
                np.abs(budget),
            ),
            Violations(
                lambda k: f"width of bottleneck {wires.bottleneck_names[k]!r}, in units of width",
                np.maximum(overfull, 0),
                width_rounding,
                wires.max_total_width,
            ),
        ]
        on_delay = np.maximum(multipliers.delay, 0) * is_limited
        on_width = np.maximum(multipliers.bottleneck, 0)
        self.terms: Floats = np.append(on_delay * late, on_width * overfull)
        self.rounding: Floats = np.append(on_delay * delay_rounding, on_width * width_rounding)

        # The derivatives of the weighted delays with respect to the logarithms of the widths.
        weights = _subtree_sums(parent, on_delay)
        per_load = _path_sums(wired_parent, weights * resistance)
        self._slope = per_load * wires.capacitance * widths - weights * loads * wires.resistance / widths
        self._width_price = on_width @ wires.members

    def max_decrease(self, area_per_width: Floats) -> float:
        """Bound the decrease over all widths, with the delays linearised and the sums of widths exact."""
        wires, widths, slope = self._wires, self._widths, self._slope
        cost = (area_per_width + self._width_price) * widths
        best = np.clip(widths * relative(-slope, cost), wires.min_width, wires.max_width)
        step = np.log(best / widths)
        return float(np.abs(cost * np.expm1(step) + slope * step).sum())


def _path_sums(parent: Indices, values: Floats) -> Floats:
    """Add to each value those of the segment's ancestors. Each pass doubles the number that are counted."""
    sums, above = np.append(values, 0.0), np.append(parent, -1)
    while (above >= 0).any():
        sums, above = sums + sums[above], above[above]
    return sums[:-1]


def _subtree_sums(parent: Indices, values: Floats) -> Floats:
    """Add to each value those of the segment's descendants, in the same way."""
    sums, above = values, np.append(parent, -1)
    while (above >= 0).any():
        sums, above = sums + np.bincount(above[:-1] + 1, sums, len(above))[1:], above[above]
    return sums
