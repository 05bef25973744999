"""Runs one solve in a worker process, from a serialised request to a serialised result."""

import logging
import math
from collections.abc import Iterable
from dataclasses import replace

from centralpath.api.scenarios import ScenarioSolver
from centralpath.api.solve import run
from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.quadratic import LinearProgram
from centralpath.model.result import ProgressCallback, Result, Status
from centralpath.model.stop import Stop, WillNotFit
from centralpath_proto.reasons import Reason
from centralpath_proto.requests import decode_request, encode_request
from centralpath_proto.results import encode_result, encode_status
from centralpath_proto.scenarios import decode_changes
from centralpath_proto.v1.batch_pb2 import Scenario
from centralpath_proto.v1.job_pb2 import Failure
from centralpath_proto.v1.service_pb2 import SolveRequest
from centralpath_server.errors import failure
from centralpath_server.executors.base import Finished, TaskSpec

# Batches alternate, so a worker caches the analyses of a few base problems. A large one is dropped as soon as
# another job runs, so that it does not take that job's memory.
MAX_CACHED_SOLVERS = 4
MAX_CACHED_SOLVER_BYTES = 32 << 20

# Each solver with its size in bytes, by base key. The most recently used is last.
_solver_cache: dict[str, tuple[ScenarioSolver, int]] = {}

log = logging.getLogger(__name__)


def execute(
    request: Iterable[bytes], spec: TaskSpec, on_progress: ProgressCallback | None, stop: Stop
) -> Finished | Failure:
    stop.memory_limit = spec.memory_limit
    try:
        result = _solve(request, spec, on_progress, stop)
        is_capped = spec.time_limit == spec.max_time_limit * (2 if spec.base_key else 1)
        if is_capped and result.status is Status.TIME_LIMIT:
            message = f"this server stops every solve after {spec.max_time_limit:g} s (its limit run_seconds)"
            result = replace(result, message=f"{message}; ask its operator for more, or solve elsewhere")
        parts = [message.SerializeToString() for message in encode_result(result)]
        return Finished(encode_status(result.status), parts)
    except InputError as error:
        return failure(Reason.INVALID_INPUT, str(error))
    except MemoryError as error:
        reason = str(error) if isinstance(error, WillNotFit) else f"the solve ran out of memory. {error}"
        return failure(Reason.OUT_OF_MEMORY, reason.strip())
    except Exception as error:
        log.exception("the solver failed")
        return failure(Reason.INTERNAL, f"the solver failed: {type(error).__name__}: {error}")


def _solve(
    request: Iterable[bytes], spec: TaskSpec, on_progress: ProgressCallback | None, stop: Stop
) -> Result:
    cached = _solver_cache.pop(spec.base_key, None)
    for age, (key, (_, nbytes)) in enumerate(reversed(list(_solver_cache.items())), 1):
        if age >= MAX_CACHED_SOLVERS or nbytes > MAX_CACHED_SOLVER_BYTES:
            del _solver_cache[key]
    if cached is None:
        request = list(request) if spec.base_key else request
        problem, options, start = decode_request(map(SolveRequest.FromString, request))
        options = replace(options, threads=spec.threads)
        if spec.max_time_limit < (math.inf if options.time_limit is None else options.time_limit):
            options = replace(options, time_limit=spec.max_time_limit)
        if not spec.base_key:
            return run(problem, options, on_progress, stop, start=start)
        solver = ScenarioSolver(problem, options, start, stop)
        cached = solver, solver.kept_bytes + sum(map(len, request))
        if stop.flag[0]:  # the base solve was interrupted, so its warm start must not be cached
            return solver.solve((), on_progress, stop)
    _solver_cache[spec.base_key] = cached
    return cached[0].solve(decode_changes(Scenario.FromString(spec.scenario)), on_progress, stop)


def warm_up() -> None:
    """Solve a small problem, so that the first job does not wait for the solver to load."""
    problem = LinearProgram([-1, -2, -3], [[3, 2, 1], [1, 3, 4], [2, 1, 3]], row_upper=[7, 9, 8])
    request = encode_request(problem, Options(presolve=False), SolveRequest)
    execute((message.SerializeToString() for message in request), TaskSpec(1), None, Stop())
