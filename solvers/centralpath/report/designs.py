"""The output of machines, and a sized tree of wires."""

from collections.abc import Iterator

import numpy as np

from centralpath.model.study import Tables
from centralpath.model.text import shortened
from centralpath.report.drawing import FULL_WIDTH, Canvas, bars
from centralpath.report.markup import card, legend, note
from centralpath.studies.production.data import Production
from centralpath.studies.sizing.data import Sizing

MOST_SEGMENTS, MOST_LABELLED = 3000, 40
# A delay within this share of its limit is at it.
TIGHT = 1e-4


def production(study: Production, tables: Tables) -> Iterator[str]:
    if "output" not in (machine := tables.get("machine", {})):
        names = study.machines or [str(k + 1) for k in range(len(study.capacity))]
        text = f"They add up to {study.capacity.sum():.6g}, and the minimums to {study.minimum.sum():.6g}."
        picture = bars("capacity", names, study.capacity)
        yield card("Capacities", picture, note(f"{text} The demand is {study.demand:.6g}."))
        return
    names = machine["machine"].tolist()
    output = bars("output", names, machine["output"], limits=study.capacity)
    yield card("Output", output, note("The pale bars are the capacities."))
    price = tables["summary"]["marginal_price"][0]
    text = f"Every machine that is between its limits runs at the marginal price, {price:.6g}."
    yield card("Marginal cost", bars("marginal cost", names, machine["marginal_cost"]), note(text))


def sizing(study: Sizing, tables: Tables) -> Iterator[str]:
    if "width" not in (segment := tables.get("segment", {})):
        return
    parent, order = study.tree()
    remark = f" Only the first {MOST_SEGMENTS:,} segments are drawn." if len(order) > MOST_SEGMENTS else ""
    order = order[:MOST_SEGMENTS]
    # Each array has one more entry, at -1, for the latches. A subtree takes a lane for each of its leaves.
    lanes, far, top, taken = (np.zeros(len(parent) + 1) for _ in range(4))
    for k in reversed(order):
        lanes[k] = max(lanes[k], 1)
        lanes[parent[k]] += lanes[k]
    for k in order:
        far[k], top[k] = far[parent[k]] + study.length[k], top[parent[k]] + taken[parent[k]]
        taken[parent[k]] += lanes[k]
    pitch = min(90, 640 / lanes[-1])
    canvas = Canvas("the tree of wires", FULL_WIDTH, round(pitch * lanes[-1]) + 20)
    x, y = 20 + far * (FULL_WIDTH - 150) / far.max(), 10 + pitch * (top + lanes / 2)
    widths, delay = segment["width"], segment["delay"]
    thick = np.maximum(min(24, 0.6 * pitch) * widths / widths.max(), 0.6)
    late = delay >= (1 - TIGHT) * study.max_delay
    labelled = len(order) <= MOST_LABELLED
    canvas.path(
        [[(x[parent[k]], y[parent[k]]), (x[parent[k]], y[k])] for k in order if parent[k] >= 0],
        "line grey",
        1.5,
    )
    for k in order:
        name, near = str(segment["segment"][k]), x[parent[k]]
        tip = f"{name}: width {widths[k]:.4g}, delay {delay[k]:.4g}"
        canvas.box((near, y[k] - thick[k] / 2), (x[k], y[k] + thick[k] / 2), "solid blue", tip)
        if labelled:
            label = f"{shortened(name, 14)}: {widths[k]:.3g}"
            canvas.text(((near + x[k]) / 2, y[k]), label, drop=-thick[k] / 2 - 5)
    radius = float(np.clip(pitch / 4, 1.5, 7))
    for k in order:
        if study.driver_resistance[k] > 0 or study.gate_delay[k] > 0:
            near = x[parent[k]]
            corners = [(near, y[k] - 1.6 * radius), (near + 2.4 * radius, y[k]), (near, y[k] + 1.6 * radius)]
            canvas.path([*corners, corners[0]], "dot ink", 1)
        if np.isfinite(study.max_delay[k]):
            canvas.dot((x[k], y[k]), "dot red" if late[k] else "dot green", radius)
            if labelled:
                text = f"{delay[k]:.4g} of {study.max_delay[k]:.4g}"
                canvas.text((x[k] + 11, y[k]), text, anchor="start", drop=4 if not taken[k] else 26)
    key = legend(
        ("▶", "ink", "gate"), ("●", "red", "delay at or over its limit"), ("●", "green", "time to spare")
    )
    text = f"Lengths and widths are each to scale. A label gives a segment's name and width.{remark}"
    yield card("The sized tree", canvas.svg(), key, note(text), wide=True)
