"""Power and traffic, drawn on their networks."""

from collections.abc import Iterator

import numpy as np

from centralpath.model.arrays import Floats, Mask
from centralpath.model.study import Study, Tables
from centralpath.model.text import shortened
from centralpath.report.drawing import FLAT, FULL_WIDTH, Canvas, bars
from centralpath.report.layout import Integers, nearest, positions
from centralpath.report.markup import card, legend, note

# Past these a map is a blot, and its page several megabytes.
MOST_NODES, MOST_LINKS = 10_000, 20_000
# Up to these numbers of nodes, each has its name beside it, and then each has a tip.
MOST_LABELLED, MOST_TIPPED = 60, 1500
# Shares of a limit from which a link counts as busy, and as full.
BUSY, FULL = 0.8, 0.999
# From cheap to dear. All stand out on both a light and a dark page.
PRICE_COLOURS = np.array([(43, 108, 212), (58, 181, 190), (238, 200, 70), (235, 124, 44), (186, 44, 112)])
# In a large network, this percentage of prices at each end takes the end's colour.
OUTLIERS = 2
BORDER, SCALE_HEIGHT = 40, 44


class Map:
    """A network on a canvas. Of a huge one, the part around its busiest link."""

    def __init__(self, size: int, ends: Integers, load: Floats, footer: int = 0) -> None:
        self.ends, self.nodes, self.remark = ends, np.arange(size), ""
        if size > MOST_NODES:
            centre = int(ends[np.nan_to_num(load).argmax(), 0]) if len(ends) else 0
            self.nodes = nearest(size, ends, centre, MOST_NODES)
        index = np.full(size, -1)
        index[self.nodes] = np.arange(len(self.nodes))
        inside = np.flatnonzero((index[ends] >= 0).all(axis=1))
        self.links = inside[np.argsort(np.nan_to_num(load[inside]), kind="stable")][-MOST_LINKS:]
        if len(self.links) < len(ends) or len(self.nodes) < size:
            self.remark = f" Only {len(self.links):,} of {len(ends):,} links are drawn, around the busiest."
        height = 400 if size <= MOST_LABELLED // 3 else 620
        self.canvas = Canvas("the network", FULL_WIDTH, height + footer)
        self.points = np.full((size, 2), np.nan)
        room = np.array([FULL_WIDTH - 6 * BORDER, height - 2 * BORDER])
        self.points[self.nodes] = positions(len(self.nodes), index[ends[inside]]) * room + (
            3 * BORDER,
            BORDER,
        )
        self.radius = float(np.clip(60 / np.sqrt(len(self.nodes)), 2, 14))
        self.labelled, self.tipped = size <= MOST_LABELLED, size <= MOST_TIPPED

    def segments(self, apart: float) -> Floats:
        """Each link's ends, moved to its right, so that opposite and parallel links all show."""
        lines = self.points[self.ends]
        along = lines[:, 1] - lines[:, 0]
        right = along[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*along.T), 1)[:, None]
        return np.asarray(lines + apart * right[:, None])

    def label(self, node: int, text: str) -> None:
        """Beside the node, in the widest gap between its links."""
        neighbours = self.ends[:, ::-1][self.ends == node]
        across, down = (self.points[neighbours] - self.points[node]).T
        taken = np.exp(1j * np.arctan2(down, across))
        ways = np.array([-1j, 1j, 1, -1, *np.exp(0.25j * np.pi * np.array([-1, -3, 1, 3]))])
        # Text above or below spreads both ways, and so needs a wider gap. The first way with room is taken.
        gaps = np.abs(ways[:, None] - taken) * np.where(ways.real == 0, 0.75, 1)[:, None]
        way = ways[gaps.min(axis=1, initial=0.8).argmax()]
        offset = way.real * (self.radius + 6), way.imag * (self.radius + 12)
        anchor = "start" if way.real > 0 else "end" if way.real < 0 else "middle"
        self.canvas.text(self.points[node] + offset, text, anchor=anchor)

    def widths(self, flow: Floats) -> Floats:
        share = np.nan_to_num(np.abs(flow) / np.nanmax(np.abs(flow), initial=0))
        return np.asarray(self.radius * (0.12 + 0.4 * np.sqrt(share)) + 0.3)


