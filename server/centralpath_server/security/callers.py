"""The identity of the current caller."""

from contextvars import ContextVar

# The identity of every caller on a server without authentication.
ANONYMOUS = ""

# The interceptor sets this in the call's own task. With no default, a call that bypassed it fails.
CURRENT_CALLER: ContextVar[str] = ContextVar("caller")


def caller() -> str:
    """The owner of the call's jobs. It is stored with them, so it must be the same after a restart."""
    return CURRENT_CALLER.get()
