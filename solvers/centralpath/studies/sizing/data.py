"""The data of interconnect sizing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from centralpath.model import checks
from centralpath.model.arrays import Indices
from centralpath.model.errors import InputError
from centralpath.model.study import Study
from centralpath.model.study_checks import EntryError, names, numbers, require

POSITIVE = ("length", "sheet_resistance", "area_capacitance", "min_width", "max_width")
NONNEGATIVE = ("fringe_capacitance", "load_capacitance", "driver_resistance", "gate_delay")
# Any system of units stays within this, and products of several such numbers do not underflow.
SMALLEST_QUANTITY = 1e-30


class Bottleneck(NamedTuple):
    """A place where the widths of these segments may add up to `max_width` at most."""

    name: str
    segments: Sequence[str]
    max_width: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sizing(Study):
    """Choose the widths of wire segments, for the least area that meets the limits on Elmore delay.

    Each segment continues its parent, or starts at a latch if its parent is "". One with a
    `driver_resistance` or a `gate_delay` starts at a gate, which hides it from the segments before.
    `load_capacitance` and `max_delay` apply at a segment's far end. One number stands for all segments.
    """

    KIND = "sizing"

    parents: Sequence[str]
    length: Any
    sheet_resistance: Any
    area_capacitance: Any
    min_width: Any
    max_width: Any
    max_delay: Any
    fringe_capacitance: Any = 0.0
    load_capacitance: Any = 0.0
    driver_resistance: Any = 0.0
    gate_delay: Any = 0.0
    segments: Sequence[str] | None = None
    bottlenecks: Sequence[Bottleneck] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not hasattr(self.parents, "__len__") or not (count := len(self.parents)):
            raise InputError("parents must have a name for each segment, and there must be a segment")
        segments = names("segments", self.segments, count)
        if "" in segments:
            raise EntryError("segments", segments.index(""), "is empty")
        self._keep(
            segments=segments,
            parents=names("parents", self.parents, count, unique=False),
            max_delay=numbers("max_delay", self.max_delay, count, infinite=True),
            **{field: numbers(field, getattr(self, field), count) for field in POSITIVE + NONNEGATIVE},
        )
        for field in (*POSITIVE, "max_delay"):
            values = getattr(self, field)
            require(field, values, values > 0, "positive")
            require(field, values, values >= SMALLEST_QUANTITY, f"at least {SMALLEST_QUANTITY:g}")
        for field in NONNEGATIVE:
            require(field, getattr(self, field), getattr(self, field) >= 0, "zero or more")
        require("min_width", self.min_width, self.min_width <= self.max_width, "at most max_width")
        if np.isinf(self.max_delay).all():
            raise InputError("no segment has a max_delay, so the least widths are the best")
        self._keep(bottlenecks=_checked_bottlenecks(self.bottlenecks, set(segments)))
        self.tree()

    def sizes(self) -> dict[str, int]:
        limits = int(np.isfinite(self.max_delay).sum())
        return {"segments": len(self.parents), "delay limits": limits, "bottlenecks": len(self.bottlenecks)}

    def shape(self) -> tuple[int, int]:
        return 2 * len(self.parents) + len(self.bottlenecks), 3 * len(self.parents)

    def positions(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.segments or ())}

    def tree(self) -> tuple[Indices, list[int]]:
        """Each segment's parent, or -1, and an order of the segments that has parents first."""
        position = self.positions() | {"": -1}
        children: list[list[int]] = [[] for _ in position]
        for index, name in enumerate(self.parents):
            if name not in position:
                raise EntryError("parents", index, f"is {name!r}, which is no segment")
            children[position[name]].append(index)
        order = children[-1]
        for segment in order:
            order.extend(children[segment])
        if len(order) < len(self.parents):
            lost = min(set(range(len(self.parents))).difference(order))
            raise EntryError("parents", lost, f"is {self.parents[lost]!r}, which leads into a loop")
        return np.array([position[name] for name in self.parents], np.int32), order


def _checked_bottlenecks(given: Iterable[Any], known: set[str]) -> tuple[Bottleneck, ...]:
    try:
        bottlenecks = [Bottleneck(*parts) for parts in given]
        sizes = [len(bottleneck.segments) for bottleneck in bottlenecks]
    except TypeError:
        raise InputError("each of bottlenecks must be a name, a list of segments and a width") from None
    titles = names("bottlenecks.name", [bottleneck.name for bottleneck in bottlenecks], len(bottlenecks))
    widths = numbers("bottlenecks.max_width", [bottleneck.max_width for bottleneck in bottlenecks])
    require("bottlenecks.max_width", widths, widths >= SMALLEST_QUANTITY, "positive")
    kept = []
    for index, bottleneck in enumerate(bottlenecks):
        members = checks.name_list(f"bottlenecks.segments[{index}]", bottleneck.segments, sizes[index]) or ()
        if unknown := set(members) - known:
            raise EntryError("bottlenecks.segments", index, f"names {min(unknown)!r}, which is no segment")
        if not members or len(set(members)) < len(members):
            raise EntryError("bottlenecks.segments", index, "must name one or more segments, each once")
        kept.append(Bottleneck(titles[index], members, float(widths[index])))
    return tuple(kept)
