"""What passes between the server and a worker process: frames of a kind, a length and a payload."""

import struct
from enum import IntEnum, auto

from centralpath_server.executors.base import Terms

HEADER = struct.Struct("<BI")
# Threads, time limit, memory limit and the length of the base's key; then that key, and the scenario.
TERMS = struct.Struct("<IddI")


class Frame(IntEnum):
    PART = auto()  # either way: one message of a request or of a result
    START = auto()  # to the worker: solve the parts sent or, with none, a scenario of the last base
    CANCEL = auto()  # to the worker: stop the solve, or forget the parts sent
    READY = auto()
    PROGRESS = auto()  # a Progress message
    SOLVED = auto()  # the parts sent are a result; the payload is one byte, its status
    FAILED = auto()  # a Failure message


def frame(kind: Frame, payload: bytes = b"") -> bytes:
    return HEADER.pack(kind, len(payload)) + payload


def pack_terms(terms: Terms) -> bytes:
    key = terms.base_key.encode()
    return TERMS.pack(terms.threads, terms.time_limit, terms.memory_limit, len(key)) + key + terms.scenario


def unpack_terms(payload: bytes) -> Terms:
    threads, time_limit, memory_limit, length = TERMS.unpack_from(payload)
    rest = payload[TERMS.size :]
    return Terms(threads, time_limit, memory_limit, rest[:length].decode(), rest[length:])
