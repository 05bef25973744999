"""Draws a problem in two variables: its feasible region, the objective's contours, and the path taken."""

import numpy as np

from centralpath.derivatives import evaluator_for
from centralpath.model.arrays import Floats
from centralpath.model.conflict import conflicting_bounds
from centralpath.model.problem import Program, column_name, row_name
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result, Status
from centralpath.model.text import shortened
from centralpath.report.drawing import FULL_WIDTH, MAX_LABEL_LENGTH, Chart, axis_range
from centralpath.report.markup import card, legend, note
from centralpath.report.structure import runs

# Grid points along each axis: enough for smooth contours, and for a curved region to within a few pixels.
CONTOUR_GRID, REGION_GRID = 50, 200
CONTOURS = 11
# More lines would hide the region. The region itself is still computed from all the rows.
MAX_BOUNDARY_LINES = 24
MAX_CLIPS = 400
MAX_NONLINEAR_ROWS = 200
MAX_PATH_POINTS = 300
# Corners and iterates this many times farther out than the other points are left out of the view.
VIEW_RADIUS_FACTOR = 12
# A point within this relative distance of a line counts as lying on it.
ON_LINE_TOLERANCE = 1e-9


def feasible_region_card(problem: Program, result: Result) -> str:
    linear = isinstance(problem, QuadraticProgram)
    if not linear and len(problem.row_lower) > MAX_NONLINEAR_ROWS:
        return card("The feasible region", note(f"Not drawn for over {MAX_NONLINEAR_ROWS} nonlinear rows."))
    iterates = result.tables.get("iterates", {})
    path = np.column_stack([iterates.get("x0", []), iterates.get("x1", [])])
    path = path[np.isfinite(path).all(axis=1)]
    path = path[:: len(path) // MAX_PATH_POINTS + 1]
    planes, names, conflicting = _half_planes(problem, result)
    infeasible = result.status == Status.INFEASIBLE
    has_point = not infeasible and bool(np.isfinite(result.x).all())
    visible = _points_in_view(planes, result.x if has_point else None, path, infeasible)
    x, y = ((column_name(problem.column_names, j), axis_range(visible[:, j], margin=0.18)) for j in (0, 1))
    chart = Chart(x, y, (FULL_WIDTH, 500))
    key = [("─", "grey", "equal objective")]

    grid, objective = _sample_grid(problem, chart, CONTOUR_GRID, with_rows=False)
    if len(defined := objective[np.isfinite(objective)]):
        for level in np.unique(np.quantile(defined, np.linspace(0.02, 0.95, CONTOURS))):
            chart.path(_contour(grid, objective[..., 0] - level), "line grey", 0.7)
    if _draw_polygon(chart, planes) if linear else _draw_nonlinear_region(chart, problem):
        key.append(("■", "blue", "feasible"))
    for k in range(min(len(planes), MAX_BOUNDARY_LINES)):
        _draw_boundary(chart, planes[k], names[k], "red" if k < conflicting else "blue", k)
    if conflicting:
        key.append(("━", "red", "bounds in conflict, shaded on the side that each rules out"))

    if len(path):
        chart.path(path, "line orange")
        chart.dots(path, "dot orange", 4)
        chart.text(path[0], "start", drop=-9)
        key.append(("●", "orange", "iterates"))
    if has_point:
        if result.certificate is not None and (ray := result.certificate.ray) is not None:
            radius = 2 / np.abs(ray / (chart.high - chart.low)).max()
            chart.path([result.x, result.x + radius * ray], "line red", 3)
            key.append(("━", "red", "a ray that improves without limit"))
        solved = result.status == Status.OPTIMAL
        chart.dot(result.x, "dot green" if solved else "dot ink", 7, f"{result.x[0]:.8g}, {result.x[1]:.8g}")
        key.append(("●", "green", "optimum") if solved else ("●", "ink", "the point returned"))
    hint = "" if len(path) else "No iterate was recorded. With --no-presolve there may be a path."
    title = "No point is feasible" if infeasible else "The feasible region and the path taken"
    return card(title, chart.svg(), legend(*key), note(hint), wide=True)


def _half_planes(problem: Program, result: Result) -> tuple[Floats, list[str], int]:
    """Return rows (a, b, c) for a x + b y <= c, the labels of those drawn, and the number in conflict.

    The conflicting half planes come first, and the others follow by distance from the solution.
    """
    normals, lower, upper = np.eye(2), problem.lower, problem.upper
    if isinstance(problem, QuadraticProgram):
        normals = np.vstack([normals, problem.A.toarray()])
        lower, upper = np.append(lower, problem.row_lower), np.append(upper, problem.row_upper)
    size = len(normals)
    planes = np.vstack([np.column_stack([normals, upper]), -np.column_stack([normals, lower])])
    planes /= np.hypot(planes[:, 0], planes[:, 1])[:, None]
    conflicting = np.zeros(2 * size, bool)
    for bound in conflicting_bounds(problem, result) if isinstance(problem, QuadraticProgram) else []:
        conflicting[bound.position + 2 * (bound.kind == "row") + size * (bound.sense == ">=")] = True
    kept = np.flatnonzero(np.isfinite(planes).all(axis=1))
    distance = np.abs(planes[kept, 2] - planes[kept, :2] @ np.nan_to_num(result.x))
    kept = kept[np.lexsort((distance, ~conflicting[kept]))]
    names = []
    for k in kept[:MAX_BOUNDARY_LINES].tolist():
        i = k % size
        name = column_name(problem.column_names, i) if i < 2 else row_name(problem.row_names, i - 2)
        sense = "=" if lower[i] == upper[i] else "≤" if k < size else "≥"
        repeated = sense == "=" and k >= size and not conflicting[k]
        bound_text = f"{upper[i] if k < size else lower[i]:.6g}"
        names.append("" if repeated else f"{shortened(name, MAX_LABEL_LENGTH)} {sense} {bound_text}")
    return planes[kept], names, int(conflicting[kept].sum())


def _points_in_view(planes: Floats, point: Floats | None, path: Floats, infeasible: bool) -> Floats:
    """Return the points to keep in view: the solution, and the corners and iterates near it."""
    first = planes[:MAX_BOUNDARY_LINES]
    i, j = np.triu_indices(len(first), 1)
    crossed = np.cross(first[i], first[j]).reshape(-1, 3)
    corners = -crossed[:, :2] / crossed[:, 2:]
    corners = corners[np.isfinite(corners).all(axis=1)]
    if infeasible:
        corners = corners if len(corners) else first[:, :2] * first[:, 2:]
    else:
        margin = ON_LINE_TOLERANCE * (1 + np.abs(corners).sum(axis=1, keepdims=True))
        corners = corners[(corners @ first[:, :2].T - first[:, 2] <= margin).all(axis=1)]
    center = point if point is not None else np.median(corners, axis=0) if len(corners) else np.zeros(2)
    visible = np.vstack([center, path[:1] if point is not None else np.empty((0, 2))])
    for candidates in (corners, path if point is not None else path[:0]):
        radius = VIEW_RADIUS_FACTOR * max(np.abs(visible).max(), 1.0)
        visible = np.vstack([visible, candidates[np.abs(candidates - center).max(axis=1) <= radius]])
    return visible


def clip_box(planes: Floats, low: Floats, high: Floats) -> Floats:
    """Clip a box by half planes, most violated first, and return the corners of the remaining polygon."""
    corners = np.array([low, (high[0], low[1]), high, (low[0], high[1])])
    margin = ON_LINE_TOLERANCE * np.abs(corners).max()
    for _ in range(MAX_CLIPS if len(planes) else 0):
        worst = np.max([planes[:, :2] @ corner for corner in corners], axis=0) - planes[:, 2]
        if worst.max() <= 2 * margin:
            break
        plane = planes[worst.argmax()]
        excess, kept = corners @ plane[:2] - plane[2] - margin, []
        for k in range(len(corners)):
            if (excess[k - 1] > 0) != (excess[k] > 0):
                fraction = excess[k - 1] / (excess[k - 1] - excess[k])
                kept.append(corners[k - 1] + fraction * (corners[k] - corners[k - 1]))
            if excess[k] <= 0:
                kept.append(corners[k])
        if not kept:
            return np.empty((0, 2))
        corners = np.array(kept)
    return corners


def _draw_polygon(chart: Chart, planes: Floats) -> bool:
    margin = chart.high - chart.low  # keeps the box's own edges out of view
    corners = clip_box(planes, chart.low - margin, chart.high + margin)
    chart.path(corners, "area blue")
    chart.path(np.vstack([corners, corners[:1]]), "line blue", 3)
    return len(corners) > 0


def _draw_boundary(chart: Chart, plane: Floats, name: str, color: str, rank: int) -> None:
    ends = clip_box(np.array([plane, -plane]), chart.low, chart.high)
    if not len(ends):
        return
    along = ends @ (plane[1], -plane[0])
    first, last = ends[along.argmin()], ends[along.argmax()]
    if color == "red":
        chart.path(clip_box(-plane[None], chart.low, chart.high), "area red")
    chart.path([first, last], f"line {color}", 2 if color == "red" else 1, name)
    # Stagger the labels along their lines, so that few overlap.
    chart.text(first + (0.3, 0.7, 0.5, 0.4, 0.6)[rank % 5] * (last - first), name, f"label {color}")


def _draw_nonlinear_region(chart: Chart, problem: Program) -> bool:
    grid, values = _sample_grid(problem, chart, REGION_GRID, with_rows=True)
    rows, lower, upper = values[..., 1:], problem.row_lower, problem.row_upper
    allowed = ((grid >= problem.lower) & (grid <= problem.upper)).all(axis=2)
    allowed &= ((rows >= lower) & (rows <= upper) | (lower == upper)).all(axis=2)
    allowed &= np.isfinite(values[..., 0])
    half = (grid[1, 1] - grid[0, 0]) / 2
    strips = []
    for i, start, end in runs(allowed):
        (left, bottom), (right, top) = grid[i, start] - half, grid[i, end - 1] + half
        strips.append([(left, bottom), (right, bottom), (right, top), (left, top)])
    if has_equations := bool((lower == upper).any()):
        chart.text(chart.high - 2 * half, "feasible only on the thick curves", "label blue", "end", 12)
    chart.path(np.reshape(strips, (-1, 4, 2)), "area blue")
    for i in range(min(len(lower), MAX_BOUNDARY_LINES)):
        for bound in {lower[i], upper[i]} - {-np.inf, np.inf}:
            width = 3 if lower[i] == upper[i] else 1.2
            name = row_name(problem.row_names, i)
            chart.path(_contour(grid, rows[..., i] - bound), "line blue", width, name)
    return has_equations or bool(strips)


def _sample_grid(problem: Program, chart: Chart, size: int, *, with_rows: bool) -> tuple[Floats, Floats]:
    """Return a grid over the chart, and the objective (and the rows, if `with_rows`) at each point."""
    grid = np.stack(np.meshgrid(*np.linspace(chart.low, chart.high, size).T), axis=-1)
    if isinstance(problem, QuadraticProgram):
        quadratic = 0 if problem.Q is None else (grid @ problem.Q.toarray() * grid).sum(axis=2) / 2
        return grid, (grid @ problem.c + quadratic)[..., None]
    evaluator, rows = evaluator_for(problem), np.empty(len(problem.row_lower))
    values = np.empty((size * size, 1 + with_rows * len(rows)))
    for point, out in zip(grid.reshape(-1, 2), values, strict=True):
        out[0] = evaluator.values(point, rows)
        out[1:] = rows[: len(out) - 1]
    return grid, values.reshape(size, size, -1)


def _contour(grid: Floats, values: Floats) -> Floats:
    """Return the segments of the zero contour, by marching squares."""
    field = np.dstack([grid, values])
    start = np.stack([field[:-1, :-1], field[:-1, 1:], field[1:, 1:], field[1:, :-1]], axis=2)
    start = start[np.isfinite(start[..., 2]).all(axis=2)]
    end = np.roll(start, -1, axis=1)
    crosses = (start[..., 2] > 0) != (end[..., 2] > 0)
    a, b = start[crosses], end[crosses]
    return np.asarray(a[:, :2] + a[:, 2:] / (a[:, 2:] - b[:, 2:]) * (b - a)[:, :2]).reshape(-1, 2, 2)
