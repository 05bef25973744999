"""Cards for the sparsity of a program's matrices and factor, and for the range of its coefficients."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from centralpath.derivatives import evaluator_for
from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.plan import choose_plan
from centralpath.linalg.graph import Graph
from centralpath.linalg.ordering import Ordering
from centralpath.model.arrays import Csr, Mask
from centralpath.model.choices import CHOICES
from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.problem import Program, column_name
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.ranges import (
    Coefficients,
    bound_coefficients,
    bound_warnings,
    matrix_coefficients,
    range_warnings,
)
from centralpath.model.result import Result
from centralpath.model.stop import Stop
from centralpath.model.tables import table_html
from centralpath.model.text import format_count
from centralpath.report.drawing import HALF_WIDTH, Canvas
from centralpath.report.markup import card, legend, note

# A larger matrix is drawn in this many blocks a side, each about two pixels wide.
SPY_BLOCKS = 160
SPY_PIXELS = 320
# Drawing the factor repeats the symbolic analysis, which takes many seconds above this size.
MAX_ANALYZED_ENTRIES = 3_000_000
# The ends of a range are named if it spans half of a double's digits.
WIDE_RANGE = 1e8


def structure_cards(problem: Program, result: Result, feasibility_tolerance: float) -> Iterator[str]:
    try:
        A, H, groups = _matrices(problem)
    except InputError as error:
        yield card("Sparsity", note(f"Not drawn: {error}"))
        return
    m, n = A.shape
    if len(A.indices):
        shape = f"{format_count(m, 'row')}, {format_count(n, 'column')}"
        text = f"{shape} and {format_count(A.nnz, 'nonzero')}.{_block_note(m, n)}"
        yield card("The constraint matrix", _spy(A.shape, (_blocks(A), "blue")), note(text))
    if len(H.indices):
        text = f"{format_count(len(H.indices), 'nonzero')} in the Hessian.{_block_note(n)}"
        yield card("Second derivatives", _spy(H.shape, (_blocks(H), "blue")), note(text))
    if result.statistics.system:
        yield _factor_card(problem, result, A, H)
    yield _scaling_card(problem, groups, feasibility_tolerance)


def _matrices(problem: Program) -> tuple[Csr, Csr, dict[str, Coefficients]]:
    evaluator = evaluator_for(problem)
    A, n = evaluator.jacobian_pattern, len(problem.lower)
    H = evaluator.hessian_pattern or Csr.zeros(n, n)
    gradient, entries, curvature = np.empty(n), np.empty(len(A.indices)), np.empty(len(H.indices))
    column = partial(column_name, problem.column_names)
    matrix, costs = matrix_coefficients(problem, A._replace(data=entries)), Coefficients(gradient, column)
    if isinstance(problem, QuadraticProgram):
        evaluator.derivatives(np.zeros(n), gradient, entries)
        evaluator.hessian(np.zeros(n), 1.0, np.zeros(A.shape[0]), curvature)
        quadratic = Coefficients(curvature, lambda k: column(int(H.indices[k])))
        groups = {"matrix": matrix, "costs": costs, "quadratic costs": quadratic}
    else:
        # Use the starting point, because many derivatives are zero at a solution.
        evaluator.derivatives(np.clip(problem.start, problem.lower, problem.upper), gradient, entries)
        groups = {"starting Jacobian": matrix, "starting gradient": costs}
    return A, H, groups | bound_coefficients(problem)


def _scaling_card(problem: Program, groups: dict[str, Coefficients], feasibility_tolerance: float) -> str:
    rows, wide_ranges = [], []
    for title, group in groups.items():
        if extremes := group.extremes():
            smallest, largest = np.abs(group.values[list(extremes)])
            rows.append((title, f"{smallest:.3g}", f"{largest:.3g}"))
            if largest > WIDE_RANGE * smallest:
                low, high = map(group.describe, extremes)
                wide_ranges.append(note(f"Wide range in the {title}: from {low} to {high}."))
    if not rows:
        return ""
    is_quadratic = isinstance(problem, QuadraticProgram)
    warnings = (range_warnings if is_quadratic else bound_warnings)(problem, feasibility_tolerance)
    remarks = [note(f"{text[0].upper()}{text[1:]}.", "orange") for text in warnings]
    if wide_ranges and not is_quadratic:
        remarks.append(note("If the solve is slow or inaccurate, give scale factors or change the units."))
    table = dict(zip(("nonzeros of", "smallest", "largest"), np.array(rows).T, strict=True))
    remarks = remarks or [note("No range is wide enough to cause trouble after scaling.")]
    return card("Scaling", table_html("", table), *wide_ranges, *remarks, wide=True)


def _factor_card(problem: Program, result: Result, A: Csr, H: Csr) -> str:
    title, s = "The factor", result.statistics
    if max(len(A.indices) + len(H.indices) + sum(A.shape), s.matrix_nonzeros) > MAX_ANALYZED_ENTRIES:
        return card(title, note(f"Not drawn, since the system has over {MAX_ANALYZED_ENTRIES:,} entries."))
    system = s.system if s.system in CHOICES["kkt"] else "augmented"
    options = Options(kkt=system, ordering="metis" if s.ordering == "metis" else "amd")
    plan = choose_plan(KktMatrix(H, A), problem.row_lower != problem.row_upper, options, Stop())
    size = plan.graph.size
    if not size:
        return ""
    given, filled = factor_blocks(plan.graph, plan.ordering)
    text = (
        f"The {plan.form.name} system in {plan.ordering.name} order, for the problem as stated, before any "
        f"presolve: {format_count(size, 'row')}, and "
        f"{format_count(plan.ordering.nonzeros, 'nonzero')} in the factor."
    )
    picture = _spy((size, size), (filled & ~given, "orange"), (given, "blue"))
    key = legend(("■", "blue", "the system's own entries"), ("■", "orange", "fill"))
    return card(title, picture, key, note(text + _block_note(size)))


def factor_blocks(graph: Graph, ordering: Ordering) -> tuple[Mask, Mask]:
    """Mark the blocks of the permuted lower triangle that are nonzero in the matrix, and in its factor."""
    size, side = graph.size, min(graph.size, SPY_BLOCKS)
    step = np.argsort(ordering.order)
    rows, columns = np.repeat(step, np.diff(graph.indptr)), step[graph.indices]
    rows, columns = rows[rows > columns] * side // size, columns[rows > columns]
    given = np.eye(side, dtype=bool)
    given[rows, columns * side // size] = True
    # Each column's nonzero blocks are a bit set, which is merged into its parent's in the elimination tree.
    bits, of_block = [0] * size, [0] * side
    for pair in np.unique(columns * side + rows).tolist():
        bits[pair // side] |= 1 << pair % side
    for j, parent in enumerate(ordering.parent.tolist()):
        of_block[j * side // size] |= bits[j]
        if parent >= 0:
            bits[parent] |= bits[j]
    filled = np.array([[word >> i & 1 for word in of_block] for i in range(side)], bool)
    return given, np.tril(filled) | given


def _blocks(matrix: Csr) -> Mask:
    m, n = matrix.shape
    height, width = min(m, SPY_BLOCKS), min(n, SPY_BLOCKS)
    starts = matrix.indptr[-(-np.arange(height + 1) * m // height)]
    marked = np.zeros((height, width), bool)
    for i in range(height):
        marked[i, matrix.indices[starts[i] : starts[i + 1]].astype(np.int64) * width // n] = True
    return marked


def _block_note(*sizes: int) -> str:
    return " A mark is a block with any nonzero." if max(sizes) > SPY_BLOCKS else ""


def _spy(shape: tuple[int, int], *layers: tuple[Mask, str]) -> str:
    scale = min(SPY_PIXELS / shape[0], (HALF_WIDTH - 2) / shape[1], SPY_PIXELS / 12)
    width, height = (max(scale * length, min(length * 8, SPY_PIXELS / 4)) for length in shape[::-1])
    canvas, left = Canvas("sparsity", HALF_WIDTH, round(height) + 2), (HALF_WIDTH - width) / 2
    canvas.box((left, 1), (left + width, height + 1), "line rule")
    for marked, color in layers:
        stretch = f"translate({left:.1f} 1) scale({width / marked.shape[1]:.4f} {height / len(marked):.4f})"
        moves = "".join(f"M{a} {i}H{b}v1H{a}z" for i, a, b in runs(marked).tolist())
        canvas.add("path", f'class="solid {color}" transform="{stretch}" d="{moves}"')
    return canvas.svg()


def runs(marked: Mask) -> NDArray[np.int64]:
    """Return the row, the start and the end of each horizontal run of True."""
    rows, edges = np.nonzero(np.diff(marked, axis=1, prepend=False, append=False))
    return np.column_stack([rows[::2], edges[::2], edges[1::2]])