def power_flow(_: Study, tables: Tables) -> Iterator[str]:
    if not {"bus", "gen", "branch"} <= tables.keys():
        return
    bus, gen, branch = tables["bus"], tables["gen"], tables["branch"]
    numbers, order = bus["bus"], np.argsort(bus["bus"])
    named = np.column_stack([branch["from_bus"], branch["to_bus"]])
    load = branch["loading"] / 100
    view = Map(len(numbers), order[np.searchsorted(numbers[order], named)], load, SCALE_HEIGHT)
    canvas, lines, widths = view.canvas, view.segments(0), view.widths(branch["pf"])
    for k in view.links:
        colour = _load_colour(load[k]) if branch["in_service"][k] else "grey dashed"
        tip = f"branch {k + 1}, {named[k, 0]} to {named[k, 1]}: {branch['pf'][k]:.4g} MW"
        tip += f", {load[k]:.0%} of its rating" if load[k] > 0 else ""
        width = max(widths[k], 3) if load[k] >= FULL else widths[k]
        canvas.path(lines[k], f"line {colour}", width, tip if view.tipped else "")
    prices = bus.get("lmp", np.full(len(numbers), np.nan))
    low, high = _price_range(canvas, prices)
    supplied, shed = np.isin(numbers, gen["bus"][gen["in_service"]]), bus.get("shed", np.zeros(len(numbers)))
    short = shed > FLAT * np.abs(bus["pd"]).max()
    for i in view.nodes:
        point, priced = view.points[i], np.isfinite(prices[i])
        tip = f"bus {numbers[i]}: load {bus['pd'][i]:.4g} MW, voltage {bus['vm'][i]:.3f}"
        tip += f", price {prices[i]:.5g}" if priced else f", {shed[i]:.4g} MW shed" if short[i] else ""
        colour = _price_colour((prices[i] - low) / (high - low) if high > low else 0.5) if priced else ""
        style = "dot" if priced else "dot red" if short[i] else "dot grey"
        canvas.dot(
            point, style, view.radius * (1 if view.tipped else 1.3), tip if view.tipped else "", colour
        )
        if supplied[i] and view.tipped:
            canvas.dot(point, "line ink", view.radius + 2.5)
        if view.labelled:
            figure = f": {prices[i]:.4g}" if priced else f": {shed[i]:.3g} MW shed" if short[i] else ""
            view.label(int(i), f"bus {numbers[i]}{figure}")
    if view.labelled:
        beside = view.segments(-20).mean(axis=1)
        for k in np.flatnonzero(load >= BUSY):
            canvas.text(beside[k], f"{load[k]:.0%}", f"label {_load_colour(load[k])}")
    if not view.tipped:  # a short line is lost under its buses
        full = lines[view.links[load[view.links] >= FULL]]
        canvas.path(full, "line ink", 6)
        canvas.path(full, "line red", 3.5)
    key = [("━", "red", "at or over its rating"), ("━", "orange", f"over {BUSY:.0%}")]
    key += [("╌", "grey", "out of service")] * (not branch["in_service"].all())
    key += [("◯", "ink", "generator")] * view.tipped + [("●", "red", "load shed")] * bool(short.any())
    title = "Prices and congested lines" if np.isfinite(prices).any() else "Where the network falls short"
    text = f"Wider lines carry more power. The layout follows the connections, not geography.{view.remark}"
    yield card(title, canvas.svg(), legend(*key), note(text), wide=True)
    yield _busiest("Lines nearest their rating", named, load)
    names = [f"{g} at bus {b}" for g, b in zip(gen["gen"], gen["bus"], strict=True)]
    yield card("Generation, in MW", bars("generation", names, gen["pg"].round(4) + 0.0))


