"""The order of the attempts on a convex problem: the quickest first, surer ones while there is no verdict."""

import math
from dataclasses import replace

from centralpath.driver.attempt import Attempt
from centralpath.driver.auxiliary import conflict_problem, feasibility_problem, ray_problem
from centralpath.driver.certificates import Evidence
from centralpath.driver.kkt_cache import AnalysedSystem
from centralpath.driver.preprocessing import Stage
from centralpath.kkt.system import KktSystem
from centralpath.methods.convex._iterate import Iterate
from centralpath.methods.convex.homogeneous import Homogeneous
from centralpath.methods.convex.newton import NewtonSolver
from centralpath.methods.convex.predictor_corrector import PredictorCorrector
from centralpath.methods.convex.start import least_squares_start, warm_start
from centralpath.model.arrays import Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticData
from centralpath.model.result import Statistics
from centralpath.model.start import Start

# Certificates are cut from the solutions of auxiliary problems, whose zeros must stand out clearly.
AUXILIARY_TOLERANCE = 1e-13
# The method ends midway between bounds that do not bind, and rounding at that scale can swamp the answer.
# So bounds beyond the first are left out until they prove to be needed, and beyond the second after failure.
FAR_BOUND, WIDE_BOUND = 1e8, 1e3


class Search:
    def __init__(
        self,
        data: QuadraticData,
        sense: float,
        options: Options,
        monitor: Monitor,
        analysed: AnalysedSystem,
        stepper: type[Homogeneous] | None = None,
    ) -> None:
        """A `stepper` takes the place of both of Mehrotra's, except on auxiliary problems."""
        self._stepper = stepper
        self._data, self._sense, self._options, self._monitor = data, sense, options, monitor
        self._analysed = analysed
        self._statistics = Statistics()
        self.evidence = Evidence(data, options.tolerance, monitor)

    def statistics(self) -> Statistics:
        """Those of the last system that was factored for the problem itself."""
        return replace(self._statistics, seconds=self._monitor.seconds())

    def run(self, start: Start | None) -> None:
        data, evidence = self._data, self.evidence
        self._monitor.stop.check()
        is_finished = False
        if start is not None:
            stage = Stage(data, False, self._monitor, far=FAR_BOUND)
            is_finished = self._attempt(stage, start=Start(*stage.scaling.apply(*start)))
        if not is_finished:
            self._pursue(data)
        if not evidence.is_conclusive and evidence.feasible is None:
            self._pursue(feasibility_problem(data))
        if not evidence.is_conclusive and evidence.ray is None:
            stage = Stage(data, False, self._monitor)
            if (ray := self._solve_auxiliary(ray_problem(stage.scaled))) is not None:
                evidence.offer_ray(stage, ray)
        if self._options.minimal_conflict:
            self.shorten_proof()

    def _pursue(self, data: QuadraticData) -> None:
        presolving, monitor = self._options.presolve, self._monitor
        stage = Stage(data, presolving, monitor, far=FAR_BOUND)
        if stage.is_relaxed:
            if self._attempt(stage):
                return
            stage = Stage(data, presolving, monitor)
        if self._attempt(stage) or self._attempt(stage, homogeneous=True):
            return
        stage = Stage(data, presolving, monitor, far=WIDE_BOUND)
        if stage.is_relaxed and self._attempt(stage):
            return
        # Presolve and scaling help nearly always, and are the first suspects when nothing else does.
        stage = Stage(data, False, self._monitor, gentle_scaling=True)
        if not self._attempt(stage):
            self._attempt(stage, homogeneous=True)

    def _attempt(self, stage: Stage, *, homogeneous: bool = False, start: Start | None = None) -> bool:
        if homogeneous and self._stepper:
            return False  # it would repeat the attempt before
        options, monitor, scaled = self._options, self._monitor, stage.scaled

        def augmented() -> KktSystem:
            return AnalysedSystem().system_for(scaled, replace(options, kkt="augmented"), monitor, True)

        system = self._analysed.system_for(scaled, options, monitor)
        point = Iterate(scaled, system.matrix, stage.units())
        may_switch = options.kkt in ("auto", "augmented") and options.factorization == "auto"
        newton = NewtonSolver(system, augmented if may_switch else None, point, options.tolerance, monitor)
        try:
            if start is None:
                least_squares_start(scaled, point, newton)
            else:
                warm_start(point, *start)
            sense = self._sense if stage.data is self._data else math.nan
            if self._stepper:
                own = self._stepper(scaled, point, newton)
                return Attempt(stage, point, self.evidence, sense, monitor).run(own, newton, own.slowness)
            attempt = Attempt(stage, point, self.evidence, sense, monitor)
            stepper = (Homogeneous if homogeneous else PredictorCorrector)(scaled, point, newton)
            return attempt.run(stepper, newton)
        finally:
            if stage.data is self._data and point.n + point.m > 0:
                self._statistics = newton.system.statistics({})

    def _solve_auxiliary(self, data: QuadraticData) -> Floats | None:
        options = replace(self._options, tolerance=AUXILIARY_TOLERANCE)
        search = Search(data, math.nan, options, self._monitor, AnalysedSystem())
        search._attempt(Stage(data, options.presolve, self._monitor))
        return search.evidence.best and search.evidence.best.x

    def shorten_proof(self) -> None:
        certificate = self.evidence.proof and self.evidence.proof.certificate
        if certificate is None or certificate.y is None or certificate.z is None:
            return
        problem, to_y = conflict_problem(self._data, certificate.y, certificate.z)
        if (multiples := self._solve_auxiliary(problem)) is not None:
            self.evidence.offer_shorter_proof(to_y, multiples)
