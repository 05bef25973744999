"""Programs over the paths found so far, for the interior-point methods.

Each demand's largest path carries what its others leave. So the variables are the other paths' shares of
their demands, and a share touches only the links where its path and the largest one differ.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from centralpath.driver.dispatch import dispatch
from centralpath.model.arrays import Floats
from centralpath.model.checks import LARGEST_COEFFICIENT
from centralpath.model.monitor import Monitor
from centralpath.model.network import Network, Paths, QueueCosts
from centralpath.model.nonlinear import Callbacks, NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.quadratic import LinearProgram, QuadraticProgram
from centralpath.model.result import Result
from centralpath.model.stop import Stop

# The barrier method needs tens of iterations here; past this many it is not converging.
MOST_ITERATIONS = 300


class Restricted:
    """Link flows are `base + change @ shares`, with `shares >= 0` and `sums @ shares <= 1`."""

    def __init__(self, network: Network, paths: Paths, options: Options, stop: Stop) -> None:
        self._network, self._paths, self._stop = network, paths, stop
        self._options = replace(options, method="auto", iteration_limit=MOST_ITERATIONS, time_limit=None)
        by_size = np.lexsort((-paths.flow, paths.pair))
        pairs, firsts = np.unique(paths.pair[by_size], return_index=True)
        self._largest, self._others = by_size[firsts], np.delete(by_size, firsts)
        self._owner = np.searchsorted(pairs, paths.pair[self._others])
        loads = paths.incidence(len(network.tail))
        loads.data *= np.repeat(network.demand[paths.pair], np.diff(paths.starts))
        self._base: Floats = loads[self._largest].sum(axis=0)
        self._change = sp.csr_array((loads[self._others] - loads[self._largest[self._owner]]).T)
        count = len(self._others)
        choosers, row = np.unique(self._owner, return_inverse=True)
        self._sums = sp.csr_array((np.ones(count), (row, np.arange(count))), shape=(len(choosers), count))

    def least_utilisation(self, tolerance: float) -> tuple[Floats, Floats] | None:
        """The path weights that keep the busiest link least busy, and the link lengths that prove it."""
        capacity = self._network.costs.capacity
        links = np.flatnonzero((self._base > 0) | (np.diff(self._change.indptr) > 0))
        # Utilisations are relative to the present one, so that the tolerance is relative too.
        unit = capacity[links] * np.max(self._paths.link_flows(len(capacity)) / capacity)
        busiest = sp.csr_array(np.full((len(links), 1), -1.0))
        loads = sp.csr_array(sp.diags_array(1 / unit) @ self._change[links])
        rows: list[list[sp.csr_array[np.float64] | None]] = [[loads, busiest], [self._sums, None]]
        program = LinearProgram(
            c=np.append(np.zeros(len(self._others)), 1.0),
            A=sp.block_array(rows),
            row_upper=np.append(-self._base[links] / unit, np.ones(self._sums.shape[0])),
        )
        if (result := self._solved(program, tolerance)) is None:
            return None
        lengths = np.zeros(len(capacity))
        lengths[links] = np.maximum(-result.y[: len(links)], 0) / unit
        return self._weights(result.x), lengths

    def least_cost(self, tolerance: float) -> tuple[Floats, Floats] | None:
        """The best path weights, and the link prices that the multipliers give. Starts below capacity."""
        costs, paths, count = self._network.costs, self._paths, len(self._others)
        flow = paths.link_flows(len(self._base))
        if not count:
            return paths.flow, costs.price(flow)
        links = np.flatnonzero(np.diff(self._change.indptr))
        queues = isinstance(costs, QueueCosts)
        unit = (costs.capacity if queues else np.maximum(flow, paths.flow.mean()))[links]
        size = float(costs.total(flow).sum())
        rows = sp.block_array(
            [
                [sp.diags_array(-1 / unit) @ self._change[links], sp.eye_array(len(links))],
                [self._sums, None],
            ],
            format="coo",
        )
        product, no_shares = rows.tocsr(), np.zeros(count)

        def flows(x: Floats) -> Floats:
            whole = flow.copy()
            whole[links] = np.maximum(x[count:], 0) * unit
            return whole

        def objective(x: Floats) -> float:
            below_zero = costs.price(0 * flow)[links] * np.minimum(x[count:], 0) * unit
            return float(costs.total(flows(x)).sum() + below_zero.sum()) / size

        diagonal = np.arange(count, count + len(links))
        functions = Callbacks(
            objective=objective,
            gradient=lambda x: np.append(no_shares, costs.price(flows(x))[links] * unit / size),
            constraints=lambda x: product @ x,
            jacobian=lambda _: rows.data,
            hessian=lambda x, weight, _: costs.slope(flows(x))[links] * unit**2 * (weight / size),
            jacobian_pattern=(rows.row, rows.col),
            hessian_pattern=(diagonal, diagonal),
        )
        shares = (paths.flow / self._network.demand[paths.pair])[self._others]
        base, choosers = self._base[links] / unit, self._sums.shape[0]
        program = NonlinearProgram(
            functions,
            start=np.append(shares, flow[links] / unit),
            row_lower=np.append(base, np.full(choosers, -np.inf)),
            row_upper=np.append(base, np.ones(choosers)),
            lower=np.append(no_shares, np.full(len(links), -np.inf)),
            upper=np.append(no_shares + np.inf, np.full(len(links), 1.0 if queues else np.inf)),
        )
        if (result := self._solved(program, tolerance)) is None:
            return None
        prices = costs.price(flow)
        prices[links] = np.maximum(result.y[: len(links)] * size / unit, costs.fixed[links])
        return self._weights(result.x), prices

    def _solved(self, program: QuadraticProgram | NonlinearProgram, tolerance: float) -> Result | None:
        """Any finite point is of use, since only the check of the whole network grants a status."""
        options = replace(self._options, tolerance=tolerance)
        result = dispatch(program, options, Monitor(options, None, self._stop), None)
        self._stop.check()
        return result if (np.abs(np.append(result.x, result.y)) < LARGEST_COEFFICIENT).all() else None

    def _weights(self, x: Floats) -> Floats:
        weights = np.empty(len(self._paths.pair))
        weights[self._others] = shares = np.maximum(x[: len(self._others)], 0)
        weights[self._largest] = np.maximum(1 - np.bincount(self._owner, shares, len(self._largest)), 0)
        return weights
