"""The phases of the simplex method, and its starts. The pivots are in the .pxi files beside this one."""

import time
from enum import Enum, auto

import numpy as np

from centralpath.methods.simplex._pivoting import (
    Basis,
    Outcome,
    Rule,
    advance,
    begin,
    is_finished,
    perturb_costs,
)
from centralpath.methods.simplex.form import ComputationalForm
from centralpath.model.arrays import Floats, Mask
from centralpath.model.monitor import Monitor

# Each phase perturbs the problem, and the next repairs what that left. Nearly all runs need under five.
MOST_PHASES = 30
# A phase takes a few iterations for each row and column. After this many, rounding has it going in circles.
MOST_PER_VARIABLE = 100
# Costs and bounds are perturbed by about this many tolerances, and by this share of that in each next phase.
PERTURBATION, PERTURBATION_DECAY = 50.0, 0.7
# Crossover's first basis takes no smaller pivot. A variable left out is pushed in later, if it is needed.
LEAST_CRASH_PIVOT = 1e-2
# Pivots run in batches of about this long. Between batches the limits are checked and progress is reported.
BATCH_SECONDS, FIRST_BATCH, LARGEST_BATCH = 0.1, 32, 4096
# So many of the first iterations are reported one by one, which is all of them in a textbook example.
SINGLY_REPORTED = 20


class SimplexTermination(Enum):
    """What the method believes. Only verification makes a status of it."""

    OPTIMAL = auto()
    INFEASIBLE = auto()  # the logicals' part of `basis.ray` proves infeasibility
    UNBOUNDED = auto()  # `ray` leads from the feasible point
    STALLED = auto()
    OPTIMUM = OPTIMAL  # TEMPORARY
    FARKAS = INFEASIBLE  # TEMPORARY
    RAY = UNBOUNDED  # TEMPORARY


