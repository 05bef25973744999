"""The identity of the current caller."""

from contextvars import ContextVar
from typing import NamedTuple

# The name of every caller on a server without authentication.
ANONYMOUS = ""


class Caller(NamedTuple):
    name: str  # it is stored with the caller's jobs, so it must be the same after a restart
    is_admin: bool = False


# The interceptor sets this in the call's own task. With no default, a call that bypassed it fails.
CURRENT_CALLER: ContextVar[Caller] = ContextVar("caller")


def caller() -> str:
    """The owner of the call's jobs."""
    return CURRENT_CALLER.get().name


def managed_owner() -> str | None:
    """Whose jobs the caller may see, cancel and delete. None, for an admin, means anyone's."""
    name, is_admin = CURRENT_CALLER.get()
    return None if is_admin else name
