"""The interface through which the nonlinear methods evaluate a problem's functions."""

from typing import Protocol

from centralpath.model.arrays import Csr, Floats


class Evaluator(Protocol):
    """Evaluates the objective f, the constraint functions g, and their sparse derivatives.

    f is the objective as stated: it is not negated for a maximisation. Results are written to the caller's
    buffers in the order of the sparsity patterns, which never change. Where a function is undefined, the
    result is NaN or infinite, with no exception and no warning.
    """

    @property
    def jacobian_pattern(self) -> Csr:
        """One row for each constraint and one column for each variable. Its `data` is unused."""

    @property
    def hessian_pattern(self) -> Csr | None:
        """Both triangles of the Hessian of the Lagrangian, or None if there are no second derivatives."""

    def values(self, x: Floats, rows: Floats) -> float:
        """Fill `rows` with g(x) and return f(x)."""

    def derivatives(self, x: Floats, gradient: Floats, jacobian: Floats) -> None:
        """Fill in the dense gradient of f and the entries of the Jacobian of g."""

    def hessian(self, x: Floats, objective_weight: float, row_weights: Floats, entries: Floats) -> None:
        """Fill in the entries of the Hessian of `objective_weight * f + row_weights'g`."""
