"""A routing solve: equilibrate, and where that stalls, make the flow fit and take Newton steps."""

from dataclasses import dataclass

import numpy as np

from centralpath.methods.traffic_assignment.solver import KNEE, Equilibration
from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.network import Network, Paths, QueueCosts
from centralpath.model.options import Options
from centralpath.model.result import Status
from centralpath.model.stop import Stopped
from centralpath.studies.routing.restricted import Restricted
from centralpath.verify.routing import CheckedFlows, CheckedLengths, check_flows, check_lengths

# Equilibration has stalled when this many sweeps have not halved the gap. Queues stall near capacity, where
# Newton steps do much better. On roads slow spells pass, and Newton steps get dear faster than sweeps do.
PATIENCE, LINKS_PER_EXTRA_SWEEP = 4, 500
# At this gap the paths in use are a good first set for an interior-point method.
HANDOVER_GAP = 1e-3
# Programs over known paths are solved this much more tightly than the whole, which adds up their errors.
RESTRICTED_SHARE = 0.01
# Path generation ends in tens of rounds; this only guards against endless ties.
MOST_ROUNDS = 500
# The gap need not fall in each round of the barrier method, but does within this many.
ROUND_PATIENCE = 20
# Objectives closer than this share are equally good.
SAME_OBJECTIVE = 1e-12
# An interior point leaves a trace on each path, and a length on each link. Shares below this are tried as 0.
TRACE = 1e-6


@dataclass
class Outcome:
    """`paths` is the latest routing, which `checked` supersedes. With a proof, it is the best fit."""

    status: Status = Status.INACCURATE
    method: str = "equilibration"
    checked: CheckedFlows | None = None
    proof: CheckedLengths | None = None
    paths: Paths | None = None


