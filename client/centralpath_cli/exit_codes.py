"""Exit statuses."""

import contextlib
from collections.abc import Iterator
from enum import IntEnum


class Exit(IntEnum):
    SUCCESS = 0
    NOT_OPTIMAL = DAMAGED = 1
    BAD_INPUT = 2
    SERVER = 3
    INTERRUPTED = 130  # 128 + SIGINT, as a shell reports it
    BROKEN_PIPE = 141  # 128 + SIGPIPE


class CommandError(Exception):
    """Ends the command with this message and exit status."""

    def __init__(self, message: str, status: Exit) -> None:
        super().__init__(message)
        self.status = status


@contextlib.contextmanager
def server_errors(error_type: type[Exception]) -> Iterator[None]:
    """End the command with the status `SERVER` if an error of this type is raised."""
    try:
        yield
    except error_type as error:
        raise CommandError(str(error), Exit.SERVER) from None


def exit_status(*statuses: str) -> Exit:
    return Exit.SUCCESS if all(status == "optimal" for status in statuses) else Exit.NOT_OPTIMAL
