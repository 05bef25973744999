"""A linear or convex quadratic program on its way through Mehrotra's method, attempt after attempt."""

from dataclasses import replace

import numpy as np

from centralpath.kkt.system import KktSystem
from centralpath.methods.mehrotra._iterate import Iterate
from centralpath.methods.mehrotra.homogeneous import Homogeneous
from centralpath.methods.mehrotra.newton import NewtonSolver
from centralpath.methods.mehrotra.predictor_corrector import PredictorCorrector
from centralpath.methods.mehrotra.start import least_squares_start, warm_start
from centralpath.model.arrays import Csr, Floats
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticData, QuadraticProgram, minimisation_data
from centralpath.model.result import Residuals, Result, Statistics, Status
from centralpath.model.stop import Stopped
from centralpath.solving.analysed import AnalysedSystem
from centralpath.solving.attempt import Attempt
from centralpath.solving.evidence import Evidence
from centralpath.solving.stage import Stage

Point = tuple[Floats, Floats, Floats]
ONLY_FIRST = False


@np.errstate(all="ignore")
def solve_convex(
    problem: QuadraticProgram,
    options: Options,
    monitor: Monitor,
    start: Point | None = None,
    analysed: AnalysedSystem | None = None,
) -> Result:
    """Solve a problem that is known to be convex. `start` is x, y and z in the caller's terms."""
    data, sense = minimisation_data(problem), -1.0 if problem.maximize else 1.0
    search = Search(data, sense, options, monitor, analysed or AnalysedSystem())
    ending = None
    try:
        search.run(start and (start[0], sense * start[1], sense * start[2]))
    except Stopped as stopped:
        ending = stopped.status
    return search.result(ending)


class Search:
    """Tries the quickest way first, and the surer ones only while there is no verdict."""

    def __init__(
        self, data: QuadraticData, sense: float, options: Options, monitor: Monitor, analysed: AnalysedSystem
    ) -> None:
        self._data, self._sense, self._options, self._monitor = data, sense, options, monitor
        self._analysed = analysed
        self._newton: NewtonSolver | None = None
        self.evidence = Evidence(data, options.tolerance, monitor)

    def run(self, start: Point | None) -> None:
        self._monitor.stop.check()
        if start is not None:
            stage = Stage(self._data, False, self._monitor)
            if self._attempt(stage, self._sense, start=stage.scaling.apply(*start)) and self.evidence.is_conclusive:
                return
        if self.evidence.ray is None:
            self._pursue(self._data, self._sense)
        if not self.evidence.is_conclusive and not ONLY_FIRST:
            # Without the objective there is no ray to run along, so infeasibility shows even beside one.
            n = len(self._data.c)
            self._pursue(self._data._replace(c=np.zeros(n), Q=Csr.zeros(n, n), offset=0.0), 0.0)

    def _pursue(self, data: QuadraticData, sense: float) -> None:
        stage = Stage(data, self._options.presolve, self._monitor)
        if self._attempt(stage, sense) or ONLY_FIRST or self._attempt(stage, sense, homogeneous=True):
            return
        if stage.is_reduced and not self.evidence.is_conclusive:
            stage = Stage(data, False, self._monitor)
            _ = self._attempt(stage, sense) or self._attempt(stage, sense, homogeneous=True)

    def _attempt(
        self, stage: Stage, sense: float, *, homogeneous: bool = False, start: Point | None = None
    ) -> bool:
        options, monitor, scaled = self._options, self._monitor, stage.scaled

        def augmented() -> KktSystem:
            return self._analysed.system_for(scaled, replace(options, kkt="augmented"), monitor)

        self._newton = None
        system = self._analysed.system_for(scaled, options, monitor)
        point = Iterate(scaled, system.matrix, stage.units())
        fallback = augmented if options.kkt == "auto" else None
        self._newton = newton = NewtonSolver(scaled, system, fallback, point, options.tolerance, monitor)
        if start is None:
            least_squares_start(scaled, point, newton)
        else:
            warm_start(point, *start)
        attempt = Attempt(stage, point, self.evidence, options.tolerance, sense, monitor)
        return attempt.run(Homogeneous(scaled, point, newton) if homogeneous else PredictorCorrector(scaled, point, newton))

    def result(self, ending: Status | None) -> Result:
        evidence, sense, seconds = self.evidence, self._sense, self._monitor.seconds()
        m, n = self._data.A.shape
        proof, point = evidence.proof, evidence.best
        if proof is not None:
            status, point = proof.status, evidence.feasible if proof.status == Status.UNBOUNDED else None
        elif point is not None and point.status and evidence.ray is None:
            status = point.status
        else:
            status = ending or (Status.NUMERICAL_ERROR if point is None else Status.INACCURATE)
        objective = np.nan if point is None else point.objective
        return Result(
            status=status,
            objective=sense * {Status.INFEASIBLE: np.inf, Status.UNBOUNDED: -np.inf}.get(status, objective),
            x=np.full(n, np.nan) if point is None else point.x,
            y=np.full(m, np.nan) if point is None else sense * point.y,
            z=np.full(n, np.nan) if point is None else sense * point.z,
            iterations=self._monitor.iterations,
            residuals=Residuals() if point is None else point.residuals,
            certificate=proof and proof.certificate,
            method="mehrotra",
            statistics=self._newton.system.statistics(seconds) if self._newton else Statistics(seconds=seconds),
        )
