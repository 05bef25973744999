"""Maps the paths of an earlier result onto a network that may have changed."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from centralpath.model.arrays import Indices, Mask
from centralpath.model.checks import INFINITE_BOUND
from centralpath.model.network import Paths, RoutingNetwork, blocks
from centralpath.model.tables import Tables
from centralpath.studies.routing.data import RoutingStudy


def previous_paths(study: RoutingStudy, network: RoutingNetwork, tables: Tables) -> Paths | None:
    """Return the earlier paths that are still valid, or None. The tables may be malformed."""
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
    if (given := network.allowed_paths) is not None:
        return given._replace(flow=flow) if len(flow) == len(given.flow) else None
    if steps.min() < 1 or steps.max() > len(links) or steps.sum() != len(links):
        return None
    if links.min() < 0 or links.max() >= len(tail):
        return None
    starts = np.concatenate([[0], np.cumsum(steps, dtype=np.int64)])
    paths = Paths(np.zeros(len(flow), np.int32), starts, _match_links(study, tail, head)[links], flow)
    paths = paths._replace(pair=_match_demands(network, paths))
    return paths.take(np.flatnonzero((paths.pair >= 0) & _are_valid(network, paths)))


def _match_links(study: RoutingStudy, tail: NDArray[Any], head: NDArray[Any]) -> Indices:
    """Return the current row of each earlier link, or -1. Parallel links are matched in order."""
    rows = defaultdict(list)
    for row, ends in reversed(list(enumerate(zip(map(str, study.tail), map(str, study.head), strict=True)))):
        rows[ends].append(row)
    earlier = zip(map(str, tail), map(str, head), strict=True)
    return np.array([rows[ends].pop() if rows[ends] else -1 for ends in earlier], np.int32)


def _match_demands(network: RoutingNetwork, paths: Paths) -> Indices:
    """Return a demand between the ends of each path, or -1 if there is none."""
    nodes, routed = np.int64(len(network.passable)), np.flatnonzero(network.needs_path)
    keys, first = np.unique((network.origin * nodes + network.destination)[routed], return_index=True)
    first_links, last_links = paths.links[paths.starts[:-1]], paths.links[paths.starts[1:] - 1]
    ends = network.tail[first_links] * nodes + network.head[last_links]
    place = np.searchsorted(keys, ends)
    found = np.append(keys, -1)[place] == ends
    return np.where(found, np.append(routed[first], -1)[place], -1).astype(np.int32)


def _are_valid(network: RoutingNetwork, paths: Paths) -> Mask:
    """Return whether each path's links exist, connect at passable nodes, and visit no node twice."""
    valid = np.empty(len(paths.pair), bool)
    for block in blocks(len(valid)):
        starts = paths.starts[block.start : block.stop + 1]
        links, starts = paths.links[starts[0] : starts[-1]], starts - starts[0]
        head = network.head[links]
        connected = (head == np.roll(network.tail[links], -1)) & network.passable[head]
        connected[starts[1:] - 1] = True
        valid[block] = np.logical_and.reduceat(connected & (links >= 0), starts[:-1])
        path_of_step = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        visits = np.sort(path_of_step * len(network.passable) + head)
        valid[block][visits[1:][visits[1:] == visits[:-1]] // len(network.passable)] = False
    return valid
