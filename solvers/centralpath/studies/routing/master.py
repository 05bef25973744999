"""The restricted master problems of column generation, over the paths found so far.

The largest path of each demand carries whatever the other paths do not. The variables are therefore the
fractions of their demands on the other paths, and each affects only the links on which its path differs from
the largest.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from centralpath.driver.dispatch import dispatch
from centralpath.model.arrays import Floats
from centralpath.model.checks import MAX_COEFFICIENT
from centralpath.model.monitor import Monitor
from centralpath.model.network import Paths, QueueCosts, RoutingNetwork
from centralpath.model.nonlinear import Callbacks, NonlinearProgram
from centralpath.model.options import Options
from centralpath.model.quadratic import LinearProgram, QuadraticProgram
from centralpath.model.result import Result
from centralpath.model.stop import Stop
from centralpath.studies.routing.settings import ROUTING
from centralpath.verify.routing import gap_scale


class RestrictedMaster:
    """Link flows are `base + change @ fractions`, with `fractions >= 0` and `sums @ fractions <= 1`."""

    def __init__(self, network: RoutingNetwork, paths: Paths, options: Options, stop: Stop) -> None:
        self._network, self._paths, self._stop = network, paths, stop
        options = replace(options, method="auto", iteration_limit=ROUTING.master_iterations, time_limit=None)
        # The demands are split exactly afterwards, so the masters need no absolute tolerance.
        options = replace(options, feasibility_tolerance=np.inf)
        self._options = replace(options, tolerance=ROUTING.master_tolerance_fraction * options.tolerance)
        by_size = np.lexsort((-paths.flow, paths.pair))
        pairs, firsts = np.unique(paths.pair[by_size], return_index=True)
        self._largest, self._others = by_size[firsts], np.delete(by_size, firsts)
        self._owner = np.searchsorted(pairs, paths.pair[self._others])
        loads = paths.incidence(len(network.tail))
        loads.data *= np.repeat(network.demand[paths.pair], np.diff(paths.starts))
        self._base: Floats = loads[self._largest].sum(axis=0)
        self._change = sp.csr_array((loads[self._others] - loads[self._largest[self._owner]]).T)
        count = len(self._others)
        demands, row = np.unique(self._owner, return_inverse=True)
        self._sums = sp.csr_array((np.ones(count), (row, np.arange(count))), shape=(len(demands), count))

    def minimize_utilization(self) -> tuple[Floats, Floats] | None:
        """Minimise the maximum link utilisation. Returns path weights, and link lengths from the dual."""
        capacity = self._network.costs.capacity
        links = np.flatnonzero((self._base > 0) | (np.diff(self._change.indptr) > 0))
        # Utilisations are divided by the current maximum, so that the tolerance is relative.
        unit = capacity[links] * np.max(self._paths.link_flows(len(capacity)) / capacity)
        bound_column = sp.csr_array(np.full((len(links), 1), -1.0))
        loads = sp.csr_array(sp.diags_array(1 / unit) @ self._change[links])
        rows: list[list[sp.csr_array[np.float64] | None]] = [[loads, bound_column], [self._sums, None]]
        c = np.append(np.zeros(len(self._others)), 1.0)
        row_upper = np.append(-self._base[links] / unit, np.ones(self._sums.shape[0]))
        if (result := self._solve(LinearProgram(c, sp.block_array(rows), row_upper=row_upper))) is None:
            return None
        lengths = np.zeros(len(capacity))
        lengths[links] = np.maximum(-result.y[: len(links)], 0) / unit
        return self._weights(result.x), lengths

    def minimize_cost(self) -> tuple[Floats, Floats] | None:
        """Minimise the objective from a flow below capacity. Returns path weights and dual link prices."""
        costs, paths, count = self._network.costs, self._paths, len(self._others)
        flow = paths.link_flows(len(self._base))
        if not count:
            return paths.flow, costs.price(flow)
        links = np.flatnonzero(np.diff(self._change.indptr))
        queues = isinstance(costs, QueueCosts)
        unit = (costs.capacity if queues else np.maximum(flow, paths.flow.mean()))[links]
        size = gap_scale(self._network, flow) or 1.0
        # Large fixed costs are charged to the paths, where the part that they have in common cancels. The
        # links keep the rest, without which an empty link's price would be zero and have no scale.
        fixed = np.maximum(costs.fixed - size / flow.sum(), 0)
        costs = replace(costs, fixed=costs.fixed - fixed)
        path_costs = np.asarray(self._change.T @ fixed) / size
        fractions = (paths.flow / self._network.demand[paths.pair])[self._others]
        offset = 1 - costs.total(flow).sum() / size - path_costs @ fractions
        link_rows: list[Any] = [sp.diags_array(-1 / unit) @ self._change[links], sp.eye_array(len(links))]
        rows = sp.block_array([link_rows, [self._sums, None]], format="coo")
        product, zeros = rows.tocsr(), np.zeros(count)

        def flows(x: Floats) -> Floats:
            all_flows = flow.copy()
            all_flows[links] = np.maximum(x[count:], 0) * unit
            return all_flows

        def objective(x: Floats) -> float:
            below_zero = costs.price(0 * flow)[links] * np.minimum(x[count:], 0) * unit
            congestion = (costs.total(flows(x)).sum() + below_zero.sum()) / size
            return float(congestion + path_costs @ x[:count] + offset)

        diagonal = np.arange(count, count + len(links))
        functions = Callbacks(
            objective=objective,
            gradient=lambda x: np.append(path_costs, costs.price(flows(x))[links] * unit / size),
            constraints=lambda x: product @ x,
            jacobian=lambda _: rows.data,
            hessian=lambda x, weight, _: costs.slope(flows(x))[links] * unit**2 * (weight / size),
            jacobian_pattern=(rows.row, rows.col),
            hessian_pattern=(diagonal, diagonal),
        )
        base, split_demands = self._base[links] / unit, self._sums.shape[0]
        start = np.append(fractions, flow[links] / unit)
        row_lower, row_upper = (np.append(base, np.full(split_demands, bound)) for bound in (-np.inf, 1.0))
        lower = np.append(zeros, np.full(len(links), -np.inf))
        upper = np.append(zeros + np.inf, np.full(len(links), 1.0 if queues else np.inf))
        # A path that starts with a tiny fraction of its demand may end with all of it, so none is scaled.
        program = NonlinearProgram(functions, start, row_lower, row_upper, lower, upper, variable_scale=1.0)
        if (result := self._solve(program)) is None:
            return None
        prices = costs.price(flow)
        prices[links] = np.maximum(result.y[: len(links)] * size / unit, costs.fixed[links])
        return self._weights(result.x), fixed + prices

    def _solve(self, program: QuadraticProgram | NonlinearProgram) -> Result | None:
        """Return any finite point, whatever its status, since it is verified on the whole network later."""
        result = dispatch(program, self._options, Monitor(self._options, None, self._stop), None)
        self._stop.check()
        return result if (np.abs(np.append(result.x, result.y)) < MAX_COEFFICIENT).all() else None

    def _weights(self, x: Floats) -> Floats:
        weights = np.empty(len(self._paths.pair))
        weights[self._others] = fractions = np.maximum(x[: len(self._others)], 0)
        weights[self._largest] = np.maximum(1 - np.bincount(self._owner, fractions, len(self._largest)), 0)
        return weights
