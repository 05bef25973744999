"""One solve, from wire form to wire form, as a worker of any executor runs it."""

import logging
from collections.abc import Iterable
from dataclasses import replace

from centralpath.api.scenarios import ScenarioSolver
from centralpath.api.solve import run
from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.quadratic import LinearProgram
from centralpath.model.result import ProgressCallback, Result
from centralpath.model.stop import Stop, WillNotFit
from centralpath_proto.requests import decode_request, encode_request
from centralpath_proto.results import encode_result, encode_status
from centralpath_proto.scenarios import decode_changes
from centralpath_proto.v1.batch_pb2 import Scenario
from centralpath_proto.v1.job_pb2 import Failure
from centralpath_proto.v1.service_pb2 import SolveRequest
from centralpath_server.errors import Code, failure
from centralpath_server.executors.base import Solved, Terms

# Batches take turns, so a worker keeps the analyses of a few. Only small ones, which no other job will miss.
KEPT_BASES, SMALL_BASE_BYTES = 4, 32 << 20

_bases: dict[str, tuple[ScenarioSolver, int]] = {}  # with the bytes that each holds; the latest is last

log = logging.getLogger(__name__)


def execute(
    request: Iterable[bytes], terms: Terms, on_progress: ProgressCallback | None, stop: Stop
) -> Solved | Failure:
    stop.memory_limit = terms.memory_limit
    try:
        result = _solve(request, terms, on_progress, stop)
        parts = [message.SerializeToString() for message in encode_result(result)]
        return Solved(encode_status(result.status), parts)
    except InputError as error:
        return failure(Code.INVALID_ARGUMENT, str(error))
    except MemoryError as error:
        reason = str(error) if isinstance(error, WillNotFit) else f"the solve ran out of memory. {error}"
        return failure(Code.RESOURCE_EXHAUSTED, reason.strip())
    except Exception as error:
        log.exception("the solver failed")
        return failure(Code.INTERNAL, f"the solver failed: {type(error).__name__}: {error}")


def _solve(
    request: Iterable[bytes], terms: Terms, on_progress: ProgressCallback | None, stop: Stop
) -> Result:
    known = _bases.pop(terms.base_key, None)
    for place, (key, (_, nbytes)) in enumerate(reversed(list(_bases.items())), 1):
        if place >= KEPT_BASES or nbytes > SMALL_BASE_BYTES:
            del _bases[key]
    if known is None:
        request = list(request) if terms.base_key else request
        problem, options, start = decode_request(map(SolveRequest.FromString, request))
        options = replace(options, threads=terms.threads)
        if not terms.base_key:
            return run(problem, options, on_progress, stop, start=start)
        solver = ScenarioSolver(problem, options, start, stop)
        known = solver, solver.kept_bytes + sum(map(len, request))
        if stop.flag[0]:  # the base problem's solve was cut short, so its start is not the usual one
            return solver.solve((), on_progress, stop)
    _bases[terms.base_key] = known
    return known[0].solve(decode_changes(Scenario.FromString(terms.scenario)), on_progress, stop)


def warm_up() -> None:
    """Solve something small, so that the first job does not pay for loading the solver."""
    problem = LinearProgram([-1, -2, -3], [[3, 2, 1], [1, 3, 4], [2, 1, 3]], row_upper=[7, 9, 8])
    request = encode_request(problem, Options(presolve=False), SolveRequest)
    execute((message.SerializeToString() for message in request), Terms(1), None, Stop())
