"""Describes the server to a client that may be older or newer."""

import math
from dataclasses import asdict
from functools import cache
from importlib.metadata import PackageNotFoundError, version

from centralpath.model.methods import METHODS
from centralpath_proto.requests import KINDS
from centralpath_proto.v1 import options_pb2, service_pb2
from centralpath_server.limits import Limits
from centralpath_server.security.callers import Caller

SERVICE = service_pb2.DESCRIPTOR.services_by_name["SolverService"]
# What a client cannot tell from the names of RPCs, options, methods and kinds of problem.
OTHER_FEATURES = ("admin", "checksums", "error-reasons", "matrix-scenarios", "refuses-unknown-fields")


def server_info(limits: Limits, caller: Caller) -> service_pb2.GetServerInfoResponse:
    names = {
        "rpc": SERVICE.methods_by_name,
        "problem": KINDS,
        "method": METHODS,
        "option": options_pb2.Options.DESCRIPTOR.fields_by_name,
    }
    return service_pb2.GetServerInfoResponse(
        version=_version(),
        features=[*OTHER_FEATURES, *(f"{kind}.{name}" for kind, group in names.items() for name in group)],
        limits={name: value for name, value in asdict(limits).items() if math.isfinite(value)},
        caller=caller.name,
        is_admin=caller.is_admin,
    )


@cache
def _version() -> str:
    try:
        return version("centralpath")
    except PackageNotFoundError:
        return "unknown"
