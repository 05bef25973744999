"""Who is calling."""

from contextvars import ContextVar

# The one caller of a server that has no authentication.
ANONYMOUS = ""

# Set by the gate, in the call's own task. It has no default, so a call that missed the gate fails.
ADMITTED: ContextVar[str] = ContextVar("caller")


def caller() -> str:
    """The identity that owns the call's jobs. It is stored with them, so it must survive a restart."""
    return ADMITTED.get()
