"""Report cards for an optimal power flow: a map of prices and congestion, and bar charts."""

from collections.abc import Iterator

import numpy as np

from centralpath.model.arrays import Floats
from centralpath.model.study import Study
from centralpath.model.tables import Tables
from centralpath.report.drawing import FLAT_TOLERANCE, FULL_WIDTH, Canvas, bar_chart
from centralpath.report.markup import card, legend, note
from centralpath.report.networks import BUSY_FRACTION, FULL_FRACTION, NetworkMap, link_load_card, load_color

# From low to high prices. Each colour is visible on both a light and a dark page.
PRICE_COLORS = np.array([(43, 108, 212), (58, 181, 190), (238, 200, 70), (235, 124, 44), (186, 44, 112)])
# With more than this many prices, the colour scale leaves out this percentage of them at each end.
MAX_UNTRIMMED_PRICES, PRICE_OUTLIER_PERCENT = 60, 2
PRICE_SCALE_HEIGHT = 44


def cards(_: Study, tables: Tables) -> Iterator[str]:
    if not {"bus", "gen", "branch"} <= tables.keys():
        return
    bus, gen, branch = tables["bus"], tables["gen"], tables["branch"]
    numbers, order = bus["bus"], np.argsort(bus["bus"])
    named = np.column_stack([branch["from_bus"], branch["to_bus"]])
    load = branch["loading"] / 100
    view = NetworkMap(len(numbers), order[np.searchsorted(numbers[order], named)], load, PRICE_SCALE_HEIGHT)
    canvas, lines, widths = view.canvas, view.segments(0), view.widths(branch["pf"])
    for k in view.links:
        color = load_color(load[k]) if branch["in_service"][k] else "grey dashed"
        tip = f"branch {k + 1}, {named[k, 0]} to {named[k, 1]}: {branch['pf'][k]:.4g} MW"
        tip += f", {load[k]:.0%} of its rating" if load[k] > 0 else ""
        width = max(widths[k], 3) if load[k] >= FULL_FRACTION else widths[k]
        canvas.path(lines[k], f"line {color}", width, tip if view.has_tooltips else "")
    prices = bus.get("lmp", np.full(len(numbers), np.nan))
    low, high = _draw_price_scale(canvas, prices)
    supplied, shed = np.isin(numbers, gen["bus"][gen["in_service"]]), bus.get("shed", np.zeros(len(numbers)))
    is_shed = shed > FLAT_TOLERANCE * np.abs(bus["pd"]).max()
    for i in view.nodes:
        point, priced = view.points[i], np.isfinite(prices[i])
        tip = f"bus {numbers[i]}: load {bus['pd'][i]:.4g} MW, voltage {bus['vm'][i]:.3f}"
        tip += f", price {prices[i]:.5g}" if priced else f", {shed[i]:.4g} MW shed" if is_shed[i] else ""
        color = _price_color((prices[i] - low) / (high - low) if high > low else 0.5) if priced else ""
        style = "dot" if priced else "dot red" if is_shed[i] else "dot grey"
        radius = view.radius * (1 if view.has_tooltips else 1.3)
        canvas.dot(point, style, radius, tip if view.has_tooltips else "", color)
        if supplied[i] and view.has_tooltips:
            canvas.dot(point, "line ink", view.radius + 2.5)
        if view.labeled:
            figure = f": {prices[i]:.4g}" if priced else f": {shed[i]:.3g} MW shed" if is_shed[i] else ""
            view.label(int(i), f"bus {numbers[i]}{figure}")
    if view.labeled:
        beside = view.segments(-20).mean(axis=1)
        for k in np.flatnonzero(load >= BUSY_FRACTION):
            canvas.text(beside[k], f"{load[k]:.0%}", f"label {load_color(load[k])}")
    if not view.has_tooltips:  # Redraw the full lines on top, because the buses hide short ones.
        full = lines[view.links[load[view.links] >= FULL_FRACTION]]
        canvas.path(full, "line ink", 6)
        canvas.path(full, "line red", 3.5)
    key = [("━", "red", "at or over its rating"), ("━", "orange", f"over {BUSY_FRACTION:.0%}")]
    key += [("╌", "grey", "out of service")] * (not branch["in_service"].all())
    key += [("◯", "ink", "generator")] * view.has_tooltips + [("●", "red", "load shed")] * bool(is_shed.any())
    title = "Prices and congested lines" if np.isfinite(prices).any() else "Where the network falls short"
    text = f"Wider lines carry more power. The layout follows the connections, not geography.{view.remark}"
    yield card(title, canvas.svg(), legend(*key), note(text), wide=True)
    yield link_load_card("Lines nearest their rating", named, load)
    names = [f"{g} at bus {b}" for g, b in zip(gen["gen"], gen["bus"], strict=True)]
    yield card("Generation, in MW", bar_chart("generation", names, gen["pg"].round(4) + 0.0))


def _price_color(fraction: float) -> str:
    stops = np.linspace(0, 1, len(PRICE_COLORS))
    return "#" + "".join(f"{round(np.interp(fraction, stops, channel)):02x}" for channel in PRICE_COLORS.T)


def _draw_price_scale(canvas: Canvas, prices: Floats) -> tuple[float, float]:
    """Draw the colour scale at the bottom of the canvas, and return the prices at its ends."""
    known = prices[np.isfinite(prices)]
    if not len(known):
        return 0.0, 0.0
    cut = PRICE_OUTLIER_PERCENT * (len(known) > MAX_UNTRIMMED_PRICES)
    low, high = np.percentile(known, [cut, 100 - cut]).tolist()
    middle, top, steps = FULL_WIDTH / 2, canvas.height - 20, 60
    if high - low <= FLAT_TOLERANCE * abs(high):
        low, high = float(known.min()), float(known.max())
    if high - low <= FLAT_TOLERANCE * abs(high):
        canvas.text((middle, top), f"The price is {high:.5g} per MWh everywhere.", "tick")
        return high, high
    for k in range(steps):
        left = middle - 2 * steps + 4 * k
        canvas.box((left, top), (left + 5, top + 10), "solid", "", _price_color(k / (steps - 1)))
    canvas.text((middle, top - 11), "price per MWh", "tick")
    canvas.text((middle - 2 * steps - 8, top + 5), f"{low:.4g}{' or less' * bool(cut)}", "ink", "end")
    canvas.text((middle + 2 * steps + 8, top + 5), f"{high:.4g}{' or more' * bool(cut)}", "ink", "start")
    return low, high
