"""Exit statuses."""

from enum import IntEnum


class Exit(IntEnum):
    SUCCESS = 0
    NOT_OPTIMAL = 1
    BAD_INPUT = 2
    SERVER = 3
    INTERRUPTED = 130  # 128 + SIGINT, as a shell reports it
    BROKEN_PIPE = 141  # 128 + SIGPIPE


class CommandError(Exception):
    """Ends the command with a message and a status."""

    def __init__(self, message: str, status: Exit) -> None:
        super().__init__(message)
        self.status = status