class Search:
    def __init__(self, network: Network, options: Options, monitor: Monitor) -> None:
        self._network, self._options, self._monitor = network, options, monitor
        self._method = Equilibration(network, monitor.stop)
        self._queues = isinstance(network.costs, QueueCosts)
        self._outcome = Outcome()

    def run(self, start: Paths | None) -> Outcome:
        outcome = self._outcome
        try:
            self._search(self._network.given if start is None else start)
        except Stopped as stopped:
            outcome.status = stopped.status
        if outcome.proof is not None and outcome.proof.status:
            outcome.status = outcome.proof.status
        elif outcome.checked is not None and outcome.checked.status:
            outcome.status = outcome.checked.status
        if outcome.status is not Status.OPTIMAL and self._method.covers_demand():
            outcome.paths = self._method.answer()
            latest = self._objective(outcome.paths.link_flows(len(self._network.tail)))
            if outcome.checked and latest * (1 + SAME_OBJECTIVE) < outcome.checked.objective:
                outcome.checked = None
        return outcome

    def _search(self, start: Paths | None) -> None:
        method, monitor = self._method, self._monitor
        monitor.stop.check()
        if start is not None:
            method.adopt(start)
        excess = method.sweep()
        if not method.covers_demand():
            self._outcome.proof = check_lengths(self._network, np.zeros(len(method.flows())), monitor.stop)
            # Unless a path is truly missing, an infinite price hid it.
            self._outcome.status = Status.NUMERICAL_ERROR
        elif not self._equilibrate(excess):
            if not np.isfinite(self._objective(method.flows(), clipped=True)):
                self._outcome.status = Status.NUMERICAL_ERROR
            elif (not self._queues or self._fit()) and not self._check().status:
                self._minimise()

    def _equilibrate(self, excess: float) -> bool:
        """Returns whether it reached the optimum."""
        method, monitor, tolerance = self._method, self._monitor, self._options.tolerance
        patience = PATIENCE + (0 if self._queues else len(self._network.tail) // LINKS_PER_EXTRA_SWEEP)
        record, idle = np.inf, 0
        while idle < patience:
            flow = method.flows()
            if not np.isfinite(objective := self._objective(flow, clipped=True)):
                break
            gap = excess / objective if objective else 0.0
            self._report(flow, min(gap, 1.0))
            monitor.lap("equilibration")
            steep = self._queues and self._busiest(flow) > KNEE
            if gap <= HANDOVER_GAP and (steep or self._options.method == "barrier"):
                break
            if gap <= tolerance and self._check().status:
                return True
            record, idle = (gap, 0) if gap < record / 2 else (record, idle + 1)
            monitor.begin_iteration()
            if np.isfinite(excess):
                method.even_out(excess)
            excess = method.sweep()
        return False

    def _fit(self) -> bool:
        """Lower the busiest link's utilisation until it is well below 1, or is the least possible."""
        method, outcome, tolerance = self._method, self._outcome, self._options.tolerance
        if self._busiest(method.flows()) <= KNEE:
            return True
        outcome.method = "mehrotra"
        for _ in range(MOST_ROUNDS):
            self._monitor.begin_iteration()
            if (found := self._restricted().least_utilisation(RESTRICTED_SHARE * tolerance)) is None:
                break
            weights, lengths = found
            method.divide(weights)
            proof = self._best_proof(lengths)
            if outcome.proof is None or proof.fraction < outcome.proof.fraction:
                outcome.proof = proof
            busiest, least = self._busiest(method.flows()), 1 / outcome.proof.fraction
            self._report(method.flows(), abs(1 - least / busiest))
            self._monitor.lap("fitting")
            if busiest < (1 + least) / 2 < 1 or (proof.status and busiest <= least * (1 + tolerance)):
                break
            if not method.add_shortest(lengths):
                break
        return self._busiest(method.flows()) < 1 and not (outcome.proof and outcome.proof.status)

    def _best_proof(self, lengths: Floats) -> CheckedLengths:
        """Tidied lengths name only the true bottlenecks, and equal ones prove a cut that is exactly full."""
        share = lengths * self._network.costs.capacity
        kept = share > TRACE * share.max()
        raw, *tidy = (
            check_lengths(self._network, candidate, self._monitor.stop)
            for candidate in (lengths, kept * 1.0, kept * lengths / lengths.max())
        )
        best = min(tidy, key=lambda proof: proof.fraction)
        is_as_good = best.status == raw.status and best.fraction <= raw.fraction * (
            1 + self._options.tolerance
        )
        return best if is_as_good or best.fraction < raw.fraction else raw

    def _minimise(self) -> None:
        method, tolerance = self._method, RESTRICTED_SHARE * self._options.tolerance
        self._outcome.method = "barrier"
        idle = 0
        while idle < ROUND_PATIENCE:
            self._monitor.begin_iteration()
            if (found := self._restricted().least_cost(tolerance)) is None:
                return
            self._monitor.lap("barrier")
            (weights, prices), record = found, self._outcome.checked
            for candidate in (weights * (weights > TRACE), weights):
                method.divide(candidate)
                if (checked := self._check(prices)).status:
                    break
            self._report(checked.flow, checked.residuals.gap)
            idle = idle + 1 if self._outcome.checked is record else 0
            if checked.status or not np.isfinite(checked.objective) or not method.add_shortest(prices):
                return

    def _restricted(self) -> Restricted:
        return Restricted(self._network, self._method.paths, self._options, self._monitor.stop)

    def _check(self, prices: Floats | None = None) -> CheckedFlows:
        """Measure the present flows, and keep them if they are the best so far."""
        paths, best = self._method.answer(), self._outcome.checked
        checked = check_flows(self._network, paths, self._options.tolerance, self._monitor.stop, prices)
        if checked.status or checked.residuals.gap < (best.residuals.gap if best else np.inf):
            self._outcome.checked = checked
        self._monitor.lap("verify")
        return checked

    def _busiest(self, flow: Floats) -> float:
        return float(np.max(flow / self._network.costs.capacity))

    def _objective(self, flow: Floats, clipped: bool = False) -> float:
        """`clipped` gives a finite measure of size while queues are over capacity."""
        costs = self._network.costs
        counted = np.minimum(flow, KNEE * costs.capacity) if clipped and self._queues else flow
        return float(costs.total(counted).sum())

    def _report(self, flow: Floats, gap: float) -> None:
        overload = max(self._busiest(flow) - 1, 0.0) if self._queues else 0.0
        self._monitor.report(self._objective(flow), overload, gap, gap, 0.0, 1.0)
