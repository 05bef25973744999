"""Solves a road or data network by path equilibration, followed by column generation if that stalls."""

from collections.abc import Iterator

import numpy as np

from centralpath.methods.components.stall import StallDetector
from centralpath.methods.traffic_assignment.solver import GradientProjection
from centralpath.model.arrays import Floats
from centralpath.model.errors import InputError
from centralpath.model.monitor import Monitor
from centralpath.model.network import Paths, QueueCosts, RoutingNetwork
from centralpath.model.options import Options
from centralpath.model.result import Result, Status
from centralpath.model.stop import Stopped
from centralpath.model.study import StudyStart
from centralpath.studies.routing.data import RoutingStudy
from centralpath.studies.routing.master import RestrictedMaster
from centralpath.studies.routing.settings import ROUTING
from centralpath.studies.routing.tables import RoutingOutcome, routing_result
from centralpath.studies.routing.warm_start import previous_paths
from centralpath.verify.routing import CheckedFlows, CheckedLengths, check_flows, check_lengths, gap_scale


@np.errstate(all="ignore")
def solve(study: RoutingStudy, options: Options, monitor: Monitor, previous: StudyStart | None) -> Result:
    if options.method not in ("auto", "barrier"):
        raise InputError(f"method {options.method!r} does not apply to routing; use 'auto' or 'barrier'")
    network = study.network()
    start = None if previous is None else previous_paths(study, network, previous.tables)
    return routing_result(study, network, PathGeneration(network, options, monitor).run(start))


