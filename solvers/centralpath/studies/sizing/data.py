"""The data of interconnect sizing."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from centralpath.model import checks
from centralpath.model.arrays import Indices
from centralpath.model.errors import InputError
from centralpath.model.study import Study
from centralpath.model.study_checks import EntryError, names, nonnegative_numbers, numbers, require

POSITIVE_FIELDS = ("length", "sheet_resistance", "area_capacitance", "min_width", "max_width")
NONNEGATIVE_FIELDS = ("fringe_capacitance", "load_capacitance", "driver_resistance", "gate_delay")
# Small enough for any system of units, and large enough that products of a few values do not underflow.
MIN_QUANTITY = 1e-30


class Bottleneck(NamedTuple):
    """A limit on the total width of segments that pass through the same place.

    Attributes:
        name: The name in the table `bottleneck`.
        segments: The names of the segments.
        max_width: The upper bound on the sum of their widths.

    Example:
        >>> from centralpath.studies import Bottleneck
        >>> Bottleneck("channel", ["left", "right"], 0.6).max_width
        0.6
    """

    name: str
    segments: Sequence[str]
    max_width: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sizing(Study):
    """Choose the widths of wire segments to minimise area, subject to limits on Elmore delay.

    The segments form trees that start at latches. A segment with a `driver_resistance` or a `gate_delay`
    starts at a gate, so its capacitance does not load its parent. Each numeric field has one entry per
    segment, or is a scalar that applies to all of them. Any consistent units may be used.

    Attributes:
        parents: The name of each segment's parent, or "" if it starts at a latch.
        length: The length of the segment.
        sheet_resistance: The resistance of one square of the wire.
        area_capacitance: The capacitance per unit area.
        min_width: The lower bound on the width.
        max_width: The upper bound on the width.
        max_delay: The limit on the delay from the latch to the far end, or infinity for none.
        fringe_capacitance: The capacitance per unit length, which does not depend on the width.
        load_capacitance: The capacitance of the gates and latches at the far end.
        driver_resistance: The resistance of the gate that drives the segment.
        gate_delay: The delay of that gate.
        segments: The segments' names. The default is "1", "2" and so on.
        bottlenecks: Limits on sums of widths.

    Raises:
        InputError: A field is not valid, or the parents do not form trees.

    Example:
        >>> import centralpath
        >>> from centralpath.studies import Sizing
        >>> wire = Sizing(
        ...     parents=[""], length=1, sheet_resistance=1, area_capacitance=1, load_capacitance=1,
        ...     min_width=0.1, max_width=10, max_delay=1.5,
        ... )
        >>> centralpath.solve(wire).tables["segment"]["width"].round(3).tolist()
        [2.0]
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
        self._set_fields(segments=segments, parents=names("parents", self.parents, count, unique=False))
        self._set_fields(max_delay=numbers("max_delay", self.max_delay, count, infinite=True))
        self._check_vectors(numbers, count, *POSITIVE_FIELDS)
        self._check_vectors(nonnegative_numbers, count, *NONNEGATIVE_FIELDS)
        for field in (*POSITIVE_FIELDS, "max_delay"):
            values = getattr(self, field)
            require(field, values, values > 0, "positive")
            require(field, values, values >= MIN_QUANTITY, f"at least {MIN_QUANTITY:g}")
        require("min_width", self.min_width, self.min_width <= self.max_width, "at most max_width")
        if np.isinf(self.max_delay).all():
            raise InputError("no segment has a max_delay, so the minimum widths are optimal")
        self._set_fields(bottlenecks=_checked_bottlenecks(self.bottlenecks, set(segments)))
        self.tree()

    def sizes(self) -> dict[str, int]:
        limits = int(np.isfinite(self.max_delay).sum())
        return {"segments": len(self.parents), "delay limits": limits, "bottlenecks": len(self.bottlenecks)}

    def shape(self) -> tuple[int, int]:
        return 2 * len(self.parents) + len(self.bottlenecks), 3 * len(self.parents)

    def positions(self) -> dict[str, int]:
        """Index the segments by name.

        Returns:
            The position of each segment, counted from 0.
        """
        return {name: index for index, name in enumerate(self.segments or ())}

    def tree(self) -> tuple[Indices, list[int]]:
        """Find the structure of the trees.

        Returns:
            The position of each segment's parent (-1 at a latch), and the segments in an order that has
                parents before their children.
        """
        position = self.positions() | {"": -1}
        children: list[list[int]] = [[] for _ in position]
        for index, name in enumerate(self.parents):
            if name not in position:
                raise EntryError("parents", index, f"is {name!r}, which is not a segment")
            children[position[name]].append(index)
        order = children[-1]
        for segment in order:
            order.extend(children[segment])
        if len(order) < len(self.parents):
            unreached = min(set(range(len(self.parents))).difference(order))
            raise EntryError("parents", unreached, f"is {self.parents[unreached]!r}, which leads into a loop")
        return np.array([position[name] for name in self.parents], np.int32), order


def _checked_bottlenecks(given: Iterable[Any], known: set[str]) -> tuple[Bottleneck, ...]:
    try:
        bottlenecks = [Bottleneck(*parts) for parts in given]
        sizes = [len(bottleneck.segments) for bottleneck in bottlenecks]
    except TypeError:
        raise InputError("each of bottlenecks must be a name, a list of segments and a width") from None
    labels = names("bottlenecks.name", [bottleneck.name for bottleneck in bottlenecks], len(bottlenecks))
    widths = numbers("bottlenecks.max_width", [bottleneck.max_width for bottleneck in bottlenecks])
    require("bottlenecks.max_width", widths, widths >= MIN_QUANTITY, "positive")
    kept = []
    for index, bottleneck in enumerate(bottlenecks):
        members = checks.name_list(f"bottlenecks.segments[{index}]", bottleneck.segments, sizes[index]) or ()
        if unknown := set(members) - known:
            raise EntryError("bottlenecks.segments", index, f"names {min(unknown)!r}, which is not a segment")
        if not members or len(set(members)) < len(members):
            raise EntryError("bottlenecks.segments", index, "must name one or more segments, each once")
        kept.append(Bottleneck(labels[index], members, float(widths[index])))
    return tuple(kept)


def from_wire(fields: dict[str, Any]) -> dict[str, object]:
    return {"bottlenecks": [Bottleneck(**bottleneck) for bottleneck in fields["bottlenecks"]]}
