"""The sparsity of a program's matrix and of its factor, and the sizes of its numbers."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from centralpath.derivatives import evaluator_for
from centralpath.kkt._matrix import KktMatrix
from centralpath.kkt.plan import choose_plan
from centralpath.linalg.graph import Graph
from centralpath.linalg.ordering import Ordering
from centralpath.model.arrays import Csr, Floats, Mask
from centralpath.model.choices import CHOICES
from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.problem import Program, column_name, row_name
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.result import Result
from centralpath.model.stop import Stop
from centralpath.model.tables import table_html
from centralpath.model.text import format_count
from centralpath.report.drawing import HALF_WIDTH, Canvas
from centralpath.report.markup import card, legend, note

# A larger matrix is drawn in this many blocks a side, each about two pixels wide.
BLOCKS = 160
SIDE = 320
# The factor is analysed again for its picture, which past this many entries and nodes takes many seconds.
MOST_ANALYSED = 3_000_000
# Numbers this far apart leave half of a double's digits, which is all that the default tolerance needs.
WIDE_RANGE = 1e8
# Beside a number of this size, rounding alone passes the default tolerance on a number near 1.
HUGE = 1e9


class Numbers(NamedTuple):
    title: str
    values: Floats
    place: Callable[[int], str]


def structure_cards(problem: Program, result: Result) -> Iterator[str]:
    try:
        A, H, numbers = _matrices(problem)
    except InputError as error:
        yield card("Sparsity", note(f"Not drawn: {error}"))
        return
    m, n = A.shape
    if len(A.indices):
        shape = f"{format_count(m, 'row')}, {format_count(n, 'column')}"
        text = f"{shape} and {format_count(A.nnz, 'nonzero')}."
        yield card("The constraint matrix", _spy(A.shape, (_blocks(A), "blue")), note(text + _coarse(m, n)))
    if len(H.indices):
        text = f"{format_count(len(H.indices), 'nonzero')} in the Hessian.{_coarse(n)}"
        yield card("Second derivatives", _spy(H.shape, (_blocks(H), "blue")), note(text))
    if result.statistics.system:
        yield _factor(problem, result, A, H)
    yield _scaling(numbers)


def _matrices(problem: Program) -> tuple[Csr, Csr, list[Numbers]]:
    evaluator = evaluator_for(problem)
    A, n = evaluator.jacobian_pattern, len(problem.lower)
    H = evaluator.hessian_pattern or Csr.zeros(n, n)

    def column(j: int) -> str:
        return column_name(problem.column_names, j % n)

    def row(i: int) -> str:
        return row_name(problem.row_names, i % A.shape[0])

    def entry(k: int) -> str:
        return f"{column(int(A.indices[k]))} in {row(int(np.searchsorted(A.indptr, k, 'right')) - 1)}"

    numbers = [
        Numbers("row bounds", np.concatenate([problem.row_lower, problem.row_upper]), row),
        Numbers("variable bounds", np.concatenate([problem.lower, problem.upper]), column),
    ]
    gradient, entries, curvature = np.empty(n), np.empty(len(A.indices)), np.empty(len(H.indices))
    if not isinstance(problem, QuadraticProgram):
        # At the start, since at a solution many derivatives vanish by design.
        evaluator.derivatives(np.clip(problem.start, problem.lower, problem.upper), gradient, entries)
        first = [Numbers("starting Jacobian", entries, entry), Numbers("starting gradient", gradient, column)]
        return A, H, first + numbers
    evaluator.derivatives(np.zeros(n), gradient, entries)
    evaluator.hessian(np.zeros(n), 1.0, np.zeros(A.shape[0]), curvature)
    quadratic = Numbers("quadratic costs", curvature, lambda k: column(int(H.indices[k])))
    return A, H, [Numbers("matrix", entries, entry), Numbers("costs", gradient, column), quadratic, *numbers]


def _scaling(groups: list[Numbers]) -> str:
    rows, warnings = [], []
    for title, values, place in groups:
        sizes = np.where(np.isfinite(values) & (values != 0), np.abs(values), np.nan)
        if np.isnan(sizes).all():
            continue
        least, most = int(np.nanargmin(sizes)), int(np.nanargmax(sizes))
        rows.append((title, f"{sizes[least]:.3g}", f"{sizes[most]:.3g}"))
        largest = f"{sizes[most]:.3g} ({place(most)})"
        if sizes[most] > WIDE_RANGE * sizes[least]:
            warnings.append(
                f"Wide range in the {title}: from {sizes[least]:.3g} ({place(least)}) to {largest}."
            )
        elif sizes[most] >= HUGE:
            warnings.append(f"Huge numbers in the {title}: up to {largest}.")
    if not rows:
        return ""
    advice = "No range is wide enough to cause trouble."
    if warnings:
        advice = "This can cost accuracy. Change the units, and leave out bounds that only stand for none."
    table = dict(zip(("nonzeros of", "smallest", "largest"), np.array(rows).T, strict=True))
    remarks = [*(note(text, "orange") for text in warnings), note(advice)]
    return card("Scaling", table_html("", table), *remarks, wide=True)


def _factor(problem: Program, result: Result, A: Csr, H: Csr) -> str:
    title, s = "The factor", result.statistics
    if max(len(A.indices) + len(H.indices) + sum(A.shape), s.matrix_nonzeros) > MOST_ANALYSED:
        return card(title, note(f"Not drawn, since the system has over {MOST_ANALYSED:,} entries."))
    options = Options(
        kkt=s.system if s.system in CHOICES["kkt"] else "augmented",
        ordering="metis" if s.ordering == "metis" else "amd",
    )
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
    return card(title, picture, key, note(text + _coarse(size)))


def factor_blocks(graph: Graph, ordering: Ordering) -> tuple[Mask, Mask]:
    """Which blocks of the ordered lower triangle hold an entry of the matrix, and which of its factor."""
    size, side = graph.size, min(graph.size, BLOCKS)
    step = np.argsort(ordering.order)
    rows, columns = step[_rows(graph.indptr)], step[graph.indices]
    rows, columns = rows[rows > columns] * side // size, columns[rows > columns]
    given = np.eye(side, dtype=bool)
    given[rows, columns * side // size] = True
    # A column's blocks are the bits of an integer, and it hands them on to its parent in the tree.
    bits, of_block = [0] * size, [0] * side
    for pair in np.unique(columns * side + rows).tolist():
        bits[pair // side] |= 1 << pair % side
    for j, parent in enumerate(ordering.parent.tolist()):
        of_block[j * side // size] |= bits[j]
        if parent >= 0:
            bits[parent] |= bits[j]
    filled = np.array([[word >> i & 1 for word in of_block] for i in range(side)], bool)
    return given, np.tril(filled) | given


def _rows(indptr: NDArray[np.integer]) -> NDArray[np.int64]:
    return np.repeat(np.arange(len(indptr) - 1), np.diff(indptr))


def _blocks(matrix: Csr) -> Mask:
    m, n = matrix.shape
    height, width = min(m, BLOCKS), min(n, BLOCKS)
    starts = matrix.indptr[-(-np.arange(height + 1) * m // height)]
    marked = np.zeros((height, width), bool)
    for i in range(height):
        marked[i, matrix.indices[starts[i] : starts[i + 1]].astype(np.int64) * width // n] = True
    return marked


def _coarse(*sizes: int) -> str:
    return " A mark is a block with any nonzero." if max(sizes) > BLOCKS else ""


def _spy(shape: tuple[int, int], *layers: tuple[Mask, str]) -> str:
    scale = min(SIDE / shape[0], (HALF_WIDTH - 2) / shape[1], SIDE / 12)
    width, height = (max(scale * length, min(length * 8, SIDE / 4)) for length in shape[::-1])
    canvas, left = Canvas("sparsity", HALF_WIDTH, round(height) + 2), (HALF_WIDTH - width) / 2
    canvas.box((left, 1), (left + width, height + 1), "line rule")
    for marked, colour in layers:
        stretch = f"translate({left:.1f} 1) scale({width / marked.shape[1]:.4f} {height / len(marked):.4f})"
        moves = "".join(f"M{a} {i}H{b}v1H{a}z" for i, a, b in runs(marked).tolist())
        canvas.add("path", f'class="solid {colour}" transform="{stretch}" d="{moves}"')
    return canvas.svg()


def runs(marked: Mask) -> NDArray[np.int64]:
    """The row, the start and the end of each run of marks."""
    rows, edges = np.nonzero(np.diff(marked, axis=1, prepend=False, append=False))
    return np.column_stack([rows[::2], edges[::2], edges[1::2]])


structure = structure_cards  # TEMPORARY
