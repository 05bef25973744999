"""The main loop of the bounded revised simplex method, and its cold, warm and crossover starts."""

import time
from enum import Enum, auto

import numpy as np

from centralpath.methods.simplex._basis import Basis, StepResult
from centralpath.methods.simplex._pivoting import SimplexPhase, advance, begin, is_finished
from centralpath.methods.simplex.form import ComputationalForm
from centralpath.methods.simplex.settings import SimplexSettings
from centralpath.model.arrays import Floats, Mask
from centralpath.model.monitor import Monitor


class SimplexTermination(Enum):
    """Why the method stopped. It becomes a status only after verification."""

    OPTIMAL = auto()
    INFEASIBLE = auto()  # `dual_ray` is the certificate
    UNBOUNDED = auto()  # the point is feasible, and `primal_ray` is the direction
    STALLED = auto()


class SimplexSolver:
    """Call `set_tolerances`, one of the three starts, then `run`, which may be repeated.

    `sense` is -1 for a maximisation and otherwise 1. It is used only to report progress.
    """

    def __init__(
        self, form: ComputationalForm, sense: float, monitor: Monitor, settings: SimplexSettings | None = None
    ) -> None:
        self._settings = settings or SimplexSettings()
        self.form, self._sense, self._monitor = form, sense, monitor
        self.basis = Basis(form.A, self._settings, monitor.stop)
        self.primal_ray = np.zeros(form.n)
        self._is_cold = False
        self._remove_perturbations()

    def set_tolerances(self, tolerance: float, min_pivot: float, rounding: float = 0.0) -> None:
        """The primal tolerance is at least `rounding` times the largest of the current values."""
        basis = self.basis
        basis.dual_tolerance = tolerance
        basis.primal_tolerance = max(tolerance, rounding * np.abs(basis.values).max(initial=0))
        basis.min_pivot, basis.perturbation = min_pivot, self._settings.perturbation * tolerance

    def start_cold(self) -> None:
        """Start from the basis of all logicals."""
        nothing = np.zeros(len(self.form.cost), bool)
        self.start_from_basis(nothing, nothing, nothing)
        self._is_cold = True

    def start_from_basis(self, basic: Mask, at_lower: Mask, at_upper: Mask) -> None:
        """Start from this basis. Logicals replace missing or linearly dependent basic variables."""
        lower, upper = self.form.lower, self.form.upper
        values = np.where(at_lower, lower, np.where(at_upper, upper, np.inf))
        self.basis.values[:] = np.where(np.isfinite(values), values, np.clip(0, lower, upper))
        self.basis.set_basic_variables(np.flatnonzero(basic).astype(np.int32), self._settings.singular_pivot)

    def crossover(self, x: Floats, y: Floats, z: Floats) -> None:
        """Start from a basis close to this nearly optimal point of the unscaled problem."""
        form, basis = self.form, self.basis
        v = np.clip(np.concatenate([x, form.data.A.times(x)]) / form.unit, form.lower, form.upper)
        d = np.concatenate([z, y]) / form.dual_unit
        # Make the point complementary: set the smaller of each slack and its multiplier to zero.
        bound = np.where(d > 0, form.lower, form.upper)
        is_active = (np.abs(v - bound) <= np.abs(d)) & np.isfinite(bound)
        basis.values[:] = v = np.where(is_active, bound, v)
        basis.reduced_costs[:] = np.where(is_active & (np.abs(d) > basis.dual_tolerance), d, 0)
        interior = np.flatnonzero((form.lower < v) & (v < form.upper)).astype(np.int32)
        basis.set_basic_variables(interior, self._settings.min_crash_pivot)
        for phase in (SimplexPhase.DUAL_PUSH, SimplexPhase.PRIMAL_PUSH):
            begin(basis, phase)
            self._iterate(phase)

    @property
    def dual_ray(self) -> Floats:
        """The scaled row multipliers that prove infeasibility."""
        return self.basis.ray[self.form.n :]

    def run(self) -> SimplexTermination:
        """Alternate the dual and primal methods until the basis is optimal for the unperturbed problem."""
        basis, has_ray = self.basis, False
        for _ in range(self._settings.max_phases):
            # 1. Remove the perturbations of the last phase, and recompute the solution from fresh factors.
            self._remove_perturbations()
            basis.recompute()
            self._report()

            # 2. Measure the primal and dual infeasibilities.
            primal_error, dual_error = self._infeasibilities()
            if not np.isfinite(primal_error + dual_error):
                break

            if primal_error > basis.primal_tolerance or (self._is_cold and self._flips_suffice()):
                # 3. Phase I: the dual method finds a feasible basis, or proves that there is none.
                if (result := self._run_phase(SimplexPhase.DUAL)) is StepResult.NO_PIVOT:
                    return SimplexTermination.INFEASIBLE
            elif has_ray:
                # 4. A ray from phase II counts only once the point is feasible for the true bounds.
                return SimplexTermination.UNBOUNDED
            elif dual_error > basis.dual_tolerance:
                # 5. Phase II: the primal method makes the basis optimal, or finds a ray.
                has_ray = (result := self._run_phase(SimplexPhase.PRIMAL)) is StepResult.NO_PIVOT
                self.primal_ray = basis.ray[: self.form.n].copy()
            elif not self._is_vertex():
                # 6. The point is optimal. Push any superbasic variables to their bounds.
                result = self._run_phase(SimplexPhase.PRIMAL_PUSH)
            else:
                return SimplexTermination.OPTIMAL
            if result is StepResult.FAILED:
                break
        return SimplexTermination.STALLED

    def point(self) -> tuple[Floats, Floats, Floats]:
        """The scaled x, y and z. Multipliers of basic variables are exactly zero."""
        d = np.where(self.basis.slots >= 0, 0, self.basis.reduced_costs)
        return self.basis.values[: self.form.n], d[self.form.n :], d[: self.form.n]

    def ranging_limits(self) -> tuple[Floats, Floats]:
        """How far each basic variable's cost, and each nonbasic one's value, can decrease and increase."""
        begin(self.basis, phase := SimplexPhase.RANGING)
        while advance(self.basis, phase, self._settings.initial_batch) is not StepResult.FINISHED:
            self._monitor.stop.check()
        return self.basis.ranges[0::2], self.basis.ranges[1::2]

    def _run_phase(self, phase: SimplexPhase) -> StepResult:
        begin(self.basis, phase, perturb=self._is_cold)
        self._is_cold = False
        result = self._iterate(phase)
        self.basis.perturbation *= self._settings.perturbation_decay
        return result

    def _iterate(self, phase: SimplexPhase) -> StepResult:
        """Run a phase in batches, checking the limits and reporting progress between them."""
        basis, monitor, settings = self.basis, self._monitor, self._settings
        batch = settings.initial_batch
        last = monitor.iterations + settings.max_iterations_per_variable * len(basis.values)
        while not is_finished(basis, phase):
            if monitor.iterations > last:
                return StepResult.FAILED
            is_early = monitor.iterations < settings.unbatched_iterations
            is_unbatched = monitor.is_recording or (monitor.is_watched and is_early)
            started = time.perf_counter()
            result = advance(basis, phase, monitor.allowed_iterations(1 if is_unbatched else batch))
            monitor.iterations += basis.batch_iterations
            self._report()
            if result is not StepResult.STEPPED:
                return result
            if not is_unbatched:
                is_quick = time.perf_counter() - started < settings.batch_seconds
                batch = min(2 * batch, settings.max_batch) if is_quick else max(batch // 2, 1)
        return StepResult.FINISHED

    def _remove_perturbations(self) -> None:
        """Restore the true costs and bounds."""
        basis, form = self.basis, self.form
        basis.costs[:], basis.lowers[:], basis.uppers[:] = form.cost, form.lower, form.upper

    def _descent_distances(self) -> Floats:
        """How far each nonbasic variable can move in the direction that lowers the objective."""
        basis = self.basis
        gaps = np.where(basis.reduced_costs > 0, basis.values - basis.lowers, basis.uppers - basis.values)
        return np.where(basis.slots < 0, gaps, 0)

    def _infeasibilities(self) -> tuple[float, float]:
        """The largest violation of a bound, and the largest reduced cost of the wrong sign."""
        v, d = self.basis.values, self.basis.reduced_costs
        primal = np.maximum(self.form.lower - v, v - self.form.upper).max(initial=0)
        return float(primal), float(np.abs(d * (self._descent_distances() > 0)).max(initial=0))

    def _flips_suffice(self) -> bool:
        """Whether bound flips alone make the basis dual feasible, with no shift of the costs."""
        return bool(np.isfinite(self._descent_distances()[self.basis.reduced_costs != 0]).all())

    def _is_vertex(self) -> bool:
        begin(self.basis, SimplexPhase.PRIMAL_PUSH)
        return is_finished(self.basis, SimplexPhase.PRIMAL_PUSH)

    def _report(self) -> None:
        monitor, form, v = self._monitor, self.form, self.basis.values
        if monitor.is_watched or monitor.is_recording:
            objective = self._sense * form.objective(v)
            monitor.report(objective, *self._infeasibilities(), 0.0, 0.0, self.basis.step)
            monitor.record(objective, np.nan, lambda: form.undo_ray(v[: form.n]))
