"""Draws a network whose links carry loads."""

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.report.drawing import FULL_WIDTH, Canvas, bar_chart
from centralpath.report.layout import Integers, nearest_nodes, node_positions
from centralpath.report.markup import card

# A larger map would be illegible, and would make the page several megabytes.
MAX_MAP_NODES, MAX_MAP_LINKS = 10_000, 20_000
# Nodes get labels, and tooltips, only in networks of up to these sizes.
MAX_LABELED_NODES, MAX_TOOLTIP_NODES = 60, 1500
# The fractions of its limit at which a link is drawn as busy, and as full.
BUSY_FRACTION, FULL_FRACTION = 0.8, 0.999
MAP_BORDER = 40


class NetworkMap:
    """A network laid out on a canvas. A very large one is cut down to the part around its busiest link."""

    def __init__(self, size: int, ends: Integers, load: Floats, footer: int = 0) -> None:
        self.ends, self.nodes, self.remark = ends, np.arange(size), ""
        if size > MAX_MAP_NODES:
            center = int(ends[np.nan_to_num(load).argmax(), 0]) if len(ends) else 0
            self.nodes = nearest_nodes(size, ends, center, MAX_MAP_NODES)
        index = np.full(size, -1)
        index[self.nodes] = np.arange(len(self.nodes))
        inside = np.flatnonzero((index[ends] >= 0).all(axis=1))
        self.links = inside[np.argsort(np.nan_to_num(load[inside]), kind="stable")][-MAX_MAP_LINKS:]
        if len(self.links) < len(ends) or len(self.nodes) < size:
            self.remark = f" Only {len(self.links):,} of {len(ends):,} links are drawn, around the busiest."
        height = 400 if size <= MAX_LABELED_NODES // 3 else 620
        self.canvas = Canvas("the network", FULL_WIDTH, height + footer)
        self.points = np.full((size, 2), np.nan)
        extent = np.array([FULL_WIDTH - 6 * MAP_BORDER, height - 2 * MAP_BORDER])
        corner = 3 * MAP_BORDER, MAP_BORDER
        self.points[self.nodes] = node_positions(len(self.nodes), index[ends[inside]]) * extent + corner
        self.radius = float(np.clip(60 / np.sqrt(len(self.nodes)), 2, 14))
        self.labeled, self.has_tooltips = size <= MAX_LABELED_NODES, size <= MAX_TOOLTIP_NODES

    def segments(self, offset: float) -> Floats:
        """Return the ends of each link, shifted to its right so that opposite links do not overlap."""
        lines = self.points[self.ends]
        along = lines[:, 1] - lines[:, 0]
        right = along[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*along.T), 1)[:, None]
        return np.asarray(lines + offset * right[:, None])

    def label(self, node: int, text: str) -> None:
        """Write a label beside a node, in a gap between its links."""
        neighbors = self.ends[:, ::-1][self.ends == node]
        across, down = (self.points[neighbors] - self.points[node]).T
        taken = np.exp(1j * np.arctan2(down, across))
        directions = np.array([-1j, 1j, 1, -1, *np.exp(0.25j * np.pi * np.array([-1, -3, 1, 3]))])
        # A centred label above or below needs a wider gap. The first direction with enough room is used.
        gaps = np.abs(directions[:, None] - taken) * np.where(directions.real == 0, 0.75, 1)[:, None]
        direction = directions[gaps.min(axis=1, initial=0.8).argmax()]
        offset = direction.real * (self.radius + 6), direction.imag * (self.radius + 12)
        anchor = "start" if direction.real > 0 else "end" if direction.real < 0 else "middle"
        self.canvas.text(self.points[node] + offset, text, anchor=anchor)

    def widths(self, flow: Floats) -> Floats:
        fraction = np.nan_to_num(np.abs(flow) / np.nanmax(np.abs(flow), initial=0))
        return np.asarray(self.radius * (0.12 + 0.4 * np.sqrt(fraction)) + 0.3)


def link_load_card(title: str, named: Integers, load: Floats) -> str:
    """Return a bar chart of the ten busiest links. `named` holds the names of each link's two ends."""
    top = np.argsort(-np.nan_to_num(load), kind="stable")[:10]
    top = top[load[top] > 0]
    names = [f"{a} → {b}" for a, b in named[top]]
    picture = bar_chart(title, names, load[top], "{:.0%}".format, np.ones(len(top)))
    return card(title, picture) if len(top) else ""


def load_color(load: float, default: str = "grey") -> str:
    return "red" if load >= FULL_FRACTION else "orange" if load >= BUSY_FRACTION else default
