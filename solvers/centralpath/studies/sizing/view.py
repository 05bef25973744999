"""The report card for a sizing study: the tree of wires, drawn to scale."""

from collections.abc import Iterator

import numpy as np

from centralpath.model.tables import Tables
from centralpath.model.text import shortened
from centralpath.report.drawing import FULL_WIDTH, Canvas
from centralpath.report.markup import card, legend, note
from centralpath.studies.sizing.data import Sizing

MAX_DRAWN_SEGMENTS, MAX_LABELED_SEGMENTS = 3000, 40
# A delay within this fraction of its limit is drawn as critical.
CRITICAL_DELAY_FRACTION = 1e-4


def cards(study: Sizing, tables: Tables) -> Iterator[str]:
    if "width" not in (segment := tables.get("segment", {})):
        return
    parent, order = study.tree()
    order = order[:MAX_DRAWN_SEGMENTS]
    remark = f" Only the first {len(order):,} segments are drawn." if len(order) < len(parent) else ""
    # Each array has an extra entry, at index -1, for the latches. A subtree gets one lane per leaf.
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
    thickness = np.maximum(min(24, 0.6 * pitch) * widths / widths.max(), 0.6)
    critical = delay >= (1 - CRITICAL_DELAY_FRACTION) * study.max_delay
    labeled = len(order) <= MAX_LABELED_SEGMENTS
    joints = [[(x[parent[k]], y[parent[k]]), (x[parent[k]], y[k])] for k in order if parent[k] >= 0]
    canvas.path(joints, "line grey", 1.5)
    for k in order:
        name, near = str(segment["segment"][k]), x[parent[k]]
        tip = f"{name}: width {widths[k]:.4g}, delay {delay[k]:.4g}"
        canvas.box((near, y[k] - thickness[k] / 2), (x[k], y[k] + thickness[k] / 2), "solid blue", tip)
        if labeled:
            label = f"{shortened(name, 14)}: {widths[k]:.3g}"
            canvas.text(((near + x[k]) / 2, y[k]), label, drop=-thickness[k] / 2 - 5)
    radius = float(np.clip(pitch / 4, 1.5, 7))
    for k in order:
        if study.driver_resistance[k] > 0 or study.gate_delay[k] > 0:
            near = x[parent[k]]
            corners = [(near, y[k] - 1.6 * radius), (near + 2.4 * radius, y[k]), (near, y[k] + 1.6 * radius)]
            canvas.path([*corners, corners[0]], "dot ink", 1)
        if np.isfinite(study.max_delay[k]):
            canvas.dot((x[k], y[k]), "dot red" if critical[k] else "dot green", radius)
            if labeled:
                text = f"{delay[k]:.4g} of {study.max_delay[k]:.4g}"
                canvas.text((x[k] + 11, y[k]), text, anchor="start", drop=4 if not taken[k] else 26)
    key = ("▶", "ink", "gate"), ("●", "red", "delay at or over its limit"), ("●", "green", "time to spare")
    text = f"Lengths and widths are each to scale. A label gives a segment's name and width.{remark}"
    yield card("The sized tree", canvas.svg(), legend(*key), note(text), wide=True)
