"""Time the user equilibrium of each X_net.tntp in a folder, beside the best known flows in X_flow.tntp."""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

import centralpath
from centralpath.model.arrays import Floats
from centralpath.studies import RoadNetwork

# The collection states these weights of toll and length in its notes, not in its files.
PUBLISHED_WEIGHTS = {"ChicagoSketch": (0.02, 0.04), "ChicagoRegional": (0.1, 0.25)}
OBJECTIVE_TOLERANCE = 1e-8


def beckmann(roads: RoadNetwork, flow: Floats) -> float:
    delay = roads.b * (flow / roads.capacity) ** roads.power / (roads.power + 1)
    return float(flow @ (roads.free_flow_time * (1 + delay) + roads.fixed_cost))


def best_known(roads: RoadNetwork, file: Path) -> float:
    """The objective of the published flows, or NaN if they are missing or list other links."""
    lines = file.read_text().splitlines() if file.exists() else []
    rows = [line.replace(":", " ").split()[:3] for line in lines if line.strip()[:1].isdigit()]
    tail, head, flow = np.array(rows, float).reshape(-1, 3).T
    same_links = np.array_equal(tail, roads.tail) and np.array_equal(head, roads.head)
    return beckmann(roads, flow) if same_links else np.nan


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--methods", nargs="+", default=["auto", "barrier"], choices=["auto", "barrier"])
    parser.add_argument("--limit", type=float, default=120.0, metavar="SECONDS", help="for each solve")
    options = parser.parse_args(arguments)
    if not (files := sorted(options.folder.rglob("*_net.tntp"))):
        sys.exit(f"{options.folder} has no file named *_net.tntp")
    columns = "links", "demands", "method", "status", "iterations", "read s", "solve s", "gap", "from best"
    print(f"{'network':18}" + "".join(f"{column:>11}" for column in columns) + f"{'objective':>20}")
    missed = False
    for file in files:
        name = file.name.removesuffix("_net.tntp")
        toll, length = PUBLISHED_WEIGHTS.get(name, (0.0, 0.0))
        read, solve = centralpath.read, centralpath.solve  # so that their imports are not timed
        start = time.perf_counter()
        roads = read(file, toll_weight=toll, length_weight=length)
        reading = time.perf_counter() - start
        assert isinstance(roads, RoadNetwork)
        best = best_known(roads, file.with_name(f"{name}_flow.tntp"))
        for method in options.methods:
            start = time.perf_counter()
            result = solve(roads, method=method, time_limit=options.limit)
            solving = time.perf_counter() - start
            objective = beckmann(roads, result.x)
            missed |= result.status != "optimal" or abs(objective / best - 1) > OBJECTIVE_TOLERANCE
            print(
                f"{name:18}{len(roads.tail):11}{np.count_nonzero(roads.demand):11}{method:>11}"
                f"{result.status:>11}{result.iterations:11}{reading:11.3f}{solving:11.3f}"
                f"{result.residuals.gap:11.1e}{objective / best - 1:11.1e}{objective:20.6f}",
                flush=True,
            )
    if missed:
        sys.exit("not every solve reached its best known objective")


if __name__ == "__main__":
    main()
