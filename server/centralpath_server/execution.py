"""One solve, from wire form to wire form, as a worker of any executor runs it."""

import logging
from collections.abc import Iterable
from dataclasses import replace

from centralpath.model.errors import InputError
from centralpath.model.options import Options
from centralpath.model.quadratic import LinearProgram
from centralpath.model.result import ProgressCallback
from centralpath.model.stop import Stop
from centralpath.solving.entry import run
from centralpath_proto.requests import decode_request, encode_request
from centralpath_proto.results import encode_result, encode_status
from centralpath_proto.v1.job_pb2 import Failure
from centralpath_proto.v1.service_pb2 import SolveRequest
from centralpath_server.executor import Solved, Terms
from centralpath_server.failures import Code, failure

log = logging.getLogger(__name__)


def execute(
    request: Iterable[bytes], terms: Terms, on_progress: ProgressCallback | None, stop: Stop
) -> Solved | Failure:
    try:
        problem, options, start = decode_request(map(SolveRequest.FromString, request))
        result = run(problem, replace(options, threads=terms.threads), on_progress, stop, start=start)
        parts = [message.SerializeToString() for message in encode_result(result)]
        return Solved(encode_status(result.status), parts)
    except InputError as error:
        return failure(Code.INVALID_ARGUMENT, str(error))
    except MemoryError as error:
        return failure(Code.RESOURCE_EXHAUSTED, f"the solve ran out of memory. {error}".strip())
    except Exception as error:
        log.exception("the solver failed")
        return failure(Code.INTERNAL, f"the solver failed: {type(error).__name__}: {error}")


def warm_up() -> None:
    """Solve something small, so that the first job does not pay for loading the solver."""
    problem = LinearProgram([-1, -2, -3], [[3, 2, 1], [1, 3, 4], [2, 1, 3]], row_upper=[7, 9, 8])
    request = encode_request(problem, Options(presolve=False), SolveRequest)
    execute((message.SerializeToString() for message in request), Terms(1), None, Stop())