class SimplexSolver:
    """`sense` turns the objective into the caller's, for progress."""

    def __init__(self, form: ComputationalForm, sense: float, monitor: Monitor) -> None:
        self.form, self._sense, self._monitor = form, sense, monitor
        self.basis = Basis(form.A, monitor.stop)
        self.primal_ray = np.zeros(form.n)
        self._is_cold = False
        self._restore()

    def set_tolerances(self, tolerance: float, least_pivot: float) -> None:
        basis = self.basis
        basis.primal_tolerance = basis.dual_tolerance = tolerance
        basis.least_pivot, basis.perturbation = least_pivot, PERTURBATION * tolerance

    def start_cold(self) -> None:
        """From the basis of all logicals."""
        nothing = np.zeros(len(self.form.cost), bool)
        self.start_from_basis(nothing, nothing, nothing)
        self._is_cold = True

    def start_from_basis(self, basic: Mask, at_lower: Mask, at_upper: Mask) -> None:
        """Logicals make up for basic variables that are too few or dependent."""
        lower, upper = self.form.lower, self.form.upper
        values = np.where(at_lower, lower, np.where(at_upper, upper, np.inf))
        self.basis.values[:] = np.where(np.isfinite(values), values, np.clip(0, lower, upper))
        self.basis.choose(np.flatnonzero(basic).astype(np.int32))

    def crossover(self, x: Floats, y: Floats, z: Floats) -> None:
        """Start from a basis near this point of the caller's problem, which should be about optimal."""
        form, basis = self.form, self.basis
        v = np.clip(np.concatenate([x, form.data.A.times(x)]) / form.unit, form.lower, form.upper)
        d = np.concatenate([z, y]) / form.price
        # Of a variable's distance to its bound and its multiplier, the smaller is taken to be zero.
        priced = np.where(d > 0, form.lower, form.upper)
        is_held = (np.abs(v - priced) <= np.abs(d)) & np.isfinite(priced)
        basis.values[:] = v = np.where(is_held, priced, v)
        basis.reduced_costs[:] = np.where(is_held & (np.abs(d) > basis.dual_tolerance), d, 0)
        basis.choose(np.flatnonzero((form.lower < v) & (v < form.upper)).astype(np.int32), LEAST_CRASH_PIVOT)
        for rule in (Rule.DUAL_PUSH, Rule.PRIMAL_PUSH):
            begin(basis, rule)
            self._iterate(rule)

    cross_over = crossover  # TEMPORARY

    @property
    def ray(self) -> Floats:  # TEMPORARY
        return self.primal_ray

    @property
    def dual_ray(self) -> Floats:
        return self.basis.ray[self.form.n :]

    def run(self) -> SimplexTermination:
        """Phase I, the dual method, finds a feasible basis. Phase II, the primal one, makes it optimal."""
        basis, has_ray = self.basis, False
        for _ in range(MOST_PHASES):
            self._restore()
            basis.recompute()
            self._report()
            primal_error, dual_error = self._errors()
            if not np.isfinite(primal_error + dual_error):
                break
            if primal_error > basis.primal_tolerance or (self._is_cold and self._flips_suffice()):
                if (outcome := self._run_phase(Rule.DUAL)) is Outcome.NO_PIVOT:
                    return SimplexTermination.INFEASIBLE
            elif has_ray:
                return SimplexTermination.UNBOUNDED
            elif dual_error > basis.dual_tolerance:
                has_ray = (outcome := self._run_phase(Rule.PRIMAL)) is Outcome.NO_PIVOT
                self.primal_ray = basis.ray[: self.form.n].copy()
            elif self._is_vertex():
                return SimplexTermination.OPTIMAL
            else:
                outcome = self._run_phase(Rule.PRIMAL_PUSH)
            if outcome is Outcome.BROKE_DOWN:
                break
        return SimplexTermination.STALLED

    def point(self) -> tuple[Floats, Floats, Floats]:
        """The scaled x, y and z. Multipliers of basic variables are exactly zero."""
        d = np.where(self.basis.slots >= 0, 0, self.basis.reduced_costs)
        return self.basis.values[: self.form.n], d[self.form.n :], d[: self.form.n]

    def reaches(self) -> tuple[Floats, Floats]:
        """How far each basic variable's cost, and each nonbasic variable's value, can fall and can rise."""
        begin(self.basis, Rule.RANGING)
        while advance(self.basis, Rule.RANGING, FIRST_BATCH) is not Outcome.FINISHED:
            self._monitor.stop.check()
        return self.basis.ranges[0::2], self.basis.ranges[1::2]

    def _run_phase(self, rule: Rule) -> Outcome:
        begin(self.basis, rule)
        if self._is_cold and rule is Rule.DUAL:
            perturb_costs(self.basis)
        self._is_cold = False
        outcome = self._iterate(rule)
        self.basis.perturbation *= PERTURBATION_DECAY
        return outcome

    def _iterate(self, rule: Rule) -> Outcome:
        basis, monitor, batch = self.basis, self._monitor, FIRST_BATCH
        last = monitor.iterations + MOST_PER_VARIABLE * len(basis.values)
        while not is_finished(basis, rule):
            if monitor.iterations > last:
                return Outcome.BROKE_DOWN
            singly = monitor.is_recording or (monitor.is_watched and monitor.iterations < SINGLY_REPORTED)
            started = time.perf_counter()
            outcome = advance(basis, rule, monitor.allowed_iterations(1 if singly else batch))
            monitor.iterations += basis.moves
            self._report()
            if outcome is not Outcome.MOVED:
                return outcome
            if not singly:
                is_quick = time.perf_counter() - started < BATCH_SECONDS
                batch = min(2 * batch, LARGEST_BATCH) if is_quick else max(batch // 2, 1)
        return Outcome.FINISHED

    def _restore(self) -> None:
        """Take back the perturbations and shifts of the last phase."""
        basis, form = self.basis, self.form
        basis.costs[:], basis.lowers[:], basis.uppers[:] = form.cost, form.lower, form.upper

    def _rooms(self) -> Floats:
        """How far each variable can move in the direction that lowers the objective."""
        basis = self.basis
        rooms = np.where(basis.reduced_costs > 0, basis.values - basis.lowers, basis.uppers - basis.values)
        return np.where(basis.slots < 0, rooms, 0)

    def _errors(self) -> tuple[float, float]:
        """The largest violation of a bound, and the largest reduced cost of the wrong sign."""
        v, d = self.basis.values, self.basis.reduced_costs
        primal = np.maximum(self.form.lower - v, v - self.form.upper).max(initial=0)
        return float(primal), float(np.abs(d * (self._rooms() > 0)).max(initial=0))

    def _flips_suffice(self) -> bool:
        """Whether moving variables to their other bounds lets the dual method start on the true costs."""
        return bool(np.isfinite(self._rooms()[self.basis.reduced_costs != 0]).all())

    def _is_vertex(self) -> bool:
        begin(self.basis, Rule.PRIMAL_PUSH)
        return is_finished(self.basis, Rule.PRIMAL_PUSH)

    def _report(self) -> None:
        monitor, form, v = self._monitor, self.form, self.basis.values
        if monitor.is_watched or monitor.is_recording:
            objective = self._sense * form.objective(v)
            monitor.report(objective, *self._errors(), 0.0, 0.0, self.basis.step)
            monitor.record(objective, np.nan, lambda: form.undo_ray(v[: form.n]))


Simplex = SimplexSolver  # TEMPORARY
Ending = SimplexTermination  # TEMPORARY
