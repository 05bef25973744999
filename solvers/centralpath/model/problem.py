"""The problem classes as type unions, and the names under which a problem and its parts are shown."""

from collections.abc import Sequence

from centralpath.model.nonlinear import NonlinearProgram
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.study import Study
from centralpath.model.text import format_count, printable

Program = QuadraticProgram | NonlinearProgram
Problem = Program | Study


def heading(problem: Problem) -> str:
    """Return the problem's name and size in one line, as in "afiro: 27 rows, 32 columns, 83 nonzeros"."""
    if isinstance(problem, Study):
        return f"{printable(problem.name) or problem.KIND}: {problem.describe()}"
    sizes = [format_count(len(problem.row_lower), "row"), format_count(len(problem.lower), "column")]
    if isinstance(problem, QuadraticProgram):
        sizes.append(format_count(problem.A.nnz, "nonzero"))
    return f"{printable(problem.name) or 'problem'}: {', '.join(sizes)}"


def column_name(names: Sequence[str] | None, index: int) -> str:
    return names[index] if names else f"x[{index}]"


def row_name(names: Sequence[str] | None, index: int) -> str:
    return names[index] if names else f"A[{index}]"
