"""Cards for the sparsity of a program's matrices and factor, and for the range of its coefficients."""

from collections.abc import Callable, Iterator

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
SPY_BLOCKS = 160
SPY_PIXELS = 320
# Drawing the factor repeats the symbolic analysis, which takes many seconds above this size.
MAX_ANALYZED_ENTRIES = 3_000_000
# A range this wide uses up half of a double's digits, and the default tolerance needs the other half.
WIDE_RANGE = 1e8
# The rounding error of a number this large exceeds the default tolerance on a number near 1.
HUGE_VALUE = 1e9


# Groups of coefficients by title: their values, and a function that names the row, column or entry at an
# index of the values.
CoefficientGroups = dict[str, tuple[Floats, Callable[[int], str]]]


def structure_cards(problem: Program, result: Result) -> Iterator[str]:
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
    yield _scaling_card(groups)


def _matrices(problem: Program) -> tuple[Csr, Csr, CoefficientGroups]:
    evaluator = evaluator_for(problem)
    A, n = evaluator.jacobian_pattern, len(problem.lower)
    H = evaluator.hessian_pattern or Csr.zeros(n, n)

    def column(j: int) -> str:
        return column_name(problem.column_names, j % n)

    def row(i: int) -> str:
        return row_name(problem.row_names, i % A.shape[0])

    def entry(k: int) -> str:
        return f"{column(int(A.indices[k]))} in {row(int(np.searchsorted(A.indptr, k, 'right')) - 1)}"

    bounds: CoefficientGroups = {
        "row bounds": (np.concatenate([problem.row_lower, problem.row_upper]), row),
        "variable bounds": (np.concatenate([problem.lower, problem.upper]), column),
    }
    gradient, entries, curvature = np.empty(n), np.empty(len(A.indices)), np.empty(len(H.indices))
    if not isinstance(problem, QuadraticProgram):
        # Use the starting point, because many derivatives are zero at a solution.
        evaluator.derivatives(np.clip(problem.start, problem.lower, problem.upper), gradient, entries)
        derivatives = {"starting Jacobian": (entries, entry), "starting gradient": (gradient, column)}
        return A, H, {**derivatives, **bounds}
    evaluator.derivatives(np.zeros(n), gradient, entries)
    evaluator.hessian(np.zeros(n), 1.0, np.zeros(A.shape[0]), curvature)
    linear = {"matrix": (entries, entry), "costs": (gradient, column)}
    return A, H, {**linear, "quadratic costs": (curvature, lambda k: column(int(H.indices[k]))), **bounds}


def _scaling_card(groups: CoefficientGroups) -> str:
    rows, warnings = [], []
    for title, (values, locate) in groups.items():
        sizes = np.where(np.isfinite(values) & (values != 0), np.abs(values), np.nan)
        if np.isnan(sizes).all():
            continue
        low, high = int(np.nanargmin(sizes)), int(np.nanargmax(sizes))
        rows.append((title, f"{sizes[low]:.3g}", f"{sizes[high]:.3g}"))
        largest = f"{sizes[high]:.3g} ({locate(high)})"
        if sizes[high] > WIDE_RANGE * sizes[low]:
            warnings.append(f"Wide range in the {title}: from {sizes[low]:.3g} ({locate(low)}) to {largest}.")
        elif sizes[high] >= HUGE_VALUE:
            warnings.append(f"Huge numbers in the {title}: up to {largest}.")
    if not rows:
        return ""
    advice = "No range is wide enough to cause trouble."
    if warnings:
        advice = "This can cost accuracy. Change the units, and omit large bounds that stand for infinity."
    table = dict(zip(("nonzeros of", "smallest", "largest"), np.array(rows).T, strict=True))
    remarks = [*(note(text, "orange") for text in warnings), note(advice)]
    return card("Scaling", table_html("", table), *remarks, wide=True)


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
