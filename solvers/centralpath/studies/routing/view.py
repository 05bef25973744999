"""Report cards for routing: a map of the link loads, and the busiest links."""

from collections.abc import Iterator

import numpy as np

from centralpath.model.arrays import Mask
from centralpath.model.study import Study
from centralpath.model.tables import Tables
from centralpath.model.text import shortened
from centralpath.report.markup import card, legend, note
from centralpath.report.networks import BUSY_FRACTION, NetworkMap, link_load_card, load_color


def cards(_: Study, tables: Tables) -> Iterator[str]:
    link = tables.get("link", {})
    if "flow" not in link or not len(link["flow"]):
        return
    named = np.column_stack([link["tail"], link["head"]])
    names, ends = np.unique(named, return_inverse=True)
    load = np.where(np.isfinite(link["utilisation"]), link["utilisation"], np.nan)
    view = NetworkMap(len(names), ends.reshape(-1, 2), load)
    canvas, lines, widths = view.canvas, view.segments(0.32 * view.radius), view.widths(link["flow"])
    bottleneck: Mask = link.get("bottleneck", np.zeros(len(load), bool))
    for k in view.links:
        color = "red" if bottleneck[k] else load_color(load[k], "blue") if link["flow"][k] > 0 else "grey"
        tip = f"{named[k, 0]} to {named[k, 1]}: flow {link['flow'][k]:.5g}"
        tip += f", {load[k]:.0%} of capacity" if load[k] > 0 else ""
        canvas.path(lines[k], f"line {color}", widths[k], tip if view.has_tooltips else "")
    for i in view.nodes if view.has_tooltips else ():
        canvas.dot(view.points[i], "dot ink", 0.7 * view.radius, str(names[i]))
        if view.labeled:
            view.label(int(i), shortened(str(names[i]), 16))
    key = legend(
        ("━", "red", "bottleneck" if bottleneck.any() else "at or over capacity"),
        ("━", "orange", f"over {BUSY_FRACTION:.0%}"),
        ("━", "blue", "in use"),
        ("─", "grey", "unused"),
    )
    text = "Wider links carry more, and traffic keeps to the right. The layout is not geographic."
    yield card("Link loads", canvas.svg(), key, note(text + view.remark), wide=True)
    yield link_load_card("Links nearest their capacity", named, load)
