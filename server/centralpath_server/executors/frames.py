"""The protocol between the server and a worker process. A frame is a type, a length and a payload."""

import struct
from enum import IntEnum, auto

from centralpath_server.executors.base import TaskSpec

FRAME_HEADER = struct.Struct("<BI")
# The numbers of a `TaskSpec`, and the length of its base key. The key and the scenario follow.
SPEC_HEADER = struct.Struct("<IdddI")
# A worker that watches its own memory exits with this status when it passes the limit.
MEMORY_LIMIT_STATUS = 75


class FrameType(IntEnum):
    PART = auto()  # in either direction: one message of a request or a result
    START = auto()  # to the worker: solve the parts sent, or a scenario of the last base if there are none
    CANCEL = auto()  # to the worker: stop the solve, or discard the parts sent
    READY = auto()  # the worker has started
    PROGRESS = auto()  # a Progress message
    SOLVED = auto()  # the parts sent are the result; the payload is its status, in one byte
    FAILED = auto()  # a Failure message


def frame(kind: FrameType, payload: bytes = b"") -> bytes:
    return FRAME_HEADER.pack(kind, len(payload)) + payload


def pack_spec(spec: TaskSpec) -> bytes:
    key = spec.base_key.encode()
    numbers = spec.threads, spec.time_limit, spec.memory_limit, spec.max_time_limit
    return SPEC_HEADER.pack(*numbers, len(key)) + key + spec.scenario


def unpack_spec(payload: bytes) -> TaskSpec:
    threads, time_limit, memory_limit, max_time_limit, length = SPEC_HEADER.unpack_from(payload)
    rest = payload[SPEC_HEADER.size :]
    return TaskSpec(threads, time_limit, memory_limit, max_time_limit, rest[:length].decode(), rest[length:])