class PathGeneration:
    def __init__(self, network: RoutingNetwork, options: Options, monitor: Monitor) -> None:
        self._network, self._options, self._monitor = network, options, monitor
        self._method = GradientProjection(network, monitor.stop)
        self._queues = isinstance(network.costs, QueueCosts)
        self._near_capacity = self._method.settings.linearization_threshold
        self._outcome = RoutingOutcome()

    def run(self, start: Paths | None) -> RoutingOutcome:
        """Solve from the given paths, and keep the best verified flows if a limit stops the solve."""
        outcome = self._outcome
        try:
            self._iterate(self._network.allowed_paths if start is None else start)
        except Stopped as stopped:
            outcome.status = stopped.status
        if outcome.proof is not None and outcome.proof.status:
            outcome.status = outcome.proof.status
        elif outcome.checked is not None and outcome.checked.status:
            outcome.status = outcome.checked.status
        if outcome.status is not Status.OPTIMAL and self._method.covers_demand():
            outcome.paths = self._method.result_paths()
            latest = self._objective(outcome.paths.link_flows(len(self._network.tail)))
            if outcome.checked and latest * (1 + ROUTING.objective_tolerance) < outcome.checked.objective:
                outcome.checked = None
        return outcome

    def _iterate(self, start: Paths | None) -> None:
        method, stop = self._method, self._monitor.stop
        stop.check()
        # 1. Give every demand a path.
        if start is not None:
            method.warm_start(start)
        sweeps = method.iterations()
        excess = next(sweeps)
        if not method.covers_demand():
            self._outcome.proof = check_lengths(self._network, np.zeros(len(self._network.tail)), stop)
            # If the proof fails, a path exists and an overflowing price hid it.
            self._outcome.status = Status.NUMERICAL_ERROR
        # 2. Equilibrate the path flows until they are optimal or progress stalls.
        elif not self._equilibrate(sweeps, excess):
            if not np.isfinite(self._objective(self._clipped(method.link_flows()))):
                self._outcome.status = Status.NUMERICAL_ERROR
            # 3. Bring queues below capacity, and finish by column generation with the barrier method.
            elif (not self._queues or self._find_feasible_flow()) and not self._check().status:
                self._minimize_cost()

    def _equilibrate(self, sweeps: Iterator[float], excess: float) -> bool:
        """Run further sweeps, given the last excess cost. Returns whether the flows are optimal."""
        method, monitor, tolerance = self._method, self._monitor, self._options.tolerance
        extra_sweeps = 0 if self._queues else len(self._network.tail) // ROUTING.links_per_extra_sweep
        stall = StallDetector(ROUTING.stall_sweeps + extra_sweeps)
        while not stall.is_stalled:
            flow = method.link_flows()
            if not np.isfinite(objective := self._objective(self._clipped(flow))):
                break
            gap = excess / gap_scale(self._network, self._clipped(flow)) if objective else 0.0
            self._report(flow, min(gap, 1.0))
            monitor.lap("equilibration")
            near_capacity = self._queues and self._max_utilization(flow) > self._near_capacity
            if gap <= ROUTING.handover_gap and (near_capacity or self._options.method == "barrier"):
                break
            if gap <= tolerance and self._check().status:
                return True
            stall.record_errors(gap)
            monitor.begin_iteration()
            excess = next(sweeps)
        return False

    def _find_feasible_flow(self) -> bool:
        """Reduce the maximum utilisation until it is well below 1 or minimal. Returns True if feasible."""
        method, outcome, tolerance = self._method, self._outcome, self._options.tolerance
        if self._max_utilization(method.link_flows()) <= self._near_capacity:
            return True
        outcome.method = "mehrotra"
        for _ in range(ROUTING.max_feasibility_rounds):
            self._monitor.begin_iteration()
            if (found := self._master().minimize_utilization()) is None:
                break
            weights, lengths = found
            method.split_demand(weights)
            proof = self._best_proof(lengths)
            if outcome.proof is None or proof.fraction < outcome.proof.fraction:
                outcome.proof = proof
            utilization, lower_bound = self._max_utilization(method.link_flows()), 1 / outcome.proof.fraction
            self._report(method.link_flows(), abs(1 - lower_bound / utilization))
            self._monitor.lap("fitting")
            minimal = proof.status and utilization <= lower_bound * (1 + tolerance)
            if utilization < (1 + lower_bound) / 2 < 1 or minimal or not method.add_shortest_paths(lengths):
                break
        return self._max_utilization(method.link_flows()) < 1 and not (outcome.proof and outcome.proof.status)

    def _best_proof(self, lengths: Floats) -> CheckedLengths:
        """Verify the dual link lengths and two rounded versions of them, and return the best certificate.

        Dropping tiny lengths leaves only the true bottlenecks, and unit lengths prove that a cut is exactly
        full.
        """
        weight = lengths * self._network.costs.capacity
        kept = weight > ROUTING.drop_tolerance * weight.max()
        is_long = lengths > ROUTING.drop_tolerance * lengths.max()
        candidates = lengths, (kept | is_long) * 1.0, kept * lengths / lengths.max()
        raw, *rounded = (check_lengths(self._network, each, self._monitor.stop) for each in candidates)
        best = min(rounded, key=lambda proof: proof.fraction)
        threshold = raw.fraction * (1 + self._options.tolerance)
        is_as_good = best.status == raw.status and best.fraction <= threshold
        return best if is_as_good or best.fraction < raw.fraction else raw

    def _minimize_cost(self) -> None:
        """Alternate between solving the master problem and adding the shortest paths at its prices."""
        method = self._method
        self._outcome.method = "barrier"
        stall = StallDetector(ROUTING.stall_rounds)
        while not stall.is_stalled:
            self._monitor.begin_iteration()
            if (found := self._master().minimize_cost()) is None:
                return
            self._monitor.lap("barrier")
            (weights, prices), best = found, self._outcome.checked
            for candidate in (weights * (weights > ROUTING.drop_tolerance), weights):
                method.split_demand(candidate)
                if (checked := self._check(prices)).status:
                    break
            self._report(checked.flow, checked.residuals.gap)
            stall.record(has_progressed=self._outcome.checked is not best)
            if checked.status or not np.isfinite(checked.objective) or not method.add_shortest_paths(prices):
                return

    def _master(self) -> RestrictedMaster:
        return RestrictedMaster(self._network, self._method.paths, self._options, self._monitor.stop)

    def _check(self, prices: Floats | None = None) -> CheckedFlows:
        """Verify the current flows, and keep them if their gap is the smallest so far."""
        paths, best = self._method.result_paths(), self._outcome.checked
        tolerance, absolute = self._options.tolerance, self._options.feasibility_tolerance
        checked = check_flows(self._network, paths, tolerance, self._monitor.stop, prices, absolute)
        if checked.status or checked.residuals.gap < (best.residuals.gap if best else np.inf):
            self._outcome.checked = checked
        self._monitor.lap("verify")
        return checked

    def _max_utilization(self, flow: Floats) -> float:
        return float(np.max(flow / self._network.costs.capacity))

    def _objective(self, flow: Floats) -> float:
        return float(self._network.costs.total(flow).sum())

    def _clipped(self, flow: Floats) -> Floats:
        """Keep the objective finite, as a scale, while queues are over capacity."""
        return np.minimum(flow, self._near_capacity * self._network.costs.capacity) if self._queues else flow

    def _report(self, flow: Floats, gap: float) -> None:
        overload = max(self._max_utilization(flow) - 1, 0.0) if self._queues else 0.0
        self._monitor.report(self._objective(flow), overload, gap, gap, 0.0, 1.0)
