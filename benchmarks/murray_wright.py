"""Count iterations and evaluations on the examples of Murray and Wright's section 6.2, beside the paper's."""

import argparse
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

import centralpath
from centralpath import Model, NonlinearProgram, Result


def _model(start: Sequence[float], **bounds: Any) -> tuple[Model, Any]:
    model = Model()
    return model, model.variables(len(start), start=start, **bounds)


def powell(start: Sequence[float]) -> NonlinearProgram:
    model, x = _model(start)
    model.minimize(x[0] * x[1] * x[2] * x[3] * x[4])
    model.constrain(x @ x == 10)
    model.constrain(x[1] * x[2] - 5 * x[3] * x[4] == 0)
    model.constrain(x[0] ** 3 + x[1] ** 3 == -1)
    return model.problem()


def rosen_suzuki(start: Sequence[float]) -> NonlinearProgram:
    model, x = _model(start)
    model.minimize(np.array([1, 1, 2, 1]) @ x**2 + np.array([-5, -5, -21, 7]) @ x)
    model.constrain(x @ x + np.array([1, -1, 1, -1]) @ x <= 8)
    model.constrain(np.array([1, 2, 1, 2]) @ x**2 - x[0] - x[3] <= 10)
    model.constrain(np.array([2, 1, 1, 0]) @ x**2 + 2 * x[0] - x[1] - x[3] <= 5)
    return model.problem()


def wright_9(start: Sequence[float]) -> NonlinearProgram:
    model, x = _model(start)
    a, b, c, d, e = (x[j] for j in range(5))
    model.minimize(10 * a * d - 6 * c * b**2 + b * a**3 + 9 * np.sin(e - c) + e**4 * d**2 * b**3)
    model.constrain(x @ x <= 20)
    model.constrain(a**2 * c + d * e >= -2)
    model.constrain(b**2 * d + 10 * a * e >= 5)
    return model.problem()


def hexagon(start: Sequence[float]) -> NonlinearProgram:
    """The largest hexagon of unit diameter, with one vertex at the origin and the opposite one on an axis.

    The paper does not print its 25 constraints. These are the 15 distances, and the signs and the order of
    the coordinates, which keep the vertices in cyclic order.
    """
    model, x = _model(start, lower=[0] * 7 + [-np.inf] * 2, upper=[np.inf] * 7 + [0] * 2)
    vertices = [(0, 0), (x[0], x[5]), (x[1], x[6]), (x[2], 0), (x[4], x[8]), (x[3], x[7])]
    sides = pairwise(vertices[1:])
    model.maximize(sum(a[1] * b[0] - a[0] * b[1] for a, b in sides) / 2)
    for k, a in enumerate(vertices):
        for b in vertices[:k]:
            model.constrain((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 <= 1)
    model.constrain(x[[1, 2, 4, 2]] - x[[0, 1, 3, 4]] >= 0)
    return model.problem()


class Example(NamedTuple):
    name: str
    build: Callable[[Sequence[float]], NonlinearProgram]
    start: Sequence[float]
    objective: float | None  # None where the start leads to one of several local minima
    # The paper's iterations and evaluations, for each of VARIANTS that it ran.
    counts: Sequence[tuple[int, int]]


VARIANTS = (
    ("penalty-trajectory", "finite-difference"),
    ("penalty-trajectory", "bfgs"),
    ("penalty-trajectory", "psb"),
    ("barrier-trajectory", "finite-difference"),
)
HEXAGON_A = (1 / 3, 2 / 3, 11 / 10, 1 / 3, 2 / 3, 1 / 3, 2 / 3, -1 / 3, -2 / 3)
HEXAGON_B = (1 / 10, 1 / 8, 1 / 6, 1 / 9, 1 / 7, 1 / 5, 1 / 4, -1 / 4, -1 / 5)
# The barrier's evaluations include those of the constraints alone, which the paper lists separately.
EXAMPLES = (
    Example("Powell (a)", powell, (-2, 2, 2, -1, -1), -2.919700, ((6, 18), (7, 8), (8, 8))),
    Example("Powell (b)", powell, (-2,) * 5, None, ((8, 24), (12, 16), (11, 13))),
    Example("Rosen-Suzuki (a)", rosen_suzuki, (0,) * 4, -44, ((10, 35), (14, 21), (14, 19), (13, 44 + 6))),
    Example("Rosen-Suzuki (b)", rosen_suzuki, (3,) * 4, -44, ((14, 37), (21, 32), (20, 30))),
    Example("Wright 9", wright_9, (1,) * 5, -210.408, ((13, 66), (28, 57), (22, 48), (20, 84 + 15))),
    Example("Hexagon (a)", hexagon, HEXAGON_A, 0.674981, ((9, 40), (13, 20), (10, 10))),
    Example("Hexagon (b)", hexagon, HEXAGON_B, 0.674981, ((12, 73), (17, 30), (17, 36), (15, 78 + 14))),
)


class Row(NamedTuple):
    example: Example
    method: str
    hessian: str
    result: Result
    ours: tuple[int, int]
    theirs: tuple[int, int]


def evaluations(result: Result) -> int:
    """As the paper counts them: the points at which the functions, their gradients or both were computed."""
    return int(result.tables["evaluations"]["points"][0])


def run() -> list[Row]:
    rows = []
    for example in EXAMPLES:
        for (method, hessian), theirs in zip(VARIANTS, example.counts, strict=False):
            result = centralpath.solve(example.build(example.start), method=method, hessian=hessian)
            rows.append(
                Row(example, method, hessian, result, (result.iterations, evaluations(result)), theirs)
            )
    return rows


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    rows = run()
    print("| Problem | Trajectory | `hessian` | Objective | Iterations | Theirs | Evaluations | Theirs |")
    print("|---|---|---|--:|--:|--:|--:|--:|")
    for example, method, hessian, result, ours, theirs in rows:
        outcome = f"{result.objective:.6f}" if result.status == "optimal" else result.status
        cells = example.name, method.split("-")[0], hessian, outcome, ours[0], theirs[0], ours[1], theirs[1]
        print("|", " | ".join(map(str, cells)), "|")
    ours, theirs = np.sum([row.ours for row in rows], axis=0), np.sum([row.theirs for row in rows], axis=0)
    print(f"| **Total** | | | | {ours[0]} | {theirs[0]} | {ours[1]} | {theirs[1]} |")


if __name__ == "__main__":
    main()
