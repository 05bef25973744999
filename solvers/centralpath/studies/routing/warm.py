"""Finds an earlier result's paths in a network that may have changed."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Indices, Mask
from centralpath.model.checks import INFINITE_BOUND
from centralpath.model.network import Network, Paths, blocks
from centralpath.model.study import Tables
from centralpath.studies.routing.data import Routing


def earlier_paths(study: Routing, network: Network, tables: Tables) -> Paths | None:
    """The paths that are still sound, or None. The tables come from the caller, so nothing is trusted."""
    try:
        flow, steps, links = tables["path"]["flow"], tables["path"]["steps"], tables["step"]["link"]
        tail, head = tables["link"]["tail"], tables["link"]["head"]
    except KeyError:
        return None
    if flow.dtype.kind not in "fiu" or {steps.dtype.kind, links.dtype.kind} - set("iu") or not len(flow):
        return None
    if not ((flow >= 0) & (flow < INFINITE_BOUND)).all():
        return None
    flow = flow.astype(np.float64)
    if (given := network.given) is not None:
        return given._replace(flow=flow) if len(flow) == len(given.flow) else None
    if steps.min() < 1 or steps.max() > len(links) or steps.sum() != len(links):
        return None
    if links.min() < 0 or links.max() >= len(tail):
        return None
    starts = np.concatenate([[0], np.cumsum(steps, dtype=np.int64)])
    paths = Paths(np.zeros(len(flow), np.int32), starts, _same_links(study, tail, head)[links], flow)
    paths = paths._replace(pair=_demands(network, paths))
    return paths.take(np.flatnonzero((paths.pair >= 0) & _are_sound(network, paths)))


def _same_links(study: Routing, tail: NDArray[Any], head: NDArray[Any]) -> Indices:
    """The present row of each earlier link, or -1. Parallel links are matched in their order."""
    rows = defaultdict(list)
    for row, ends in reversed(list(enumerate(zip(map(str, study.tail), map(str, study.head), strict=True)))):
        rows[ends].append(row)
    earlier = zip(map(str, tail), map(str, head), strict=True)
    return np.array([rows[ends].pop() if rows[ends] else -1 for ends in earlier], np.int32)


def _demands(network: Network, paths: Paths) -> Indices:
    """A demand between the ends of each path, or -1."""
    nodes, travelling = np.int64(len(network.passable)), np.flatnonzero(network.travels)
    keys, first = np.unique((network.origin * nodes + network.destination)[travelling], return_index=True)
    ends = (
        network.tail[paths.links[paths.starts[:-1]]] * nodes + network.head[paths.links[paths.starts[1:] - 1]]
    )
    place = np.searchsorted(keys, ends)
    found = np.append(keys, -1)[place] == ends
    return np.where(found, np.append(travelling[first], -1)[place], -1).astype(np.int32)


def _are_sound(network: Network, paths: Paths) -> Mask:
    """Whether each path has all its links, joined at nodes that may be passed, and none twice."""
    sound = np.empty(len(paths.pair), bool)
    for block in blocks(len(sound)):
        starts = paths.starts[block.start : block.stop + 1]
        links, starts = paths.links[starts[0] : starts[-1]], starts - starts[0]
        head = network.head[links]
        joined = (head == np.roll(network.tail[links], -1)) & network.passable[head]
        joined[starts[1:] - 1] = True
        sound[block] = np.logical_and.reduceat(joined & (links >= 0), starts[:-1])
        visits = np.sort(
            np.repeat(np.arange(len(starts) - 1), np.diff(starts)) * len(network.passable) + head
        )
        sound[block][visits[1:][visits[1:] == visits[:-1]] // len(network.passable)] = False
    return sound