def routing(_: Study, tables: Tables) -> Iterator[str]:
    link = tables.get("link", {})
    if "flow" not in link or not len(link["flow"]):
        return
    named = np.column_stack([link["tail"], link["head"]])
    names, ends = np.unique(named, return_inverse=True)
    load = np.where(np.isfinite(link["utilisation"]), link["utilisation"], np.nan)
    view = Map(len(names), ends.reshape(-1, 2), load)
    canvas, lines, widths = view.canvas, view.segments(0.32 * view.radius), view.widths(link["flow"])
    blamed: Mask = link.get("bottleneck", np.zeros(len(load), bool))
    for k in view.links:
        colour = "red" if blamed[k] else _load_colour(load[k], "blue") if link["flow"][k] > 0 else "grey"
        tip = f"{named[k, 0]} to {named[k, 1]}: flow {link['flow'][k]:.5g}"
        tip += f", {load[k]:.0%} of capacity" if load[k] > 0 else ""
        canvas.path(lines[k], f"line {colour}", widths[k], tip if view.tipped else "")
    for i in view.nodes if view.tipped else ():
        canvas.dot(view.points[i], "dot ink", 0.7 * view.radius, str(names[i]))
        if view.labelled:
            view.label(int(i), shortened(str(names[i]), 16))
    key = legend(
        ("━", "red", "bottleneck" if blamed.any() else "at or over capacity"),
        ("━", "orange", f"over {BUSY:.0%}"),
        ("━", "blue", "in use"),
        ("─", "grey", "unused"),
    )
    text = "Wider links carry more, and traffic keeps to the right. The layout is not geographic."
    yield card("Link loads", canvas.svg(), key, note(text + view.remark), wide=True)
    yield _busiest("Links nearest their capacity", named, load)


def _busiest(title: str, named: Integers, load: Floats) -> str:
    top = np.argsort(-np.nan_to_num(load), kind="stable")[:10]
    top = top[load[top] > 0]
    names = [f"{a} → {b}" for a, b in named[top]]
    picture = bars(title, names, load[top], "{:.0%}".format, np.ones(len(top)))
    return card(title, picture) if len(top) else ""


def _load_colour(load: float, calm: str = "grey") -> str:
    return "red" if load >= FULL else "orange" if load >= BUSY else calm


def _price_colour(share: float) -> str:
    stops = np.linspace(0, 1, len(PRICE_COLOURS))
    return "#" + "".join(f"{round(np.interp(share, stops, channel)):02x}" for channel in PRICE_COLOURS.T)


def _price_range(canvas: Canvas, prices: Floats) -> tuple[float, float]:
    """The prices at the ends of the colour scale, which is drawn at the canvas's foot."""
    known = prices[np.isfinite(prices)]
    if not len(known):
        return 0.0, 0.0
    cut = OUTLIERS * (len(known) > MOST_LABELLED)
    low, high = np.percentile(known, [cut, 100 - cut]).tolist()
    middle, top, steps = FULL_WIDTH / 2, canvas.height - 20, 60
    if high - low <= FLAT * abs(high):
        low, high = float(known.min()), float(known.max())
    if high - low <= FLAT * abs(high):
        canvas.text((middle, top), f"The price is {high:.5g} per MWh everywhere.", "tick")
        return high, high
    for k in range(steps):
        left = middle - 2 * steps + 4 * k
        canvas.box((left, top), (left + 5, top + 10), "solid", colour=_price_colour(k / (steps - 1)))
    canvas.text((middle, top - 11), "price per MWh", "tick")
    canvas.text((middle - 2 * steps - 8, top + 5), f"{low:.4g}{' or less' * bool(cut)}", "ink", "end")
    canvas.text((middle + 2 * steps + 8, top + 5), f"{high:.4g}{' or more' * bool(cut)}", "ink", "start")
    return low, high
