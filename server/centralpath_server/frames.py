"""What passes between the server and a worker process: frames of a kind, a length and a payload."""

import struct
from enum import IntEnum, auto

HEADER = struct.Struct("<BI")
START = struct.Struct("<Id")  # threads, time limit


class Frame(IntEnum):
    PART = auto()  # either way: one message of a request or of a result
    START = auto()  # to the worker: solve the parts sent
    CANCEL = auto()  # to the worker: stop the solve, or forget the parts sent
    READY = auto()
    PROGRESS = auto()  # a Progress message
    SOLVED = auto()  # the parts sent are a result; the payload is one byte, its status
    FAILED = auto()  # a Failure message


def frame(kind: Frame, payload: bytes = b"") -> bytes:
    return HEADER.pack(kind, len(payload)) + payload
