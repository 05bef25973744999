"""Solving a linear or convex quadratic program, and reporting it in the caller's terms."""

import numpy as np

from centralpath.driver.certificates import Evidence
from centralpath.driver.fallbacks import Search
from centralpath.driver.kkt_cache import AnalysedSystem
from centralpath.methods.convex.homogeneous import Homogeneous
from centralpath.model.monitor import Monitor
from centralpath.model.options import Options
from centralpath.model.quadratic import QuadraticProgram, minimisation_data
from centralpath.model.result import Residuals, Result, Statistics, Status
from centralpath.model.start import Start
from centralpath.model.stop import Stopped

MESSAGES = {
    Status.INACCURATE: "no point met the tolerance, and neither infeasibility nor a ray could be proved",
    Status.NUMERICAL_ERROR: "the arithmetic overflowed; try the model in other units",
}
RAY_MESSAGE = "a ray shows that there is no optimum, but whether any point is feasible is unsettled"


@np.errstate(all="ignore")
def solve_convex(
    problem: QuadraticProgram,
    options: Options,
    monitor: Monitor,
    start: Start | None = None,
    analysed: AnalysedSystem | None = None,
    stepper: type[Homogeneous] | None = None,
) -> Result:
    """Solve a problem that is known to be convex."""
    sense = -1.0 if problem.maximize else 1.0
    search = Search(
        minimisation_data(problem), sense, options, monitor, analysed or AnalysedSystem(), stepper
    )
    ending = None
    try:
        search.run(start and Start(start.x, sense * start.y, sense * start.z))
    except Stopped as stopped:
        ending = stopped.status
    return result_from(search.evidence, sense, ending, monitor.iterations, search.statistics())


def result_from(
    evidence: Evidence, sense: float, ending: Status | None, iterations: int, statistics: Statistics
) -> Result:
    """`ending` is why the method stopped short, if it did. A proof stands even so."""
    m, n = evidence.data.A.shape
    proof, point = evidence.proof, evidence.best
    if proof is not None:
        status, point = proof.status, evidence.feasible if proof.status == Status.UNBOUNDED else None
        objective = np.inf if point is None else -np.inf
    else:
        granted = point.status if point and evidence.ray is None and ending is None else None
        status = granted or ending or (Status.NUMERICAL_ERROR if point is None else Status.INACCURATE)
        objective = np.nan if point is None else point.objective
    return Result(
        status=status,
        objective=sense * objective,
        x=np.full(n, np.nan) if point is None else point.x,
        y=np.full(m, np.nan) if point is None else sense * point.y,
        z=np.full(n, np.nan) if point is None else sense * point.z,
        iterations=iterations,
        residuals=Residuals() if point is None else point.residuals,
        certificate=proof and proof.certificate,
        method="mehrotra",
        message=RAY_MESSAGE if proof is None and evidence.ray is not None else MESSAGES.get(status, ""),
        statistics=statistics,
    )
