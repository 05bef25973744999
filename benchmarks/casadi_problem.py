"""A nonlinear program in CasADi, used to run Ipopt and to check any solver's answer.

It shares neither derivatives nor the `.nl` reader with centralpath.
"""

import gzip
import re
import tempfile
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.checking import max_norm
from benchmarks.solvers import Answer, Solve
from centralpath import Result
from centralpath.model.arrays import Floats

ca = import_module("casadi")


@dataclass(frozen=True, kw_only=True)
class CasadiProblem:
    """Minimise `f` subject to `row_lower <= g <= row_upper` and `lower <= x <= upper`."""

    x: Any
    f: Any
    g: Any
    start: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    sense: float = 1.0  # -1 if `f` is the negated objective of a maximisation

    def ipopt(self, limit: float) -> Solve:
        """Build Ipopt's derivatives, and return the solve at default settings, which is the part to time."""
        options = {
            "ipopt": {"print_level": 0, "sb": "yes", "max_wall_time": limit},
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
        }
        solver = ca.nlpsol("ipopt", "ipopt", {"x": self.x, "f": self.f, "g": ca.densify(self.g)}, options)
        inputs = {"lbx": self.lower, "ubx": self.upper, "lbg": self.row_lower, "ubg": self.row_upper}

        def solve() -> Answer:
            output, stats = solver(x0=self.start, **inputs), solver.stats()
            status = "optimal" if stats["success"] else stats["return_status"]
            x, f, y, z = (output[name].full().ravel() for name in ("x", "f", "lam_g", "lam_x"))
            # CasADi's multipliers have the opposite sign to centralpath's.
            return Answer(status, stats["iter_count"], x, -self.sense * y, -self.sense * z, self.sense * f[0])

        return solve

    def objective_and_violation(self, x: Floats) -> tuple[float, float]:
        """The objective at `x`, and the largest absolute violation of a bound or a row."""
        f, g = self._evaluate([self.f, self.g], x)
        values = np.append(g, x)
        return self.sense * float(f[0]), max_norm(values - values.clip(*self._bounds()))

    def error(self, answer: Answer | Result) -> float:
        """The largest relative error in the objective and the first-order conditions; NaN if undefined."""
        y, z = self.sense * answer.y, self.sense * answer.z
        gradients = [ca.gradient(function, self.x) for function in (self.f, ca.dot(ca.DM(y), self.g))]
        f, g, gradient, Jty = self._evaluate([self.f, self.g, *gradients], answer.x)
        (lower, upper), values, duals = self._bounds(), np.append(g, answer.x), np.append(y, z)
        slack = np.where(duals > 0, values - lower, upper - values).clip(0, 1)
        scale = 1 + max_norm(gradient, Jty, z)
        return max_norm(
            max_norm(f - self.sense * answer.objective) / (1 + max_norm(f)),
            max_norm(values - values.clip(lower, upper)) / (1 + max_norm(values)),
            max_norm(gradient - Jty - z) / scale,
            max_norm(duals * slack * (lower < upper)) / (scale + max_norm(f)),
        )

    def _bounds(self) -> tuple[Floats, Floats]:
        return np.append(self.row_lower, self.lower), np.append(self.row_upper, self.upper)

    def _evaluate(self, expressions: list[Any], x: Floats) -> list[Floats]:
        return [value.full().ravel() for value in ca.Function("values", [self.x], expressions)(x)]


def read_nl(path: Path) -> CasadiProblem:
    """Read an AMPL `.nl` text file, which may be compressed with gzip."""
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    model = ca.NlpBuilder()
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "problem.nl")).write_bytes(text)
        model.import_nl(str(copy))
    # Scalar (SX) expressions evaluate much faster than the reader's matrix (MX) expressions.
    x = ca.SX.sym("x", len(model.x))
    f, g = ca.Function("model", [ca.vertcat(*model.x)], [model.f, ca.vertcat(ca.MX(0, 1), *model.g)])(x)
    return CasadiProblem(
        x=x,
        f=f,
        g=g,
        start=np.array(model.x_init),
        lower=np.array(model.x_lb),
        upper=np.array(model.x_ub),
        row_lower=np.array(model.g_lb),
        row_upper=np.array(model.g_ub),
        sense=-1.0 if re.search(rb"^O0 1", text, re.MULTILINE) else 1.0,
    )
