"""What a nonlinear method needs to know of a problem's functions."""

from typing import Protocol

from centralpath.model.arrays import Csr, Floats


class Evaluator(Protocol):
    """The stated objective f (not negated for a maximisation), the rows g, and their sparse derivatives.

    Results go into the caller's buffers, in the order of the patterns, which never change. Where a function
    is undefined the result is NaN or infinite: nothing is raised and nothing warns.
    """

    @property
    def jacobian_pattern(self) -> Csr:
        """Rows by variables; its `data` means nothing."""

    @property
    def hessian_pattern(self) -> Csr | None:
        """Both triangles of the Lagrangian's Hessian; None if there are no second derivatives."""

    def values(self, x: Floats, rows: Floats) -> float:
        """Fill `rows` with g(x) and return f(x)."""

    def derivatives(self, x: Floats, gradient: Floats, jacobian: Floats) -> None:
        """Fill in the dense gradient of f and the entries of the Jacobian of g."""

    def hessian(self, x: Floats, objective_weight: float, row_weights: Floats, entries: Floats) -> None:
        """Fill in the entries of the Hessian of `objective_weight * f + row_weights'g`."""
