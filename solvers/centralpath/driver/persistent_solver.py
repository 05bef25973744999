"""Re-solves a problem as its data changes."""

from dataclasses import fields, replace
from typing import Any

from centralpath.driver import convex_driver
from centralpath.driver.classification import ClassifiedProblem
from centralpath.driver.convexity import Convexity
from centralpath.driver.kkt_cache import KktCache
from centralpath.driver.registry import select_method, with_option_warnings
from centralpath.driver.task import Task
from centralpath.model.errors import InputError
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram
from centralpath.model.ranges import range_warnings
from centralpath.model.result import ProgressCallback, Result, Status, issue_warnings, with_warnings
from centralpath.model.start import Start
from centralpath.model.stop import Stop


class Solver:
    """Holds a linear or convex quadratic program, and keeps its symbolic analysis between solves.

    Use each `Solver` from one thread at a time.

    Args:
        problem: A linear or convex quadratic program.
        **options: Those of `solve`. `presolve` defaults to `False`, because its reductions, and so the
            analysis, change with the data.

    Raises:
        InputError: If the problem is not convex, or the options ask for a method other than Mehrotra's, for a
            vertex, or for the iterates.

    Example:
        >>> import centralpath
        >>> problem = centralpath.LinearProgram(c=[3, 5], A=[[1, 2]], row_upper=[14], maximize=True)
        >>> solver = centralpath.Solver(problem)
        >>> round(solver.solve().objective, 4)
        42.0
        >>> solver.update(c=[2, 5])
        >>> round(solver.solve().objective, 4)
        35.0
    """

    def __init__(self, problem: QuadraticProgram, **options: Any) -> None:
        if not isinstance(problem, QuadraticProgram):
            raise InputError(f"problem must be a linear or quadratic program, not {type(problem).__name__}")
        self._options = Options.from_keywords({"presolve": False, **options})
        if self._options.method not in ("auto", "mehrotra"):
            raise InputError(f"a Solver uses method 'mehrotra'; call solve for {self._options.method!r}")
        if self._options.record_iterates:
            raise InputError("a Solver does not record iterates; call solve for that")
        if self._options.find_feasible:
            raise InputError("a Solver always uses the objective; call find_feasible to ignore it")
        if self._options.crossover or self._options.ranging:
            raise InputError("a Solver finds no vertex; call solve with method 'simplex' and a start")
        self._set_problem(problem, None)
        self._cache = KktCache()
        self._last: Start | None = None

    def _set_problem(self, problem: QuadraticProgram, convexity: Convexity | None) -> None:
        classified = ClassifiedProblem(problem, self._options, Stop())
        if convexity is not None:
            classified.convexity = convexity
        self._method = select_method("mehrotra", classified)
        self._problem, self._classified = problem, classified

    @property
    def problem(self) -> QuadraticProgram:
        """The problem, with all updates applied."""
        return self._problem

    def update(self, **changes: Any) -> None:
        """Replace fields of the problem.

        The analysis is kept unless a matrix gains an entry where it had none or, with `kkt="dual-normal"`, an
        inequality becomes an equation.

        Args:
            **changes: New values, named as the arguments of `QuadraticProgram`.

        Raises:
            InputError: If a name or a value is invalid. The problem is then unchanged.
        """
        known = [field.name for field in fields(self._problem)]
        for name in changes:
            if name not in known:
                raise InputError(f"a problem has no field {name!r}; its fields are {', '.join(known)}")
        shape, same_curvature = self._problem.A.shape, not changes.keys() & {"Q", "maximize"}
        convexity = self._classified.convexity if same_curvature else None
        self._set_problem(replace(self._problem, **changes), convexity)
        if self._problem.A.shape != shape:
            self._last = None

    def solve(self, *, warm_start: bool = True, on_progress: ProgressCallback | None = None) -> Result:
        """Solve the current problem.

        Args:
            warm_start: Whether to start from the last optimal solution, if there is one.
            on_progress: Called with a `Progress` after each iteration.

        Returns:
            The result, as from `centralpath.solve`.
        """
        monitor, start = Monitor(self._options, on_progress), self._last if warm_start else None
        task = Task(self._method, self._classified, self._options, monitor, start)
        result = convex_driver.solve(task, self._cache)
        if result.status is Status.OPTIMAL:
            self._last = Start(result.x.copy(), result.y.copy(), result.z.copy())
        result = with_warnings(result, range_warnings(self._problem, self._options.feasibility_tolerance))
        return issue_warnings(with_option_warnings(result, self._options))
